/* SPDX-License-Identifier: GPL-2.0 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM exedra

#if !defined(EXEDRA_TRACEPOINTS_H) || defined(TRACE_HEADER_MULTI_READ)
#define EXEDRA_TRACEPOINTS_H

#include <linux/tracepoint.h>

/* clang-format off */
TRACE_EVENT(exedra_round_start,
	TP_PROTO(dev_t dev, u64 round, u32 reads),
	TP_ARGS(dev, round, reads),
	TP_STRUCT__entry(__field(dev_t, dev) __field(u64, round) __field(u32, reads)),
	TP_fast_assign(__entry->dev = dev; __entry->round = round; __entry->reads = reads;),
	TP_printk("%d,%d round=%llu reads=%u", MAJOR(__entry->dev), MINOR(__entry->dev),
		  __entry->round, __entry->reads)
);

TRACE_EVENT(exedra_sweep_end,
	TP_PROTO(dev_t dev, u64 round, u64 busy_ns),
	TP_ARGS(dev, round, busy_ns),
	TP_STRUCT__entry(__field(dev_t, dev) __field(u64, round) __field(u64, busy_ns)),
	TP_fast_assign(__entry->dev = dev; __entry->round = round; __entry->busy_ns = busy_ns;),
	TP_printk("%d,%d round=%llu busy_ns=%llu", MAJOR(__entry->dev), MINOR(__entry->dev),
		  __entry->round, __entry->busy_ns)
);

TRACE_EVENT(exedra_overrun,
	TP_PROTO(dev_t dev, u64 round, u64 late_ns),
	TP_ARGS(dev, round, late_ns),
	TP_STRUCT__entry(__field(dev_t, dev) __field(u64, round) __field(u64, late_ns)),
	TP_fast_assign(__entry->dev = dev; __entry->round = round; __entry->late_ns = late_ns;),
	TP_printk("%d,%d round=%llu late_ns=%llu", MAJOR(__entry->dev), MINOR(__entry->dev),
		  __entry->round, __entry->late_ns)
);
/* clang-format on */

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE tracepoints
#include <trace/define_trace.h>

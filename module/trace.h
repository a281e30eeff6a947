/* SPDX-License-Identifier: GPL-2.0 */
#ifndef EXEDRA_TRACE_H
#define EXEDRA_TRACE_H

#include "disk.h"

void exedra_trace_round_start(const struct exedra_disk *disk, u32 reads);
void exedra_trace_read(const struct exedra_fetch *fetch);
void exedra_trace_sweep_end(const struct exedra_disk *disk, u64 busy_ns);
void exedra_trace_bypass(const struct exedra_disk *disk);
void exedra_trace_overrun(const struct exedra_disk *disk, u64 late_ns);

#endif

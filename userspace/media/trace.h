/* SPDX-License-Identifier: GPL-2.0 */
/* Frame-size traces, as they are published. */
#ifndef MEDIA_TRACE_H
#define MEDIA_TRACE_H

#include "model/descriptor.h"

/* As the user gave them; NULL leaves each to the trace's header. */
struct trace_format {
	const char *column; /* a number from 1, or a name */
	const char *unit;
	const char *fps;
};

/* A lone column is bytes a second. Of any other, nothing is guessed. */
int trace_read(const char *path, const struct trace_format *format, u32 round_ms,
	       struct sequence *sequence);
/* Takes only such a lone column, so its errors advise no option. */
int trace_read_seconds(const char *path, u32 round_ms, struct sequence *sequence);

#endif

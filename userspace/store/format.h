/* SPDX-License-Identifier: GPL-2.0 */
/* Making an array. */
#ifndef STORE_FORMAT_H
#define STORE_FORMAT_H

#include "store/label.h"

struct format {
	char **paths; /* the disks, and then the spares */
	u32 nr_disks;
	const char *model; /* one, or one for each disk; NULL measures them */
	u64 stride_bytes; /* zero chooses by the slowest disk */
	struct striping striping;
	struct redundancy redundancy;
	bool force;
	u32 nr_spares;
	u32 round_ms;
};

/* Checks every disk before it writes to any. */
int format_array(const char *state_dir, const struct format *format);

#endif

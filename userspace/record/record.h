/* SPDX-License-Identifier: GPL-2.0 */
/* Recording a stream. */
#ifndef RECORD_RECORD_H
#define RECORD_RECORD_H

#include "record/reels.h"

struct record_settings {
	const char *state_dir, *name;
	int input;
	u64 peak;
	u32 loss_s;
	struct keep keep;
};

/* It returns at the end of the input, or at SIGINT or SIGTERM, once all that it has read is safe. */
int record_run(const struct record_settings *settings);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* What the daemon asks of the mender, the helper that writes to disks. */
#ifndef PROTOCOL_ERRAND_H
#define PROTOCOL_ERRAND_H

#include "base/base.h"

struct errand {
	s64 title; /* whose blocks are to be repaired, or zero to resume the task */
	u32 block, blocks;
	u32 task;
	u64 generation; /* of the roster */
};

#endif

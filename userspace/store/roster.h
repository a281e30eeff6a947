/* SPDX-License-Identifier: GPL-2.0 */
/* Which disks are an array's members, and which of them have missed no change. */
#ifndef STORE_ROSTER_H
#define STORE_ROSTER_H

#include <uuid/uuid.h>

#include "model/descriptor.h"

enum bay_state {
	BAY_OK,
	BAY_STALE, /* the array was changed without it */
	BAY_REBUILDING, /* it is written to, and not yet read */
};

struct bay {
	uuid_t uuid;
	u32 state;
	u32 end_stride; /* so that a catalogue can be recovered without the disk */
	u64 least_generation; /* a device with an older roster has missed a change to the titles */
};

/* The catalogue has it, and each disk has a copy beside its label. */
struct roster {
	u64 generation; /* rises with every change */
	u32 nr_disks;
	struct bay bays[MAX_DISKS];
};

void roster_encode(const struct roster *roster, struct record_writer *writer);
int roster_decode(struct roster *roster, const void *data, size_t length);

#endif

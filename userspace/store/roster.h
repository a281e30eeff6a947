/* SPDX-License-Identifier: GPL-2.0 */
/* Which disks are an array's members, and which of them have missed no change. */
#ifndef STORE_ROSTER_H
#define STORE_ROSTER_H

#include <uuid/uuid.h>

#include "model/redundancy.h"

#define MAX_SPARES 8
#define TOO_MANY_SPARES "an array has at most 8 spares"
#define NO_USE_FOR_SPARES "a spare is of use only to an array with redundancy"

enum bay_state {
	BAY_OK,
	BAY_STALE, /* the array was changed without it */
	BAY_REBUILDING, /* it is written to, and not yet read */
};

enum tenure {
	TENURE_STAYING,
	TENURE_LEAVING, /* it is given nothing new, and what it has is being moved */
	TENURE_GONE, /* its number is not used again. Its state is stale. */
};

struct bay {
	uuid_t uuid;
	u32 state;
	u32 end_stride; /* so that a catalogue can be recovered without the disk */
	u64 least_generation; /* a device with an older roster has missed a change to the titles */
	u32 tenure;
};

/* The catalogue has it, and each disk has a copy beside its label. */
struct roster {
	u64 generation; /* rises with every change */
	u32 nr_disks;
	struct bay bays[MAX_DISKS];
	u32 kind, former_kind,
		stripe_pieces; /* as in struct redundancy; with no pieces, the labels hold */
	u32 nr_spares;
	uuid_t spares[MAX_SPARES];
};

void roster_encode(const struct roster *roster, struct record_writer *writer);
int roster_decode(struct roster *roster, const void *data, size_t length);

/* What the array has now, if it was @formatted with that. */
struct redundancy roster_redundancy(const struct roster *roster,
				    const struct redundancy *formatted);
void roster_set_redundancy(struct roster *roster, const struct redundancy *redundancy);
/* Whether a title would be laid out on the same disks, and with the same redundancy, by both. */
bool roster_has_shape_of(const struct roster *roster, const struct roster *other);
bool roster_has_spare(const struct roster *roster, const uuid_t uuid);
void roster_drop_spare(struct roster *roster, const uuid_t uuid);

#endif

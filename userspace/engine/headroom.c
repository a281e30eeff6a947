// SPDX-License-Identifier: GPL-2.0
#include "engine/headroom.h"

void typical_free(struct typical *typical)
{
	sample_title_free(&typical->title);
	descriptor_free(&typical->desc);
	typical->id = 0;
}

void typical_set(struct typical *typical, s64 id, const void *descriptor, size_t bytes)
{
	if (id == typical->id)
		return;
	typical_free(typical);
	if (bytes && !descriptor_decode(&typical->desc, descriptor, bytes))
		typical->id = id;
}

static void work_out(struct typical *typical, struct array *array, u32 lookahead_rounds)
{
	const struct costing costing = store_costing(&array->store);

	sample_title_free(&typical->title);
	sample_title_init(&typical->title, &typical->desc, &costing,
			  &array_calendar(array)->capacity, lookahead_rounds);
	typical->timing_changes = array->timing_changes;
	typical->lookahead_rounds = lookahead_rounds;
}

/* With no redundancy, a title needs every one of its disks. */
static bool can_read(const struct array *array, const struct demand *demand)
{
	for (u32 i = 0; i < demand->nr_charges && !store_failures(&array->store); i++)
		if (array_calendar(array)->out[demand->charges[i].disk])
			return false;
	return true;
}

struct headroom typical_headroom(struct typical *typical, struct array *array, u32 interface,
				 u32 lookahead_rounds)
{
	u32 seats = seats_taken(admission_seats(array->admission));
	struct headroom room;

	if (!typical->id)
		return (struct headroom){};
	if (!typical->title.demand.rounds || typical->timing_changes != array->timing_changes ||
	    typical->lookahead_rounds != lookahead_rounds)
		work_out(typical, array, lookahead_rounds);
	room = admission_headroom(array->admission, &typical->title, interface);
	room.streams_if_idle = MIN(room.streams_if_idle, EXEDRA_MAX_STREAMS);
	room.streams = MIN(room.streams, EXEDRA_MAX_STREAMS - MIN(EXEDRA_MAX_STREAMS, seats + 1));
	if (!can_read(array, &typical->title.demand))
		room.streams = 0;
	return room;
}

// SPDX-License-Identifier: GPL-2.0
#include "engine/headroom.h"

void typical_free(struct typical *typical)
{
	sample_title_free(&typical->title);
}

/* It needs none of the title's blocks, so it does not open it, and keeps nobody from removing it. */
static void choose(struct typical *typical, struct array *array, u32 lookahead_rounds)
{
	const struct costing costing = store_costing(&array->store);
	struct descriptor desc = {};
	struct title_entry entry;

	typical_free(typical);
	if (catalogue_nearest(array->store.db, typical->totals.mean_round_bytes, &entry) > 0 &&
	    catalogue_descriptor(array->store.db, entry.id, &desc) > 0 &&
	    title_fits_array(&array->store, &desc)) {
		sample_title_init(&typical->title, &desc, &costing,
				  &array_calendar(array)->capacity, lookahead_rounds);
		typical->chosen_totals = typical->totals;
		typical->timing_changes = array->timing_changes;
		typical->lookahead_rounds = lookahead_rounds;
	}
	descriptor_free(&desc);
}

/* With no mirror, a title needs every one of its disks. */
static bool can_read(const struct array *array, const struct demand *demand)
{
	for (u32 i = 0; i < demand->nr_charges && !store_is_mirrored(&array->store); i++)
		if (array_calendar(array)->out[demand->charges[i].disk])
			return false;
	return true;
}

struct headroom typical_headroom(struct typical *typical, struct array *array, u32 interface,
				 u32 lookahead_rounds)
{
	u32 seats = seats_taken(admission_seats(array->admission));
	struct headroom room;

	if (catalogue_update_totals(array->store.db, &typical->totals))
		return (struct headroom){};
	if (!typical->title.demand.rounds ||
	    typical->totals.titles != typical->chosen_totals.titles ||
	    typical->totals.mean_round_bytes != typical->chosen_totals.mean_round_bytes ||
	    typical->timing_changes != array->timing_changes ||
	    typical->lookahead_rounds != lookahead_rounds)
		choose(typical, array, lookahead_rounds);
	if (!typical->title.demand.rounds)
		return (struct headroom){};
	room = admission_headroom(array->admission, &typical->title, interface);
	room.streams_if_idle = MIN(room.streams_if_idle, EXEDRA_MAX_STREAMS);
	room.streams = MIN(room.streams, EXEDRA_MAX_STREAMS - MIN(EXEDRA_MAX_STREAMS, seats + 1));
	if (!can_read(array, &typical->title.demand))
		room.streams = 0;
	return room;
}

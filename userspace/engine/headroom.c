// SPDX-License-Identifier: GPL-2.0
/* How many more viewers would fit, if each watched the title whose rate is nearest to the mean. */
#include "daemon/server.h"

void room_forget(struct server *server)
{
	demand_free(&server->typical.demand);
	server->typical = (struct typical){};
}

/* It needs none of the title's blocks, so it does not open it, and keeps nobody from removing it. */
static void choose_typical(struct server *server)
{
	const struct costing costing = store_costing(&server->store);
	struct typical *typical = &server->typical;
	struct descriptor desc = {};
	struct title_entry entry;
	struct playback playback;

	room_forget(server);
	if (catalogue_nearest(server->store.db, server->totals.mean_round_bytes, &entry) > 0 &&
	    catalogue_descriptor(server->store.db, entry.id, &desc) > 0 &&
	    title_fits_array(&server->store, &desc)) {
		playback_init(&playback, &desc, 0, desc.bytes);
		playback_cut_head(&playback);
		demand_init(&typical->demand, &playback, &costing);
		typical->totals = server->totals;
	}
	descriptor_free(&desc);
}

/* With no mirror, a title needs every one of its disks. */
static bool can_read(const struct server *server, const struct demand *demand)
{
	for (u32 i = 0; i < demand->nr_charges && !store_is_mirrored(&server->store); i++)
		if (server->calendar.out[demand->charges[i].disk])
			return false;
	return true;
}

struct headroom room_estimate(struct server *server)
{
	const struct typical *typical = &server->typical;
	struct headroom room;

	if (catalogue_update_totals(server->store.db, &server->totals))
		return (struct headroom){};
	if (server->totals.titles != typical->totals.titles ||
	    server->totals.mean_round_bytes != typical->totals.mean_round_bytes)
		choose_typical(server);
	if (!typical->demand.rounds)
		return (struct headroom){};
	room = headroom_estimate(&server->calendar, &typical->demand, server->last_interface,
				 server->config->lookahead_rounds);
	room.streams_if_idle = MIN(room.streams_if_idle, EXEDRA_MAX_STREAMS);
	room.streams = MIN(room.streams, EXEDRA_MAX_STREAMS - 1 - server->counters.active);
	if (server->draining || !TAILQ_EMPTY(&server->waiting) ||
	    !can_read(server, &typical->demand))
		room.streams = 0;
	return room;
}

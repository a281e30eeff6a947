/* SPDX-License-Identifier: GPL-2.0 */
/* The node's interfaces, and the speed and the addresses of each. */
#ifndef ENGINE_NETWORK_H
#define ENGINE_NETWORK_H

#include <stdatomic.h>

#include "engine/engine.h"

/* Asking the kernel takes a lock that a driver may hold for seconds, so a thread does that. */
struct network {
	const struct engine_settings *settings;
	struct link_speed links[MAX_INTERFACES]; /* the last is shared by any others */
	u32 count; /* this and the names never change */
	u32 reported_mbit_per_s[MAX_INTERFACES];
	bool wants_speeds;
	struct worker *worker;
	struct network_view *view;
	_Atomic(struct network_view *) fresh; /* the thread's last, until the loop takes it */
};

/* It keeps @settings, and reads them again at network_reload(). */
void network_init(struct network *network, const struct engine_settings *settings);
void network_free(struct network *network);
/* A speed that is set counts at once, and one that a driver reports within two rounds. */
void network_reload(struct network *network);
void network_begin_round(struct network *network);
u32 network_interface_of(struct network *network, int socket);

#endif

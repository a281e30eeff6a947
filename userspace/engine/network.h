/* SPDX-License-Identifier: GPL-2.0 */
/* The node's interfaces, and the speed of each. */
#ifndef ENGINE_NETWORK_H
#define ENGINE_NETWORK_H

#include "engine/engine.h"

struct network {
	struct link_speed links[MAX_INTERFACES]; /* the last is shared by any others */
	u32 count;
};

/* A second call renews the speeds of the interfaces that the first has found. */
void network_find(struct network *network, const struct engine_settings *settings);
u32 network_interface_of(const struct network *network, int socket);

#endif

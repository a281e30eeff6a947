/* SPDX-License-Identifier: GPL-2.0 */
/* What each client has taken: its streams, and its requests of late. */
#ifndef HTTP_PEERS_H
#define HTTP_PEERS_H

#include "daemon/server.h"

/* An address of IPv4, or a /64 of IPv6. It is forgotten once it has been idle for a while. */
struct peer {
	struct in6_addr address;
	u32 viewers; /* who point to it */
	u32 streams;
	u64 paid_until_ns; /* its requests so far would last until then at the allowed rate */
	LIST_ENTRY(peer) link;
};

/* NULL for a proxy that speaks for itself, which has no limits. */
struct peer *peers_find(struct server *server, struct evhttp_request *request);
bool peers_allow_request(const struct server *server, struct peer *peer);
void peers_forget_idle(struct server *server);
void peers_free(struct server *server);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Which client a request is from, and what that client has taken of late. */
#ifndef HTTP_PEERS_H
#define HTTP_PEERS_H

#include <event2/http.h>
#include <sys/queue.h>

#include "http/http.h"

#define PEER_BUCKETS 16384

/* An address of IPv4, or a /64 of IPv6. It is forgotten once it has been idle for a while. */
struct peer {
	struct in6_addr address;
	u32 responses; /* which point to it */
	u64 paid_until_ns; /* its requests so far would last until then at the allowed rate */
	LIST_ENTRY(peer) link;
};

struct peers {
	const struct http_settings *settings;
	LIST_HEAD(, peer) by_address[PEER_BUCKETS];
};

/* It has a secret key, since clients choose what is hashed. */
u64 peers_hash(const void *data, size_t bytes);
/* Returns false for a proxy that speaks for itself, which has no limits. */
bool peers_address(const struct peers *peers, struct evhttp_request *request,
		   struct in6_addr *address);
/* NULL for such a proxy. */
struct peer *peers_find(struct peers *peers, struct evhttp_request *request);
bool peers_allow_request(const struct peers *peers, struct peer *peer);
/* Takes back what that has charged for one request. */
void peers_refund_request(const struct http_settings *settings, struct peer *peer);
void peers_forget_idle(struct peers *peers);
void peers_free(struct peers *peers);

#endif

// SPDX-License-Identifier: GPL-2.0
#include <event2/keyvalq_struct.h>
#include <sodium.h>

#include "protocol/address.h"
#include "http/peers.h"

#define BURST_NS (4 * NS_PER_S)
#define IPV6_PREFIX_BYTES 8

static bool is_proxy(const struct config *config, const struct in6_addr *address)
{
	for (u32 i = 0; i < config->nr_proxies; i++)
		if (IN6_ARE_ADDR_EQUAL(&config->proxies[i], address))
			return true;
	return false;
}

/* A proxy may add a header of its own after the client's. */
static const char *forwarded_for(struct evhttp_request *request)
{
	const struct evkeyval *header;
	const char *last = NULL;

	TAILQ_FOREACH(header, evhttp_request_get_input_headers(request), next)
		if (!strcasecmp(header->key, "X-Forwarded-For"))
			last = header->value;
	return last;
}

/* Keyed, since clients choose their addresses. */
static u32 bucket_of(const struct in6_addr *address)
{
	static u8 key[crypto_shorthash_KEYBYTES];
	u64 hash;

	if (sodium_is_zero(key, sizeof(key)))
		crypto_shorthash_keygen(key);
	crypto_shorthash((u8 *)&hash, address->s6_addr, sizeof(*address), key);
	return hash % BUCKETS;
}

struct peer *peers_find(struct server *server, struct evhttp_request *request)
{
	struct in6_addr address =
		address_of(evhttp_connection_get_addr(evhttp_request_get_connection(request)));
	struct peer *peer;
	u32 bucket;

	if (is_proxy(server->config, &address)) {
		if (!forwarded_for(request))
			return NULL;
		/* What is no address counts against the proxy's own. */
		address_parse_forwarded(forwarded_for(request), &address);
	}
	if (!IN6_IS_ADDR_V4MAPPED(&address))
		memset(address.s6_addr + IPV6_PREFIX_BYTES, 0, sizeof(address) - IPV6_PREFIX_BYTES);
	bucket = bucket_of(&address);
	LIST_FOREACH(peer, &server->peers[bucket], link)
		if (IN6_ARE_ADDR_EQUAL(&peer->address, &address))
			return peer;
	peer = allocate(1, sizeof(*peer));
	peer->address = address;
	LIST_INSERT_HEAD(&server->peers[bucket], peer, link);
	return peer;
}

bool peers_allow_request(const struct server *server, struct peer *peer)
{
	u64 now_ns = monotonic_ns();

	if (!peer || !server->config->client_requests)
		return true;
	if (peer->paid_until_ns >= now_ns + BURST_NS)
		return false;
	peer->paid_until_ns =
		MAX(peer->paid_until_ns, now_ns) + NS_PER_S / server->config->client_requests;
	return true;
}

static void forget(struct server *server, u64 now_ns)
{
	struct peer *peer, *next;

	for (u32 i = 0; i < BUCKETS; i++) {
		for (peer = LIST_FIRST(&server->peers[i]); peer; peer = next) {
			next = LIST_NEXT(peer, link);
			if (peer->viewers || peer->paid_until_ns > now_ns)
				continue;
			LIST_REMOVE(peer, link);
			free(peer);
		}
	}
}

void peers_forget_idle(struct server *server)
{
	forget(server, monotonic_ns());
}

void peers_free(struct server *server)
{
	forget(server, UINT64_MAX);
}

// SPDX-License-Identifier: GPL-2.0
#include <event2/keyvalq_struct.h>
#include <sodium.h>

#include "http/peers.h"
#include "protocol/address.h"

#define BURST_NS (4 * NS_PER_S)
#define IPV6_PREFIX_BYTES 8

static bool is_proxy(const struct http_settings *settings, const struct in6_addr *address)
{
	for (u32 i = 0; i < settings->nr_proxies; i++)
		if (IN6_ARE_ADDR_EQUAL(&settings->proxies[i], address))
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

u64 peers_hash(const void *data, size_t bytes)
{
	static u8 key[crypto_shorthash_KEYBYTES];
	u64 hash;

	if (sodium_is_zero(key, sizeof(key)))
		crypto_shorthash_keygen(key);
	crypto_shorthash((u8 *)&hash, data, bytes, key);
	return hash;
}

bool peers_address(const struct peers *peers, struct evhttp_request *request,
		   struct in6_addr *address)
{
	*address = address_of(evhttp_connection_get_addr(evhttp_request_get_connection(request)));
	if (!is_proxy(peers->settings, address))
		return true;
	if (!forwarded_for(request))
		return false;
	/* What is no address counts against the proxy's own. */
	address_parse_forwarded(forwarded_for(request), address);
	return true;
}

struct peer *peers_find(struct peers *peers, struct evhttp_request *request)
{
	struct in6_addr address;
	struct peer *peer;
	u32 bucket;

	if (!peers_address(peers, request, &address))
		return NULL;
	if (!IN6_IS_ADDR_V4MAPPED(&address))
		memset(address.s6_addr + IPV6_PREFIX_BYTES, 0, sizeof(address) - IPV6_PREFIX_BYTES);
	bucket = peers_hash(&address, sizeof(address)) % PEER_BUCKETS;
	LIST_FOREACH(peer, &peers->by_address[bucket], link)
		if (IN6_ARE_ADDR_EQUAL(&peer->address, &address))
			return peer;
	peer = allocate(1, sizeof(*peer));
	peer->address = address;
	LIST_INSERT_HEAD(&peers->by_address[bucket], peer, link);
	return peer;
}

bool peers_allow_request(const struct peers *peers, struct peer *peer)
{
	u64 now_ns = monotonic_ns();

	if (!peer || !peers->settings->client_requests)
		return true;
	if (peer->paid_until_ns >= now_ns + BURST_NS)
		return false;
	peer->paid_until_ns =
		MAX(peer->paid_until_ns, now_ns) + NS_PER_S / peers->settings->client_requests;
	return true;
}

void peers_refund_request(const struct http_settings *settings, struct peer *peer)
{
	if (peer && settings->client_requests)
		peer->paid_until_ns -=
			MIN(peer->paid_until_ns, NS_PER_S / settings->client_requests);
}

static void forget(struct peers *peers, u64 now_ns)
{
	struct peer *peer, *next;

	for (u32 i = 0; i < PEER_BUCKETS; i++) {
		for (peer = LIST_FIRST(&peers->by_address[i]); peer; peer = next) {
			next = LIST_NEXT(peer, link);
			if (peer->responses || peer->paid_until_ns > now_ns)
				continue;
			LIST_REMOVE(peer, link);
			free(peer);
		}
	}
}

void peers_forget_idle(struct peers *peers)
{
	forget(peers, monotonic_ns());
}

void peers_free(struct peers *peers)
{
	forget(peers, UINT64_MAX);
}

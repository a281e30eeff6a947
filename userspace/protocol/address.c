// SPDX-License-Identifier: GPL-2.0
#include <arpa/inet.h>
#include <event2/util.h>

#include "base/error.h"
#include "base/units.h"
#include "protocol/address.h"

static struct in6_addr widen(struct in_addr address)
{
	return (struct in6_addr){ .s6_addr32 = { 0, 0, htonl(UINT16_MAX), address.s_addr } };
}

struct in6_addr address_of(const struct sockaddr *address)
{
	if (address && address->sa_family == AF_INET6)
		return ((const struct sockaddr_in6 *)address)->sin6_addr;
	if (address && address->sa_family == AF_INET)
		return widen(((const struct sockaddr_in *)address)->sin_addr);
	return in6addr_any;
}

bool address_parse(const char *text, size_t length, struct in6_addr *address)
{
	char copy[INET6_ADDRSTRLEN] = "";
	struct in_addr old;

	if (length >= sizeof(copy))
		return false;
	memcpy(copy, text, length);
	if (inet_pton(AF_INET, copy, &old) != 1)
		return inet_pton(AF_INET6, copy, address) == 1;
	*address = widen(old);
	return true;
}

bool address_parse_forwarded(const char *header, struct in6_addr *address)
{
	const char *last = strrchr(header, ',') ?: header;

	last += strspn(last, ", \t");
	return address_parse(last, strcspn(last, " \t"), address);
}

int address_parse_endpoint(const char *text, struct sockaddr_in6 *socket, int *length)
{
	const char *colon = strrchr(text, ':');
	u32 port;

	*length = sizeof(*socket);
	if (!colon || parse_count("the port", colon + 1, 1, UINT16_MAX, &port) ||
	    (*text != '[' && colon != strchr(text, ':')) ||
	    evutil_parse_sockaddr_port(text, (struct sockaddr *)socket, length))
		return fail(
			"cannot listen on '%s': give an address and a port, such as 0.0.0.0:8080 or [::]:8080",
			text);
	return 0;
}

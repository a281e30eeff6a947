/* SPDX-License-Identifier: GPL-2.0 */
/* Network addresses. One of IPv4 is kept in the form that a socket of both families gives it. */
#ifndef PROTOCOL_ADDRESS_H
#define PROTOCOL_ADDRESS_H

#include <netinet/in.h>

#include "base/base.h"

/* All zeroes for NULL, and for any other family. */
struct in6_addr address_of(const struct sockaddr *address);
bool address_parse(const char *text, size_t length, struct in6_addr *address);
/* The last of a list, which is the one that the nearest proxy has seen for itself. */
bool address_parse_forwarded(const char *header, struct in6_addr *address);
/* ADDR:PORT. @socket has room for either family, and @length says which it is. */
int address_parse_endpoint(const char *text, struct sockaddr_in6 *socket, int *length);

#endif

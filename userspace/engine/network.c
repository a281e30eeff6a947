// SPDX-License-Identifier: GPL-2.0
#include <ifaddrs.h>
#include <netinet/in.h>
#include <stdio.h>

#include "base/error.h"
#include "engine/network.h"
#include "protocol/address.h"

#define OTHER_INTERFACES "other"

/* Zero for a link with no speed, such as loopback. */
static u32 reported_speed(const char *name)
{
	char *path = format_string("/sys/class/net/%s/speed", name);
	s64 speed = (s64)file_number(path);

	free(path);
	return MAX(speed, 0);
}

static u32 index_of(const struct network *network, u32 count, const char *name)
{
	u32 i = 0;

	while (i < count && strcmp(network->links[i].name, name))
		i++;
	return i;
}

static u32 speed_of(const struct engine_settings *settings, const char *name)
{
	for (u32 i = settings->nr_links; i--;)
		if (!strcmp(settings->links[i].name, name))
			return settings->links[i].mbit_per_s;
	return reported_speed(name);
}

/* The last place is kept for any others. */
static u32 add(struct network *network, u32 count, const char *name)
{
	if (count == MAX_INTERFACES - 1 || index_of(network, count, name) < count)
		return count;
	snprintf(network->links[count].name, IF_NAMESIZE, "%s", name);
	return count + 1;
}

static u32 list_interfaces(struct network *network, const struct engine_settings *settings)
{
	struct if_nameindex *names = if_nameindex();
	u32 count = 0;

	for (u32 i = 0; i < settings->nr_links; i++)
		count = add(network, count, settings->links[i].name);
	for (struct if_nameindex *name = names; name && name->if_name; name++)
		count = add(network, count, name->if_name);
	if (names)
		if_freenameindex(names);
	snprintf(network->links[count].name, IF_NAMESIZE, OTHER_INTERFACES);
	return count + 1;
}

void network_find(struct network *network, const struct engine_settings *settings)
{
	u32 count = network->count ?: list_interfaces(network, settings);

	network->count = count;
	for (u32 i = 0; i < settings->nr_links; i++) {
		const char *name = settings->links[i].name;

		if (!if_nametoindex(name))
			notice("warning: there is no interface '%s' now", name);
		else if (index_of(network, count, name) == count)
			notice("warning: the speed of '%s' needs a restart", name);
	}
	for (u32 i = 0; i < count; i++)
		network->links[i].mbit_per_s = speed_of(settings, network->links[i].name);
}

/* A reply is taken to leave by the interface that has the address it comes from. */
u32 network_interface_of(const struct network *network, int socket)
{
	u32 other = network->count - 1, index = other;
	struct sockaddr_in6 local = {};
	socklen_t length = sizeof(local);
	struct ifaddrs *addresses;
	struct in6_addr wanted;

	if (getsockname(socket, (struct sockaddr *)&local, &length) || getifaddrs(&addresses))
		return other;
	wanted = address_of((struct sockaddr *)&local);
	for (struct ifaddrs *entry = addresses; entry && index == other; entry = entry->ifa_next) {
		struct in6_addr address = address_of(entry->ifa_addr);
		char name[IF_NAMESIZE];

		/* An alias is named as in "eth0:1". */
		snprintf(name, sizeof(name), "%.*s", (int)strcspn(entry->ifa_name, ":"),
			 entry->ifa_name);
		if (IN6_ARE_ADDR_EQUAL(&address, &wanted))
			index = index_of(network, other, name);
	}
	freeifaddrs(addresses);
	return index;
}

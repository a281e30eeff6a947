// SPDX-License-Identifier: GPL-2.0
#include <ifaddrs.h>
#include <netinet/in.h>
#include <stdio.h>

#include "base/error.h"
#include "base/worker.h"
#include "engine/network.h"
#include "protocol/address.h"

#define OTHER_INTERFACES "other"

struct network_view {
	bool has_speeds;
	u32 mbit_per_s[MAX_INTERFACES];
	struct local_address {
		struct in6_addr address;
		u32 interface;
	} * addresses;
	u32 nr_addresses;
};

struct look {
	struct network *network;
	bool at_speeds;
};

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

static u32 speed_of(const struct network *network, u32 interface)
{
	const struct engine_settings *settings = network->settings;

	for (u32 i = settings->nr_links; i--;)
		if (!strcmp(settings->links[i].name, network->links[interface].name))
			return settings->links[i].mbit_per_s;
	return network->reported_mbit_per_s[interface];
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

static void free_view(struct network_view *view)
{
	if (view)
		free(view->addresses);
	free(view);
}

static void add_address(const struct network *network, struct network_view *view,
			const struct ifaddrs *entry)
{
	struct local_address local = { address_of(entry->ifa_addr) };
	char name[IF_NAMESIZE];

	if (IN6_IS_ADDR_UNSPECIFIED(&local.address))
		return;
	/* An alias is named as in "eth0:1". */
	snprintf(name, sizeof(name), "%.*s", (int)strcspn(entry->ifa_name, ":"), entry->ifa_name);
	local.interface = index_of(network, network->count - 1, name);
	if (local.interface == network->count - 1)
		return;
	view->addresses = grow(view->addresses, view->nr_addresses, sizeof(local));
	view->addresses[view->nr_addresses++] = local;
}

static void take_look(void *data)
{
	const struct look *look = data;
	struct network *network = look->network;
	struct network_view *view;
	struct ifaddrs *entries;

	if (getifaddrs(&entries))
		return;
	view = allocate(1, sizeof(*view));
	for (const struct ifaddrs *entry = entries; entry; entry = entry->ifa_next)
		add_address(network, view, entry);
	freeifaddrs(entries);
	view->has_speeds = look->at_speeds;
	for (u32 i = 0; i < network->count && look->at_speeds; i++)
		view->mbit_per_s[i] = reported_speed(network->links[i].name);
	free_view(atomic_exchange(&network->fresh, view));
}

static void set_speeds(struct network *network)
{
	for (u32 i = 0; i < network->count; i++)
		network->links[i].mbit_per_s = speed_of(network, i);
}

static void take_fresh_view(struct network *network)
{
	struct network_view *view = atomic_exchange(&network->fresh, NULL);

	if (!view)
		return;
	free_view(network->view);
	network->view = view;
	if (view->has_speeds)
		memcpy(network->reported_mbit_per_s, view->mbit_per_s, sizeof(view->mbit_per_s));
	set_speeds(network);
}

void network_init(struct network *network, const struct engine_settings *settings)
{
	network->settings = settings;
	network->count = list_interfaces(network, settings);
	network->worker = worker_new();
	take_look(&(struct look){ network, true });
	take_fresh_view(network);
	network_reload(network);
	network->wants_speeds = false;
}

void network_free(struct network *network)
{
	worker_free(network->worker);
	free_view(network->fresh);
	free_view(network->view);
}

/* An address may move to this node at any time, as it does when another node fails. */
void network_begin_round(struct network *network)
{
	bool idle = !worker_backlog(network->worker);

	take_fresh_view(network);
	if (!idle)
		return;
	worker_submit(network->worker, take_look, &(struct look){ network, network->wants_speeds },
		      sizeof(struct look));
	network->wants_speeds = false;
}

void network_reload(struct network *network)
{
	const struct engine_settings *settings = network->settings;
	u32 count = network->count;

	for (u32 i = 0; i < settings->nr_links; i++) {
		const char *name = settings->links[i].name;

		if (!if_nametoindex(name))
			notice("warning: there is no interface '%s' now", name);
		else if (index_of(network, count, name) == count)
			notice("warning: the speed of '%s' needs a restart", name);
	}
	set_speeds(network);
	network->wants_speeds = true;
}

/* A reply is taken to leave by the interface that has the address it comes from. */
u32 network_interface_of(struct network *network, int socket)
{
	struct sockaddr_in6 local = {};
	socklen_t length = sizeof(local);
	struct in6_addr wanted;

	take_fresh_view(network);
	getsockname(socket, (struct sockaddr *)&local, &length);
	if (local.sin6_family == AF_UNIX)
		*(struct sockaddr_in *)&local =
			(struct sockaddr_in){ AF_INET, .sin_addr = { htonl(INADDR_LOOPBACK) } };
	wanted = address_of((struct sockaddr *)&local);
	for (u32 i = 0; network->view && i < network->view->nr_addresses; i++)
		if (IN6_ARE_ADDR_EQUAL(&network->view->addresses[i].address, &wanted))
			return network->view->addresses[i].interface;
	return network->count - 1;
}

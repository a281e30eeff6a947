// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <linux/netlink.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/error.h"
#include "disk/uevents.h"

#define KERNEL_GROUP 1
#define MESSAGE_BYTES 8192

int uevents_open(void)
{
	const struct sockaddr_nl address = { .nl_family = AF_NETLINK, .nl_groups = KERNEL_GROUP };
	int fd = socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC, NETLINK_KOBJECT_UEVENT);

	if (fd >= 0 && !bind(fd, (const struct sockaddr *)&address, sizeof(address)))
		return fd;
	error_set("cannot listen for new disks: %m");
	if (fd >= 0)
		close(fd);
	return -1;
}

/* A message is a row of strings, each KEY=VALUE but the first. */
static const char *value_of(const char *message, size_t bytes, const char *key)
{
	for (const char *at = message; at < message + bytes; at += strlen(at) + 1)
		if (!strncmp(at, key, strlen(key)))
			return at + strlen(key);
	return "";
}

enum uevent uevents_receive(int socket, char path[DEVICE_PATH_BYTES])
{
	char message[MESSAGE_BYTES] = "";
	struct sockaddr_nl sender = {};
	socklen_t length = sizeof(sender);
	ssize_t got = recvfrom(socket, message, sizeof(message) - 1, MSG_DONTWAIT,
			       (struct sockaddr *)&sender, &length);
	const char *action, *name;

	if (got < 0)
		return errno == ENOBUFS ? UEVENT_MISSED : UEVENT_OTHER;
	action = value_of(message, got, "ACTION=");
	name = value_of(message, got, "DEVNAME=");
	if (sender.nl_pid || strcmp(value_of(message, got, "SUBSYSTEM="), "block") != 0 || !*name ||
	    (strcmp(action, "add") != 0 && strcmp(action, "change") != 0))
		return UEVENT_OTHER;
	snprintf(path, DEVICE_PATH_BYTES, "/dev/%s", name);
	return UEVENT_DEVICE;
}

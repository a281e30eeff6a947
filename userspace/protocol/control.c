// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "protocol/control.h"

#define ANSWER_TIMEOUT_S 10

int control_address(const char *state_dir, const char *name, struct sockaddr_un *address)
{
	*address = (struct sockaddr_un){ .sun_family = AF_UNIX };
	if ((size_t)snprintf(address->sun_path, sizeof(address->sun_path), "%s/%s", state_dir,
			     name) >= sizeof(address->sun_path))
		return fail("%s is too long a path for a socket; use a shorter one", state_dir);
	return 0;
}

static size_t receive(void *buffer, size_t size, void *fd)
{
	return (size_t)recv(*(int *)fd, buffer, size, 0);
}

int control_connect(const char *state_dir, const char *name, int flags)
{
	struct sockaddr_un address;
	struct stat st;
	int fd, err;

	/* No daemon can listen on a path that is too long. */
	if (control_address(state_dir, name, &address))
		return NO_DAEMON;
	if (!lstat(address.sun_path, &st) && S_ISLNK(st.st_mode))
		return fail("%s is a link; remove the link", address.sun_path);
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0);
	if (fd < 0)
		return fail("cannot make a socket: %m");
	if (!connect(fd, (struct sockaddr *)&address, sizeof(address)))
		return fd;
	err = errno == ENOENT || errno == ECONNREFUSED ?
		      NO_DAEMON :
		      fail("cannot reach exedrad at %s: %m", address.sun_path);
	close(fd);
	return err;
}

int control_ask(const char *state_dir, const char *command, json_t **answer)
{
	const struct timeval timeout = { .tv_sec = ANSWER_TIMEOUT_S };
	int fd = control_connect(state_dir, CONTROL_SOCKET, 0);
	char *line;

	if (fd < 0)
		return fd == NO_DAEMON ? 0 : -1;
	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout));
	line = format_string("%s\n", command);
	send(fd, line, strlen(line), MSG_NOSIGNAL);
	free(line);
	*answer = json_load_callback(receive, &fd, 0, NULL);
	close(fd);
	return *answer ? 1 : fail("exedrad does not answer; see its log");
}

double control_rebuild_part(const char *state_dir)
{
	json_t *report = NULL;
	int serving = control_ask(state_dir, "status", &report);
	double part = json_number_value(json_object_get(report, "rebuild_part"));

	json_decref(report);
	return serving < 0 ? -1 : part;
}

u64 control_pool_bytes(const char *state_dir)
{
	json_t *report = NULL;
	u64 bytes;

	control_ask(state_dir, "status", &report);
	bytes = json_integer_value(json_object_get(report, "pool_bytes"));
	json_decref(report);
	return bytes;
}

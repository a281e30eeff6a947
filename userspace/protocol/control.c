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

int control_ask(const char *state_dir, const char *command, json_t **answer)
{
	const struct timeval timeout = { .tv_sec = ANSWER_TIMEOUT_S };
	struct sockaddr_un address;
	int fd, result = 1;
	struct stat st;

	/* No daemon can listen on a path that is too long. */
	if (control_address(state_dir, CONTROL_SOCKET, &address))
		return 0;
	if (!lstat(address.sun_path, &st) && S_ISLNK(st.st_mode))
		return fail("%s is a link; remove the link", address.sun_path);
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return fail("cannot make a socket: %m");
	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout));
	if (connect(fd, (struct sockaddr *)&address, sizeof(address))) {
		result = errno == ENOENT || errno == ECONNREFUSED ?
				 0 :
				 fail("cannot reach exedrad at %s: %m", address.sun_path);
	} else {
		char *line = format_string("%s\n", command);

		send(fd, line, strlen(line), MSG_NOSIGNAL);
		free(line);
		*answer = json_load_callback(receive, &fd, 0, NULL);
		if (!*answer)
			result = fail("exedrad does not answer; see its log");
	}
	close(fd);
	return result;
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

// SPDX-License-Identifier: GPL-2.0
/* Whatever is sent to the control socket, it is closed, after JSON or nothing. */
#include <errno.h>
#include <signal.h>
#include <sys/socket.h>

#include "daemon/admin.h"
#include "daemon/status.h"
#include "fuzz.h"
#include "protocol/control.h"

/* These take the place of the daemon's, which need an array. */
struct feeds *feeds_new(struct event_base *base, struct engine *engine)
{
	return NULL;
}

struct inquiry *engine_refresh(struct engine *engine, found_fn *found, void *context)
{
	found(context, NULL);
	return NULL;
}

char *status_text(struct engine *engine, const struct http *http, u64 asker)
{
	return format_string("{\"serving\": true}");
}

static void write_seed(FILE *out)
{
	fputs("status\n", out);
}

static bool try_input(const char *data, size_t size)
{
	static struct event_base *base;
	static struct admin admin;
	int fd = socket(AF_UNIX, SOCK_STREAM, 0);
	struct sockaddr_un address;
	char text[256];
	json_t *answer;
	ssize_t got;
	bool accepted;

	if (!base) {
		signal(SIGPIPE, SIG_IGN);
		base = event_base_new();
		assert(!admin_start(&admin, base, "."));
	}
	control_address(".", CONTROL_SOCKET, &address);
	assert(!connect(fd, (struct sockaddr *)&address, sizeof(address)));
	assert(write(fd, data, size) == (ssize_t)size && !shutdown(fd, SHUT_WR));
	while ((got = recv(fd, text, sizeof(text), MSG_DONTWAIT)) < 0 && errno == EAGAIN)
		event_base_loop(base, EVLOOP_ONCE);
	event_base_loop(base, EVLOOP_NONBLOCK);
	close(fd);
	answer = json_loadb(text, MAX(got, 0), 0, NULL);
	assert(answer || got <= 0);
	accepted = json_object_get(answer, "serving");
	assert(!accepted || !strncmp(data, "status", 6));
	json_decref(answer);
	return accepted;
}

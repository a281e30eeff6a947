// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/error.h"
#include "feed/recorders.h"

/* One connection. It frees itself as it closes. */
struct caller {
	struct recorders *recorders;
	struct event *readable;
	struct recorder *recorder; /* NULL until it has been admitted */
	LIST_ENTRY(caller) link;
};

static void destroy(struct caller *caller)
{
	int socket = event_get_fd(caller->readable);

	if (caller->recorder)
		engine_end_recorder(caller->recorders->engine, caller->recorder);
	event_free(caller->readable);
	close(socket);
	LIST_REMOVE(caller, link);
	free(caller);
}

/* A report is written at once, so it comes whole. */
static void on_readable(evutil_socket_t socket, short what, void *context)
{
	struct caller *caller = context;
	struct recorders *recorders = caller->recorders;
	struct recorder_report report = { RECORDER_VERSION };
	ssize_t got = recv(socket, &report, sizeof(report), 0);
	struct recorder_answer answer;

	if (got < 0 && (errno == EAGAIN || errno == EINTR))
		return;
	if (report.version != RECORDER_VERSION && !recorders->told_of_version) {
		notice("a recorder speaks version %u of its protocol, and this daemon %u; it has no reserved time until the older is restarted",
		       report.version, RECORDER_VERSION);
		recorders->told_of_version = true;
	}
	if (got != sizeof(report) || report.version != RECORDER_VERSION) {
		destroy(caller);
		return;
	}
	report.name[MAX_NAME_BYTES] = '\0';
	engine_hear_recorder(recorders->engine, &caller->recorder, &report, &answer);
	if (send(socket, &answer, sizeof(answer), MSG_NOSIGNAL) != sizeof(answer) ||
	    !caller->recorder)
		destroy(caller);
}

void recorders_accept(struct recorders *recorders, int socket)
{
	struct caller *caller = allocate(1, sizeof(*caller));

	*caller =
		(struct caller){ recorders, event_new(recorders->base, socket, EV_READ | EV_PERSIST,
						      on_readable, caller) };
	LIST_INSERT_HEAD(&recorders->callers, caller, link);
	event_add(caller->readable, NULL);
}

void recorders_stop(struct recorders *recorders)
{
	for (struct caller *caller = LIST_FIRST(&recorders->callers), *next; caller;
	     caller = next) {
		next = LIST_NEXT(caller, link);
		destroy(caller);
	}
}

// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/error.h"
#include "daemon/reload.h"
#include "protocol/parcel.h"

struct answer {
	char problem[PATH_MAX]; /* empty if there is none */
	struct config config;
};

void reload_run(int socket, const void *options)
{
	static struct answer answer;
	char request;

	while (recv(socket, &request, sizeof(request), 0) > 0) {
		int access_log = -1;
		bool failed = config_load_all(&answer.config, options) ||
			      http_open_access_log(&answer.config.http, &access_log);

		snprintf(answer.problem, sizeof(answer.problem), "%s",
			 failed ? error_message() : "");
		parcel_send(socket, &answer, sizeof(answer), access_log);
		if (access_log >= 0)
			close(access_log);
	}
}

static void keep(const char *name, void *fresh, const void *old, size_t bytes)
{
	if (memcmp(fresh, old, bytes))
		notice("warning: the new '%s' needs a restart", name);
	memcpy(fresh, old, bytes);
}

static void apply(struct reload *reload, struct config *fresh, int access_log)
{
	const struct config *old = reload->config;

	keep("listen", fresh->http.listen, old->http.listen, sizeof(old->http.listen));
	keep("agent", fresh->agent, old->agent, sizeof(old->agent));
	keep("state_dir", fresh->state_dir, old->state_dir, sizeof(old->state_dir));
	keep("user", fresh->user, old->user, sizeof(old->user));
	keep("threads", &fresh->threads, &old->threads, sizeof(old->threads));
	keep("pool", &fresh->pool_bytes, &old->pool_bytes, sizeof(old->pool_bytes));
	keep("margin", &fresh->margin_percent, &old->margin_percent, sizeof(old->margin_percent));
	keep("accounting", &fresh->exact, &old->exact, sizeof(old->exact));
	keep("sharing", &fresh->sharing, &old->sharing, sizeof(old->sharing));
	*reload->config = *fresh;
	http_reload(reload->http, access_log);
	engine_reload(reload->engine);
	notice("reloaded the settings");
}

static void on_answer(evutil_socket_t socket, short what, void *reload)
{
	static struct answer answer;
	int access_log;
	char byte;

	while (parcel_receive(socket, &answer, sizeof(answer), &access_log)) {
		if (*answer.problem)
			notice("keeping the old settings: %s", answer.problem);
		else
			apply(reload, &answer.config, access_log);
	}
	if (!recv(socket, &byte, sizeof(byte), MSG_PEEK | MSG_DONTWAIT))
		event_del(((struct reload *)reload)->answered);
}

void reload_ask(struct reload *reload, struct event_base *base)
{
	if (!reload->answered)
		reload->answered =
			event_new(base, reload->helper, EV_READ | EV_PERSIST, on_answer, reload);
	if (!reload->answered || event_add(reload->answered, NULL) ||
	    (send(reload->helper, "", 1, MSG_DONTWAIT | MSG_NOSIGNAL) < 0 && errno != EAGAIN))
		notice("cannot reload, since exedrad-reload has gone; restart the daemon");
}

void reload_stop(struct reload *reload)
{
	if (reload->answered)
		event_free(reload->answered);
}

// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdio.h>
#include <sys/socket.h>

#include "base/error.h"
#include "daemon/reload.h"

struct answer {
	char problem[PATH_MAX]; /* empty if there is none */
	struct config config;
};

void reload_run(int socket, const void *options)
{
	static struct answer answer;
	char request;

	while (recv(socket, &request, sizeof(request), 0) > 0) {
		snprintf(answer.problem, sizeof(answer.problem), "%s",
			 config_load_all(&answer.config, options) ? error_message() : "");
		send(socket, &answer, sizeof(answer), MSG_NOSIGNAL);
	}
}

static void keep(const char *name, void *fresh, const void *old, size_t bytes)
{
	if (memcmp(fresh, old, bytes))
		notice("warning: the new '%s' needs a restart", name);
	memcpy(fresh, old, bytes);
}

static void apply(struct reload *reload, struct config *fresh)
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
	http_reload(reload->http);
	engine_reload(reload->engine);
	notice("reloaded the settings");
}

static void on_answer(evutil_socket_t socket, short what, void *reload)
{
	static struct answer answer;
	ssize_t got;

	while ((got = recv(socket, &answer, sizeof(answer), MSG_DONTWAIT)) == sizeof(answer)) {
		if (*answer.problem)
			notice("keeping the old settings: %s", answer.problem);
		else
			apply(reload, &answer.config);
	}
	if (!got)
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

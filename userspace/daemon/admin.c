// SPDX-License-Identifier: GPL-2.0
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/listener.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "daemon/admin.h"
#include "daemon/status.h"
#include "feed/feed.h"
#include "protocol/control.h"
#include "protocol/feed.h"

#define MAX_COMMAND_BYTES 256
#define COMMAND_TIMEOUT_S 10

static void on_sent(struct bufferevent *peer, void *admin)
{
	bufferevent_free(peer);
}

static void on_trouble(struct bufferevent *peer, short what, void *admin)
{
	bufferevent_free(peer);
}

static bool is_administrator(const struct admin *admin, int socket)
{
	struct ucred caller;
	socklen_t length = sizeof(caller);

	return !getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &caller, &length) &&
	       (!caller.uid || caller.uid == admin->owner);
}

static void answer(struct bufferevent *peer, const char *text)
{
	evbuffer_add_printf(bufferevent_get_output(peer), "%s\n",
			    text ?: "{\"error\": \"the command is unknown, or has failed\"}");
}

/* Nothing is read or written while it waits for this, so the peer is still there. */
static void on_refreshed(void *peer, const struct finding *finding)
{
	struct admin *admin;
	char *text;

	bufferevent_getcb(peer, NULL, NULL, NULL, (void **)&admin);
	text = status_text(admin->engine, admin->http, 0);
	bufferevent_enable(peer, EV_WRITE);
	answer(peer, text);
	free(text);
}

static void on_command(struct bufferevent *peer, void *context)
{
	struct admin *admin = context;
	struct evbuffer *input = bufferevent_get_input(peer);
	char *command = evbuffer_readln(input, NULL, EVBUFFER_EOL_CRLF);

	if (!command && evbuffer_get_length(input) < MAX_COMMAND_BYTES)
		return;
	bufferevent_disable(peer, EV_READ);
	bufferevent_setcb(peer, NULL, on_sent, on_trouble, admin);
	if (!is_administrator(admin, bufferevent_getfd(peer))) {
		answer(peer, "{\"error\": \"only root and the array's owner may ask\"}");
	} else if (command && !strcmp(command, "status")) {
		bufferevent_disable(peer, EV_WRITE);
		engine_refresh(admin->engine, on_refreshed, peer);
	} else {
		answer(peer, NULL);
	}
	free(command);
}

static void on_accept(struct evconnlistener *listener, evutil_socket_t fd, struct sockaddr *address,
		      int length, void *admin)
{
	static const struct timeval timeout = { .tv_sec = COMMAND_TIMEOUT_S };
	struct bufferevent *peer = bufferevent_socket_new(evconnlistener_get_base(listener), fd,
							  BEV_OPT_CLOSE_ON_FREE);

	if (!peer) {
		close(fd);
		return;
	}
	bufferevent_setcb(peer, on_command, NULL, on_trouble, admin);
	bufferevent_set_timeouts(peer, &timeout, &timeout);
	bufferevent_enable(peer, EV_READ);
}

static void on_feed(struct evconnlistener *listener, evutil_socket_t fd, struct sockaddr *address,
		    int length, void *context)
{
	struct admin *admin = context;

	if (is_administrator(admin, fd))
		feeds_accept(admin->feeds, fd);
	else
		close(fd);
}

static void on_recorder(struct evconnlistener *listener, evutil_socket_t fd,
			struct sockaddr *address, int length, void *context)
{
	struct admin *admin = context;

	if (is_administrator(admin, fd))
		recorders_accept(&admin->recorders, fd);
	else
		close(fd);
}

static int listen_at(struct admin *admin, struct event_base *base, const char *state_dir,
		     const char *name, evconnlistener_cb accept, struct evconnlistener **socket)
{
	struct sockaddr_un address;
	mode_t mask;

	if (control_address(state_dir, name, &address))
		return -1;
	/* We hold the disks exclusively, so this is a dead daemon's. */
	unlink(address.sun_path);
	mask = umask(S_IRWXG | S_IRWXO);
	*socket = evconnlistener_new_bind(base, accept, admin,
					  LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, -1,
					  (const struct sockaddr *)&address, sizeof(address));
	umask(mask);
	if (!*socket || (!geteuid() && lchown(address.sun_path, admin->owner, -1)))
		return fail("cannot listen on %s: %m", address.sun_path);
	return 0;
}

int admin_start(struct admin *admin, struct event_base *base, const char *state_dir)
{
	struct stat directory;

	admin->feeds = feeds_new(base, admin->engine);
	admin->owner = stat(state_dir, &directory) ? 0 : directory.st_uid;
	admin->recorders = (struct recorders){ base, admin->engine };
	if (listen_at(admin, base, state_dir, CONTROL_SOCKET, on_accept, &admin->control) ||
	    listen_at(admin, base, state_dir, FEED_SOCKET, on_feed, &admin->feed))
		return -1;
	return listen_at(admin, base, state_dir, RECORDER_SOCKET, on_recorder, &admin->record);
}

/* Without root the sockets' files cannot be removed, and they do no harm. */
void admin_stop(struct admin *admin)
{
	if (admin->control)
		evconnlistener_free(admin->control);
	if (admin->feed)
		evconnlistener_free(admin->feed);
	if (admin->record)
		evconnlistener_free(admin->record);
	recorders_stop(&admin->recorders);
	feeds_free(admin->feeds);
}

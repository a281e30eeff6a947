// SPDX-License-Identifier: GPL-2.0
/*
 * libevent has no limit on connections, and tells of no closing before a request.
 * But a new descriptor is always the lowest that is free, so its number counts them.
 */
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/listener.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/error.h"
#include "http/listener.h"
#include "http/reply.h"
#include "protocol/address.h"

/* A crowd waits here, and the kernel cuts this down to net.core.somaxconn. */
#define BACKLOG 65535
/* libevent would take the whole crowd in one callback. */
#define ACCEPTED_IN_TURN 32
#define MAX_INPUT_BYTES (4 * MAX_HEADER_BYTES)
/* Kept for as many new disks as an array can have, the control socket and the like. */
#define SPARE_DESCRIPTORS 320

static const char refusal[] = "HTTP/1.1 503 Service Unavailable\r\n"
			      "Connection: close\r\n"
			      "Retry-After: 10\r\n"
			      "Content-Type: text/plain\r\n"
			      "Content-Length: 33\r\n\r\n"
			      "the server is full (connections)\n";

static u32 next_descriptor(const struct listener *listener)
{
	int fd = fcntl(evconnlistener_get_fd(listener->socket), F_DUPFD_CLOEXEC, 0);

	if (fd >= 0)
		close(fd);
	return (u32)fd;
}

/* There may be gaps among them, which the first connections will fill. */
static u32 count_descriptors(void)
{
	u32 count = 0;

	for (int fd = 0; fd < 2 * SPARE_DESCRIPTORS; fd++)
		count += fcntl(fd, F_GETFD) >= 0;
	return count;
}

static bool has_room(const struct listener *listener)
{
	return next_descriptor(listener) < listener->first_descriptor + listener->limit;
}

static void on_knock(evutil_socket_t socket, short what, void *context)
{
	struct listener *listener = context;
	int fd;

	if (has_room(listener)) {
		listener->accepted = 0;
		event_del(listener->knock);
		evconnlistener_enable(listener->socket);
		return;
	}
	fd = accept4(socket, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	if (fd < 0)
		return;
	/* To close with a request unread would reset the connection, and lose the answer. */
	recv(fd, NULL, MAX_HEADER_BYTES, MSG_TRUNC);
	send(fd, refusal, strlen(refusal), MSG_NOSIGNAL);
	close(fd);
	listener->refused++;
}

static void pause_accepting(struct listener *listener)
{
	evconnlistener_disable(listener->socket);
	event_add(listener->knock, NULL);
}

/* libevent's own limits miss the length of a chunk, and requests that wait behind an answer. */
static void on_input(struct evbuffer *input, const struct evbuffer_cb_info *change, void *socket)
{
	if (change->n_added && evbuffer_get_length(input) > MAX_INPUT_BYTES)
		shutdown(bufferevent_getfd(socket), SHUT_RDWR);
}

static struct bufferevent *on_connection(struct event_base *base, void *context)
{
	struct bufferevent *socket = bufferevent_socket_new(base, -1, 0);
	struct listener *listener = context;

	if (++listener->accepted >= ACCEPTED_IN_TURN || !has_room(listener))
		pause_accepting(listener);
	if (socket)
		evbuffer_add_cb(bufferevent_get_input(socket), on_input, socket);
	return socket;
}

void listener_set_limit(struct listener *listener, u32 connections)
{
	u32 kept = listener->first_descriptor + SPARE_DESCRIPTORS;
	struct rlimit files = { RLIM_INFINITY };

	getrlimit(RLIMIT_NOFILE, &files);
	listener->limit = MIN(connections, MAX(files.rlim_cur, kept + 1) - kept);
}

struct evconnlistener *listener_bind(struct event_base *base, const char *address,
				     const char *setting, unsigned int flags)
{
	struct evconnlistener *listener;
	struct sockaddr_in6 socket;
	int length;

	if (address_parse_endpoint(address, &socket, &length))
		return NULL;
	listener = evconnlistener_new_bind(base, NULL, NULL,
					   LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC |
						   LEV_OPT_REUSEABLE | flags,
					   BACKLOG, (struct sockaddr *)&socket, length);
	return listener ?: fail_null("cannot listen on %s: %m; give another %s", address, setting);
}

int listener_start(struct listener *listener, struct event_base *base, struct evhttp *server,
		   const char *address)
{
	const int on = 1;
	int fd;

	listener->socket = listener_bind(base, address, "--listen", LEV_OPT_DEFERRED_ACCEPT);
	if (!listener->socket)
		return -1;
	fd = evconnlistener_get_fd(listener->socket);
	/* Connections inherit this. The end of a round must not wait for the next. */
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	listener->knock = event_new(base, fd, EV_READ | EV_PERSIST, on_knock, listener);
	if (!listener->knock || !evhttp_bind_listener(server, listener->socket))
		return fail("cannot start the HTTP server");
	evhttp_set_bevcb(server, on_connection, listener);
	listener->first_descriptor = count_descriptors();
	return 0;
}

void listener_stop(struct listener *listener)
{
	if (listener->knock)
		event_free(listener->knock);
}

// SPDX-License-Identifier: GPL-2.0
/*
 * libevent parses the request and writes the headers. The body goes around it,
 * because blocks lent to its buffers could not be taken back from a viewer who
 * stops reading.
 */
#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <netinet/tcp.h>

#include "base/error.h"
#include "http/peers.h"
#include "http/body.h"

#define PARTS_PER_WRITE 64
#define UNSENT_PARTS_OF_ROUND 2
/* A player closes the connection that it has left within this long, or is still using it. */
#define PARKED_ROUNDS 3
/* One who has paused holds no stream, but still a connection and a title. */
#define VIEWERS_PER_STREAM 4

static struct evhttp_connection *connection_of(const struct viewer *viewer)
{
	return evhttp_request_get_connection(viewer->request);
}

static void set_needs_room(struct viewer *viewer, bool needs_room)
{
	if (needs_room && !viewer->needs_room)
		TAILQ_INSERT_TAIL(&viewer->server->waiting, viewer, waiting_link);
	if (!needs_room && viewer->needs_room)
		TAILQ_REMOVE(&viewer->server->waiting, viewer, waiting_link);
	viewer->needs_room = needs_room;
}

static void close_stream(struct viewer *viewer)
{
	if (!viewer->stream)
		return;
	stream_close(viewer->stream);
	viewer->stream = NULL;
	if (viewer->peer)
		viewer->peer->streams--;
}

static void destroy(struct viewer *viewer)
{
	set_needs_room(viewer, false);
	LIST_REMOVE(viewer, player_link);
	close_stream(viewer);
	if (viewer->peer)
		viewer->peer->viewers--;
	event_free(viewer->writable);
	titles_put(viewer->server, viewer->rest.title);
	TAILQ_REMOVE(&viewer->server->viewers, viewer, link);
	viewer->server->nr_viewers--;
	free(viewer);
}

static void on_close(struct evhttp_connection *connection, void *context)
{
	struct viewer *viewer = context;

	http_forsake(viewer->request);
	destroy(viewer);
}

/* A body that ends before its Content-Length is HTTP's only way to report an error. */
static void abandon(struct viewer *viewer)
{
	notice("'%s' ends for a viewer at byte %" PRIu64 ": %s",
	       viewer->rest.title->title.entry.name, viewer->rest.first_byte, error_message());
	viewer->server->counters.failed++;
	evhttp_connection_free(connection_of(viewer));
}

static void finish(struct viewer *viewer)
{
	struct evhttp_request *request = viewer->request;

	evhttp_connection_set_closecb(connection_of(viewer), NULL, NULL);
	destroy(viewer);
	http_set_timeout(request, true);
	evhttp_send_reply_end(request);
}

static bool has_its_share(const struct viewer *viewer)
{
	u32 most = viewer->server->config->client_streams;

	if (!viewer->peer || !most || viewer->peer->streams < most)
		return false;
	error_set("this client has %u streams already", most);
	errno = EUSERS;
	return true;
}

static bool admit(struct viewer *viewer)
{
	bool full;

	viewer->stream = has_its_share(viewer) ? NULL : stream_admit(viewer->server, &viewer->rest);
	viewer->wants_resume = !viewer->stream;
	full = !viewer->stream && errno == EAGAIN;
	viewer->too_large = full && (viewer->too_large || !viewer->server->counters.active);
	set_needs_room(viewer, full && !viewer->too_large);
	if (viewer->stream)
		viewer->stream->wake = viewer->writable;
	if (viewer->stream && viewer->peer)
		viewer->peer->streams++;
	return viewer->stream;
}

/* Gives back all that it holds, until its socket has room again. */
static void suspend(struct viewer *viewer)
{
	close_stream(viewer);
	viewer->server->counters.suspended++;
	event_add(viewer->writable, NULL);
}

static void send_due(struct viewer *viewer)
{
	struct iovec parts[PARTS_PER_WRITE];
	int count = chunks_peek(viewer->stream, parts, ARRAY_SIZE(parts));
	ssize_t sent = count > 0 ? writev(viewer->socket, parts, count) : 0;

	if (count < 0 && errno == ENOBUFS) {
		suspend(viewer);
	} else if (count < 0 || (sent > 0 && chunks_consume(viewer->stream, sent))) {
		abandon(viewer);
	} else if (sent < 0 && errno != EAGAIN && errno != EINTR) {
		evhttp_connection_free(connection_of(viewer));
	} else if (count) {
		viewer->server->counters.bytes_sent += MAX(sent, 0);
		viewer->rest.first_byte = viewer->stream->position;
		if (viewer->rest.first_byte == viewer->rest.end_byte)
			finish(viewer);
		else if (viewer->rest.first_byte < viewer->stream->reach)
			event_add(viewer->writable, NULL);
	}
}

static void on_writable(evutil_socket_t socket, short what, void *context)
{
	struct viewer *viewer = context;
	struct bufferevent *headers = evhttp_connection_get_bufferevent(connection_of(viewer));

	if (evbuffer_get_length(bufferevent_get_output(headers)) ||
	    (!viewer->stream && !(what & EV_WRITE)))
		event_add(viewer->writable, NULL);
	else if (viewer->stream)
		send_due(viewer);
	else if (!viewer->parked_until_round)
		admit(viewer);
}

/* A player that seeks opens its new connection before it closes the old. Returns whether it has one. */
static bool park_earlier(struct server *server, const struct viewer *viewer)
{
	struct viewer *other;
	bool found = false;

	LIST_FOREACH(other, &server->players[viewer->player % BUCKETS], player_link) {
		if (other->player != viewer->player || other->rest.probe ||
		    strcmp(other->rest.title->title.entry.name,
			   viewer->rest.title->title.entry.name))
			continue;
		close_stream(other);
		other->wants_resume = false;
		set_needs_room(other, false);
		other->parked_until_round = server->calendar.now + PARKED_ROUNDS;
		found = true;
	}
	return found;
}

/* Those who are back from a pause get any room first. Returns whether one still waits. */
static bool resume_waiting(struct server *server)
{
	struct viewer *viewer;

	while ((viewer = TAILQ_FIRST(&server->waiting)))
		if (!admit(viewer) && viewer->needs_room)
			return true;
	return false;
}

static bool admit_new(struct viewer *viewer, bool seeks)
{
	struct server *server = viewer->server;
	u32 most = VIEWERS_PER_STREAM * server->config->client_streams;

	if (server->draining) {
		error_set("the server is shutting down");
		errno = ESHUTDOWN;
		return false;
	}
	if (viewer->peer && most && viewer->peer->viewers >= most) {
		error_set("this client has %u responses open already", most);
		errno = EUSERS;
		return false;
	}
	if (viewer->rest.probe || (seeks && park_earlier(server, viewer)) ||
	    !resume_waiting(server))
		return admit(viewer);
	error_set("the server is full (viewers are waiting to resume)");
	errno = EAGAIN;
	return false;
}

/* A socket would otherwise keep megabytes for a player whose own buffer is full. */
static void limit_unsent(int socket, const struct descriptor *desc)
{
	int bytes = (int)MIN(MAX(desc->bytes / desc->sequence.rounds / UNSENT_PARTS_OF_ROUND,
				 BLOCK_BYTES),
			     INT_MAX);

	setsockopt(socket, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &bytes, sizeof(bytes));
}

int viewer_start(struct server *server, struct evhttp_request *request,
		 const struct stream_request *range, u64 player, bool seeks)
{
	struct evhttp_connection *connection = evhttp_request_get_connection(request);
	int socket = bufferevent_getfd(evhttp_connection_get_bufferevent(connection));
	struct viewer *viewer = allocate(1, sizeof(*viewer));

	*viewer = (struct viewer){
		.server = server,
		.request = request,
		.rest = *range,
		.socket = socket,
		.peer = peers_find(server, request),
		.player = player,
		.writable = event_new(server->base, socket, EV_WRITE, on_writable, viewer),
	};
	viewer->rest.interface = network_interface_of(server, socket);
	if (!admit_new(viewer, seeks)) {
		int reason = errno;

		*(reason == EUSERS ? &server->counters.limited : &server->counters.refused) += 1;
		set_needs_room(viewer, false);
		event_free(viewer->writable);
		free(viewer);
		errno = reason;
		return -1;
	}
	if (viewer->peer)
		viewer->peer->viewers++;
	*(range->probe ? &server->counters.probes : &server->counters.admitted) += 1;
	TAILQ_INSERT_TAIL(&server->viewers, viewer, link);
	server->nr_viewers++;
	server->last_interface = viewer->rest.interface;
	LIST_INSERT_HEAD(&server->players[player % BUCKETS], viewer, player_link);
	limit_unsent(socket, &range->title->title.desc);
	evhttp_connection_set_closecb(connection, on_close, viewer);
	http_set_timeout(request, false);
	return 0;
}

void viewer_begin_round(struct viewer *viewer, u64 round)
{
	if (viewer->parked_until_round && round >= viewer->parked_until_round) {
		viewer->parked_until_round = 0;
		event_add(viewer->writable, NULL);
	} else if (viewer->wants_resume) {
		admit(viewer);
	} else if (viewer->stream && stream_begin_round(viewer->stream, round)) {
		abandon(viewer);
	}
}

void viewer_end_round(struct viewer *viewer)
{
	if (viewer->stream && !stream_end_round(viewer->stream))
		suspend(viewer);
}

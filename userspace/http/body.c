// SPDX-License-Identifier: GPL-2.0
/*
 * libevent parses the request and writes the headers. The body goes around it,
 * because blocks lent to its buffers could not be taken back from a viewer who
 * stops reading.
 */
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <netinet/tcp.h>

#include "base/error.h"
#include "http/body.h"

#define UNSENT_PARTS_OF_ROUND 2
#define LEAST_UNSENT_BYTES (16 * KIB)
/* A response with no seat still holds a connection and a title. */
#define RESPONSES_PER_STREAM 4
/* A request that is sent this much is paced by the disks, so it does not count against the rate. */
#define LEAST_FREE_BYTES (16 * KIB)

struct body {
	struct sender sender; /* first, so that a sender's pointer is one to this */
	struct senders *senders;
	const struct http_setup *setup;
	struct connection *connection;
	struct peer *peer; /* or NULL */
	u64 bytes; /* of all its parts so far */
	bool ends_title;
	struct sequel *sequel; /* or NULL */
	u64 client;
	struct experience experience; /* of the parts before this one */
	struct access_log *access;
	struct access_line *line; /* or NULL */
	int code;
};

static void close_part(struct body *body)
{
	struct experience experience;

	senders_leave(body->senders, &body->sender);
	if (!body->sender.reader)
		return;
	experience = engine_experience(body->sender.reader);
	experience.stalled |= body->experience.stalled;
	body->experience = experience;
	engine_close(body->sender.reader);
	body->sender.reader = NULL;
	event_del(body->sender.writable);
}

static void destroy(void *context)
{
	struct body *body = context;

	close_part(body);
	access_end(body->access, body->line, body->code, body->bytes - body->sender.left_bytes,
		   body->experience);
	if (body->sequel)
		body->sequel->end(body->sequel);
	if (body->peer)
		body->peer->responses--;
	event_free(body->sender.writable);
	free(body);
}

static void finish(struct body *body)
{
	struct connection *connection = body->connection;
	/* A player that fetches ranges pauses by saying nothing. */
	u32 idle_s = MAX(IDLE_TIMEOUT_S, body->ends_title ? 0 : body->setup->serving->hold_s);

	if (body->bytes >= LEAST_FREE_BYTES)
		peers_refund_request(body->setup->settings, body->peer);
	destroy(body);
	connection_end_answer(connection, idle_s);
}

/* A body that ends before its Content-Length is HTTP's only way to report an error. */
void body_end(struct body *body, bool whole)
{
	if (whole)
		finish(body);
	else
		connection_cut(body->connection);
}

static void on_ended(struct sender *sender, bool whole)
{
	struct body *body = (struct body *)sender;

	if (!whole || !body->sequel) {
		body_end(body, whole);
		return;
	}
	close_part(body);
	body->sequel->ask(body->sequel, body);
}

static void on_writable(evutil_socket_t socket, short what, void *context)
{
	struct body *body = context;
	struct bufferevent *headers = evhttp_connection_get_bufferevent(
		evhttp_request_get_connection(body->connection->request));

	if (!evbuffer_get_length(bufferevent_get_output(headers))) {
		senders_join(body->senders, &body->sender);
		return;
	}
	/* If it were pressing, libevent would never get to the headers. */
	event_priority_set(body->sender.writable, PRIORITY_OTHER);
	event_add(body->sender.writable, NULL);
}

/* A socket would otherwise keep megabytes for a player whose own buffer is full. */
static void limit_unsent(int socket, const struct title_info *title)
{
	int bytes = (int)MIN(MAX(title->round_bytes / UNSENT_PARTS_OF_ROUND, LEAST_UNSENT_BYTES),
			     INT_MAX);

	/* Zero is the system's own limit, which suits a download. */
	if (!title->round_bytes)
		bytes = 0;
	setsockopt(socket, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &bytes, sizeof(bytes));
}

static u64 client_of(struct site *site, struct evhttp_request *request, const struct peer *peer)
{
	struct in6_addr address = {};

	peers_address(&site->peers, request, &address);
	return peers_hash(peer ? &peer->address : &address, sizeof(address));
}

/* A player that is kept waiting asks again and again. Only its last request is still wanted. */
static bool has_hung_up(int socket)
{
	char byte;

	return !recv(socket, &byte, sizeof(byte), MSG_PEEK | MSG_DONTWAIT);
}

static enum verdict open_part(struct body *body, const struct title_info *title,
			      struct request range)
{
	struct connection *connection = body->connection;
	struct reader *reader;
	enum verdict verdict;

	range.client = body->client;
	range.most_seats = body->peer ? body->setup->settings->client_streams : 0;
	range.interface = connection->interface;
	range.line = &connection->lines[title->track];
	verdict = engine_open(body->setup->engine, title, &range, body->sender.writable, &reader);
	if (verdict != VERDICT_SERVED)
		return verdict;
	body->sender.reader = reader;
	body->sender.left_bytes = range.end_byte - range.first_byte;
	body->bytes += body->sender.left_bytes;
	limit_unsent(connection->socket, title);
	event_add(body->sender.writable, NULL);
	return verdict;
}

void body_go_on(struct body *body, const struct title_info *title, struct request range)
{
	range.goes_on = true;
	if (open_part(body, title, range) != VERDICT_SERVED)
		body_end(body, false);
}

enum verdict body_start(struct site *site, struct evhttp_request *request,
			const struct title_info *title, struct request range, int code,
			struct sequel *sequel)
{
	struct connection *connection = connection_of(&site->connections, request);
	u32 most = RESPONSES_PER_STREAM * site->setup.settings->client_streams;
	struct peer *peer = peers_find(&site->peers, request);
	enum verdict verdict;
	struct body *body;

	if (has_hung_up(connection->socket)) {
		access_note_gone(&site->access, request);
		error_set("the client has closed its connection");
		return VERDICT_UNAVAILABLE;
	}
	if (peer && most && peer->responses >= most) {
		site->requests_limited++;
		error_set("this client has %u responses open already", most);
		return VERDICT_LIMITED;
	}
	body = allocate(1, sizeof(*body));
	*body = (struct body){
		.sender = { .socket = connection->socket,
			    .writable = event_new(site->setup.base, connection->socket, EV_WRITE,
						  on_writable, body),
			    .ended = on_ended },
		.senders = site->senders,
		.setup = &site->setup,
		.connection = connection,
		.peer = peer,
		.ends_title = title->track == TRACK_INDEX ||
			      (title->ends_title && range.end_byte == title->bytes),
		.sequel = sequel,
		.client = client_of(site, request, peer),
		.access = &site->access,
		.code = code,
	};
	verdict = open_part(body, title, range);
	if (verdict != VERDICT_SERVED) {
		event_free(body->sender.writable);
		free(body);
		return verdict;
	}
	if (peer)
		peer->responses++;
	access_unfollow(request);
	body->line = access_begin(&site->access, request);
	connection_begin_answer(connection, request, destroy, body);
	return verdict;
}

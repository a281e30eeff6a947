// SPDX-License-Identifier: GPL-2.0
#include <event2/bufferevent.h>

#include "http/connection.h"
#include "http/reply.h"

static void on_close(struct evhttp_connection *closing, void *context)
{
	struct connection *connection = context;

	if (connection->request) {
		connection->abandon(connection->answer);
		/* When the peer has gone, libevent leaves an unfinished request to us. */
		if (!evhttp_request_get_connection(connection->request))
			evhttp_request_free(connection->request);
	}
	for (int track = 0; track < TRACKS; track++)
		engine_hang_up(&connection->lines[track]);
	free(connection->asking);
	connection->table->by_socket[connection->socket] = NULL;
	free(connection);
}

static void reach(struct connections *table, size_t socket)
{
	size_t size = 2 * (socket + 1);

	if (socket < table->size)
		return;
	table->by_socket = resize(table->by_socket, size, sizeof(struct connection *));
	memset(table->by_socket + table->size, 0,
	       (size - table->size) * sizeof(struct connection *));
	table->size = size;
}

struct connection *connection_of(struct connections *table, struct evhttp_request *request)
{
	struct evhttp_connection *theirs = evhttp_request_get_connection(request);
	int socket = bufferevent_getfd(evhttp_connection_get_bufferevent(theirs));
	struct connection *connection;

	reach(table, socket);
	if (table->by_socket[socket])
		return table->by_socket[socket];
	connection = allocate(1, sizeof(*connection));
	*connection =
		(struct connection){ table, socket, engine_interface_of(table->engine, socket) };
	table->by_socket[socket] = connection;
	evhttp_connection_set_closecb(theirs, on_close, connection);
	return connection;
}

void connection_begin_answer(struct connection *connection, struct evhttp_request *request,
			     void (*abandon)(void *answer), void *answer)
{
	connection->request = request;
	connection->abandon = abandon;
	connection->answer = answer;
	reply_set_timeout(request, 0);
}

static void abandon_inquiry(void *inquiry)
{
	engine_abandon(inquiry);
}

/* A client that has closed its own half after the request still gets its answer. */
void connection_wait(struct connection *connection, struct evhttp_request *request,
		     struct inquiry *inquiry)
{
	connection->request = request;
	connection->abandon = abandon_inquiry;
	connection->answer = inquiry;
	bufferevent_disable(evhttp_connection_get_bufferevent(
				    evhttp_request_get_connection(request)),
			    EV_READ);
}

struct evhttp_request *connection_end_wait(struct connection *connection)
{
	struct evhttp_request *request = connection->request;

	connection->request = NULL;
	return request;
}

void connection_end_answer(struct connection *connection, u32 idle_s)
{
	struct evhttp_request *request = connection->request;

	connection->request = NULL;
	reply_set_timeout(request, idle_s);
	evhttp_send_reply_end(request);
}

void connection_cut(struct connection *connection)
{
	evhttp_connection_free(evhttp_request_get_connection(connection->request));
}

void connections_free(struct connections *table)
{
	free(table->by_socket);
}

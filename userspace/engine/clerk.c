// SPDX-License-Identifier: GPL-2.0
#include <poll.h>
#include <sys/socket.h>

#include "base/error.h"
#include "engine/clerk.h"
#include "protocol/parcel.h"

/* So many fit the socket both ways. The rest stay here, where they can be withdrawn. */
#define MOST_IN_FLIGHT 32

struct query {
	struct question question;
	answer_fn *take;
	void *context;
	bool sent;
	TAILQ_ENTRY(query) link;
};

static void send_some(struct clerk *clerk)
{
	struct query *query;

	while ((query = clerk->unsent) && clerk->in_flight < MOST_IN_FLIGHT && !clerk->gone &&
	       parcel_send(clerk->socket, &query->question, sizeof(query->question), -1)) {
		query->sent = true;
		clerk->in_flight++;
		clerk->unsent = TAILQ_NEXT(query, link);
	}
}

/* A census has a title's id where the others have a count, and so may have zero for none. */
static void deliver(struct clerk *clerk, const struct answer *answer)
{
	struct query *query = TAILQ_FIRST(&clerk->queries);

	TAILQ_REMOVE(&clerk->queries, query, link);
	clerk->in_flight--;
	clerk->heard_ns = monotonic_ns();
	if (answer->found < (query->question.kind != QUESTION_CENSUS))
		error_set("%.*s", (int)answer->bytes, (const char *)answer->data);
	if (query->take)
		query->take(query->context, answer);
	free(query);
}

/* A large answer takes a while to decode, so the loop has its turn after each. */
static void on_answered(evutil_socket_t socket, short what, void *context)
{
	struct clerk *clerk = context;
	struct answer answer;
	bool large = false;
	char byte;

	for (u32 i = 0;
	     i < MOST_IN_FLIGHT && !large && clerk->in_flight && answer_receive(socket, &answer);
	     i++) {
		large = answer.bytes > ANSWER_INLINE_BYTES;
		deliver(clerk, &answer);
		answer_free(&answer);
	}
	if (!recv(socket, &byte, sizeof(byte), MSG_PEEK)) {
		event_del(clerk->answered);
		clerk->gone = true;
	}
	send_some(clerk);
}

int clerk_start(struct clerk *clerk, struct event_base *base, int socket, int locks)
{
	const struct question question = { QUESTION_START };
	struct answer answer;
	int err;

	if (!parcel_send(socket, &question, sizeof(question), locks) ||
	    TEMP_FAILURE_RETRY(poll(&(struct pollfd){ socket, POLLIN }, 1, -1)) < 0 ||
	    !answer_receive(socket, &answer))
		return fail("exedrad-clerk has not started");
	err = answer.found > 0 ? 0 : fail("%.*s", (int)answer.bytes, (const char *)answer.data);
	answer_free(&answer);
	if (err)
		return -1;
	*clerk = (struct clerk){ socket, event_new(base, socket, EV_READ | EV_PERSIST, on_answered,
						   clerk) };
	TAILQ_INIT(&clerk->queries);
	event_add(clerk->answered, NULL);
	return 0;
}

void clerk_stop(struct clerk *clerk)
{
	struct query *query;

	while ((query = TAILQ_FIRST(&clerk->queries))) {
		TAILQ_REMOVE(&clerk->queries, query, link);
		free(query);
	}
	event_free(clerk->answered);
}

struct query *clerk_ask(struct clerk *clerk, const struct question *question, answer_fn *take,
			void *context)
{
	struct query *query = allocate(1, sizeof(*query));
	struct query *next = question->kind == QUESTION_FIND ? NULL : clerk->unsent;

	*query = (struct query){ *question, take, context };
	if (TAILQ_EMPTY(&clerk->queries))
		clerk->heard_ns = monotonic_ns();
	/* A request that has had its first answer goes before those that have had none. */
	while (next && next->question.kind != QUESTION_FIND)
		next = TAILQ_NEXT(next, link);
	if (next)
		TAILQ_INSERT_BEFORE(next, query, link);
	else
		TAILQ_INSERT_TAIL(&clerk->queries, query, link);
	if (clerk->unsent == next)
		clerk->unsent = query;
	send_some(clerk);
	return query;
}

void clerk_withdraw(struct clerk *clerk, struct query *query)
{
	query->take = NULL;
	if (query->sent)
		return;
	if (clerk->unsent == query)
		clerk->unsent = TAILQ_NEXT(query, link);
	TAILQ_REMOVE(&clerk->queries, query, link);
	free(query);
}

u64 clerk_delay_ns(const struct clerk *clerk)
{
	return TAILQ_EMPTY(&clerk->queries) ? 0 : monotonic_ns() - clerk->heard_ns;
}

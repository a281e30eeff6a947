/* SPDX-License-Identifier: GPL-2.0 */
/* Putting questions to the helper that reads the catalogue, without waiting for it. */
#ifndef ENGINE_CLERK_H
#define ENGINE_CLERK_H

#include <event2/event.h>

#include "protocol/question.h"

/* If the answer has found nothing or failed, its message has been set. */
typedef void answer_fn(void *context, const struct answer *answer);

struct clerk {
	int socket;
	struct event *answered;
	TAILQ_HEAD(, query) queries; /* in the order of their answers */
	struct query *unsent; /* the first of them */
	u32 in_flight;
	u64 heard_ns; /* when it last answered, or had nothing to answer */
	bool gone;
};

/* It waits for the helper to open the catalogue, and shares @locks with it. */
int clerk_start(struct clerk *clerk, struct event_base *base, int socket, int locks);
/* No answer is given after this. */
void clerk_stop(struct clerk *clerk);
/* @take is called later, from the loop, and the query is then over. It may be NULL. */
struct query *clerk_ask(struct clerk *clerk, const struct question *question, answer_fn *take,
			void *context);
void clerk_withdraw(struct clerk *clerk, struct query *query);
/* For how long it has owed an answer and given none. */
u64 clerk_delay_ns(const struct clerk *clerk);

#endif

// SPDX-License-Identifier: GPL-2.0
/*
 * A turn has four steps, each for all of its senders: peek, write, consume and report. Only the
 * second runs on other threads, and it touches nothing but the sockets and the pool. No block is
 * given back before the third, and no reader is closed before the fourth. So it does not matter
 * that two senders may read the same blocks.
 */
#include <errno.h>

#include "base/crew.h"
#include "base/error.h"
#include "engine/senders.h"

#define PARTS_PER_WRITE 64
/* So many of the longest writes fit in a slice. */
#define WRITES_PER_THREAD 8

struct write {
	struct sender *sender;
	struct iovec parts[PARTS_PER_WRITE];
	int nr_parts; /* as engine_peek() returns */
	ssize_t sent;
};

struct senders {
	struct crew *crew;
	struct event *turn[PRIORITIES];
	TAILQ_HEAD(, sender) waiting;
	u32 nr_waiting, most;
	struct write writes[];
};

void senders_leave(struct senders *senders, struct sender *sender)
{
	if (!sender->waiting)
		return;
	TAILQ_REMOVE(&senders->waiting, sender, link);
	senders->nr_waiting--;
	sender->waiting = false;
}

/* Returns how many writes it has prepared. */
static u32 peek(struct senders *senders)
{
	u64 bytes = 0, most_bytes = UINT64_MAX;
	u32 count = 0;

	for (; count < senders->most && senders->nr_waiting && bytes < most_bytes; count++) {
		struct write *write = &senders->writes[count];

		write->sender = TAILQ_FIRST(&senders->waiting);
		senders_leave(senders, write->sender);
		write->nr_parts = engine_peek(write->sender->reader, write->parts, PARTS_PER_WRITE);
		if (write->nr_parts < 0)
			notice("%s", error_message());
		for (int i = 0; i < write->nr_parts; i++)
			bytes += write->parts[i].iov_len;
		most_bytes = MIN(most_bytes, engine_most_unconsumed(write->sender->reader));
	}
	return count;
}

static void write_one(void *context, u32 index)
{
	struct write *write = &((struct senders *)context)->writes[index];

	write->sent = write->nr_parts;
	if (write->nr_parts <= 0)
		return;
	write->sent = writev(write->sender->socket, write->parts, write->nr_parts);
	if (write->sent < 0 && (errno == EAGAIN || errno == EINTR))
		write->sent = 0;
}

/* One that had nothing to send is woken by the engine. */
static void report(const struct write *write)
{
	struct sender *sender = write->sender;

	if (write->sent < 0) {
		sender->ended(sender, false);
		return;
	}
	sender->left_bytes -= write->sent;
	if (!sender->left_bytes)
		sender->ended(sender, true);
	else if (write->nr_parts)
		event_add(sender->writable, NULL);
}

static void take_turns(struct senders *senders)
{
	while (senders->nr_waiting) {
		struct write *write, *end = senders->writes + peek(senders);

		crew_run(senders->crew, write_one, senders, end - senders->writes);
		for (write = senders->writes; write < end; write++)
			if (write->sent > 0)
				engine_consume(write->sender->reader, write->sent);
		for (write = senders->writes; write < end; write++)
			report(write);
	}
}

static void on_turn(evutil_socket_t unused, short what, void *senders)
{
	take_turns(senders);
}

void senders_join(struct senders *senders, struct sender *sender)
{
	if (!sender->waiting) {
		TAILQ_INSERT_TAIL(&senders->waiting, sender, link);
		senders->nr_waiting++;
		sender->waiting = true;
	}
	if (senders->nr_waiting >= senders->most)
		take_turns(senders);
	else
		event_active(senders->turn[event_get_priority(sender->writable)], 0, 0);
}

struct senders *senders_new(struct event_base *base, struct crew *crew)
{
	u32 most = crew_threads(crew) > 1 ? crew_threads(crew) * WRITES_PER_THREAD : 1;
	struct senders *senders = allocate(1, sizeof(*senders) + most * sizeof(*senders->writes));

	senders->crew = crew;
	senders->most = most;
	TAILQ_INIT(&senders->waiting);
	for (int priority = 0; priority < PRIORITIES; priority++) {
		senders->turn[priority] = event_new(base, -1, 0, on_turn, senders);
		event_priority_set(senders->turn[priority], priority);
	}
	return senders;
}

void senders_free(struct senders *senders)
{
	for (int priority = 0; priority < PRIORITIES; priority++)
		event_free(senders->turn[priority]);
	free(senders);
}

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * When each disk will have done the reads that it has for this round. Costs are on the high side, so
 * the estimate improves as reads end, and the time that they did not need becomes slack.
 */
#ifndef ADMISSION_BACKLOG_H
#define ADMISSION_BACKLOG_H

#include "admission/state.h"

/* The copy that the module will read first, which is the other if @copy's disk is out. */
enum copy backlog_usable_copy(const struct admission *admission, const struct read *read,
			      enum copy copy);
/* A read that has been given stays with its copy. Another takes the disk that is idle sooner. */
enum copy backlog_best_copy(const struct admission *admission, const struct read *read);
/* Whether its own disk is out, and parity can make up for that. */
bool backlog_is_lost(const struct admission *admission, const struct read *read);

/* What the disks read for one read: its copy, or the sources that it is made of. */
struct route {
	u32 count;
	struct extent extents[MAX_STRIPE_UNITS];
};

void backlog_route(const struct admission *admission, const struct read *read, enum copy copy,
		   struct route *route);
/* The extent of that route which would be read last. */
struct extent backlog_slowest(const struct admission *admission, const struct read *read,
			      enum copy copy);
/* For the first @blocks of an extent, within a sweep. */
u64 backlog_cost_ns(const struct admission *admission, const struct extent *extent, u32 blocks);
u64 backlog_idle_ns(const struct admission *admission, u32 disk);

/* One that is in no stream, to ask the above about. */
static inline struct read backlog_trial_read(struct playable *title,
					     const struct playback_read *from)
{
	return (struct read){ .title = title,
			      .first_block = from->first_block,
			      .blocks = from->blocks,
			      .extent = { from->extent[PRIMARY], from->extent[MIRROR] } };
}

/* Forgets every read. The caller adds those that are still to be done. */
void backlog_begin_round(struct admission *admission);
/* @extra_ns is zero for a reserved read, and for a loan the seeking that takes it there. */
void backlog_add(struct admission *admission, struct read *read, u64 extra_ns);
/* The disk has no more to do for @read from @done_ns on. */
void backlog_remove(struct admission *admission, struct read *read, u64 done_ns);
void backlog_drop(struct admission *admission, struct read *read);

#endif

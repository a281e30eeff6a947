/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Slack is the time from when a disk has done its reserved reads to the end of the round. Every
 * read that has no reserved round, or is wanted before it, is lent some by one rule: by rank, and
 * within a rank by deadline or in turn.
 * A loan ends within its round, unless it is to a seat and the accounting lets sweeps run over.
 */
#ifndef ADMISSION_SLACK_H
#define ADMISSION_SLACK_H

#include "admission/state.h"

/* Grants all the wishes that fit now. */
void slack_lend(struct admission *admission);
/* How much of a first read to hurry: all, or a bite that fits a round which is full. */
u32 slack_first_blocks(const struct admission *admission, const struct read *read);
/* Whether those who have seats are waiting for one of the disks that @need has. */
bool slack_is_behind(const struct admission *admission, const struct need *need);
/* Whether this round has room for what the playback of @stream reads in its first @rounds. */
bool slack_has_room(const struct admission *admission, const struct stream *stream, u32 rounds);
/* After that has said yes: reads what @stream has no reserved round for. */
void slack_lend_missed(struct admission *admission, struct stream *stream);

#endif

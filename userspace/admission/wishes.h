/* SPDX-License-Identifier: GPL-2.0 */
/* Each disk's queues for slack: which reads are in them, and in what order. */
#ifndef ADMISSION_WISHES_H
#define ADMISSION_WISHES_H

#include "admission/state.h"

/*
 * Queues @stream on each disk for the first read that it is owed there, or else for one to read
 * ahead. Call it after every change to the stream.
 */
void wishes_update(struct admission *admission, struct stream *stream);
/* The read that @disk is to be lent to next, or NULL. */
struct read *wishes_next(const struct disk_state *disk);
bool wish_comes_before(const struct wish *wish, const struct wish *other);

#endif

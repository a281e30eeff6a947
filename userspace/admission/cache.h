/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Chunks: the pool's blocks, by title and place. Those that no read wants stay for as long as the
 * pool has room for them beside all that the driver has been given. They are in no loan or booking.
 */
#ifndef ADMISSION_CACHE_H
#define ADMISSION_CACHE_H

#include "admission/state.h"

void cache_init(struct admission *admission);
/* No read may have a chunk. */
void cache_free(struct admission *admission);

/* Gives a chunk of its own to a read that is about to go to the driver, and makes room for it. */
void cache_add(struct admission *admission, struct read *read);
/* Its filler has ended. After an error, the read has no chunk. */
void cache_filled(struct admission *admission, struct read *read, int error);
/* Of the chunks that have the first block of @read, the one that reaches furthest, or NULL. */
struct chunk *cache_find(struct admission *admission, const struct read *read);
/* Whether another read that has begun will bring that block. */
bool cache_expects(struct admission *admission, const struct read *read);
void cache_attach(struct read *read, struct chunk *chunk);
/* These follow a read's letting go of its first blocks, and of all. The second cancels a filler. */
void cache_advance(struct admission *admission, struct read *read);
void cache_detach(struct admission *admission, struct read *read);

#endif

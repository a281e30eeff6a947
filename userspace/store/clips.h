/* SPDX-License-Identifier: GPL-2.0 */
/* Finding footage by its time or its place. */
#ifndef STORE_CLIPS_H
#define STORE_CLIPS_H

#include "store/recordings.h"

/*
 * Returns 1 with a @clip for the caller to free, and with the @id of the title that has its part, or
 * zero. It returns 0 with a message if there is no such recording, or no such footage.
 */
int clips_find(const struct store *store, const char *recording, const struct clip_query *query,
	       struct clip **clip, s64 *id);

static inline size_t clip_bytes(const struct clip *clip)
{
	return sizeof(*clip) + clip->nr_entries * sizeof(*clip->entries);
}

#endif

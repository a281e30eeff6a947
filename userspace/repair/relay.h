/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Making a disk's units out of the other disks, all of which read at once. On a full server each has
 * only the end of each round to spare, so one read after another would leave most of that unused.
 */
#ifndef REPAIR_RELAY_H
#define REPAIR_RELAY_H

#include "model/stripe.h"
#include "store/progress.h"
#include "store/store.h"

struct relay;

/* One unit of one band, and where the rebuild had got to before it. */
struct leg {
	struct progress place;
	u32 unit;
	struct extent extent;
};

/* Takes the legs in the order that they were given. @data is NULL if that could not be made at one try. */
typedef int relay_fn(void *context, const struct leg *leg, const u8 *data);

struct relay *relay_new(struct store *store, relay_fn *deliver, void *context);
/* It delivers nothing more. */
void relay_free(struct relay *relay);

/* These deliver the legs that are done, and fail if that does. The first waits while too many are under way. */
int relay_add(struct relay *relay, const struct leg *leg, const struct band *band,
	      const u32 *checksums);
int relay_poll(struct relay *relay);
int relay_drain(struct relay *relay);
/* The oldest that has not been delivered, or NULL. */
const struct leg *relay_oldest(const struct relay *relay);

#endif

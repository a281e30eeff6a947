/* SPDX-License-Identifier: GPL-2.0 */
/* What watching a title from its start costs, and how long admission keeps a title. */
#ifndef ADMISSION_PRICE_H
#define ADMISSION_PRICE_H

#include "admission/state.h"

/* It is freed with its last user. After the disks have changed, a title has an old one and a new. */
struct price {
	struct demand demand; /* shared by the bookings that start at byte 0 */
	struct need need;
	u32 users;
	u32 costing_changes; /* admission's, when it was worked out */
};

/* The price on today's disks, which is worked out for the first who asks. */
struct price *price_get(struct admission *admission, struct playable *title);
/* NULL is none. */
void price_put(struct price *price);

static inline bool price_is_old(const struct admission *admission, const struct price *price)
{
	return price && price->costing_changes != admission->costing_changes;
}

void playable_get(struct admission *admission, struct playable *title);
/* Gives up one of the title's users. After the last, the driver may free it. */
void playable_put(struct admission *admission, struct playable *title);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* A booking's part of the calendar's vectors for the pool and the links, for booking.c. */
#ifndef MODEL_HOLDING_H
#define MODEL_HOLDING_H

#include "model/calendar.h"

static inline u32 rounds_past(const struct calendar *calendar, const struct booking *booking)
{
	return MIN(MAX(calendar->now, booking->start) - booking->start,
		   booking->demand->rounds + booking->kept_rounds);
}

/* Whether it would leave @free_blocks in each round in which it holds any. */
bool holding_fits_pool(const struct calendar *calendar, const struct booking *booking,
		       u64 free_blocks);
bool holding_fits_link(const struct calendar *calendar, const struct booking *booking);
/* Negates as cell_add() does. */
void holding_add(struct calendar *calendar, const struct booking *booking, u32 negate);

#endif

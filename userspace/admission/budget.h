/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Making, moving or ending a booking takes as long as its title is. A request does that for itself,
 * once, when the driver has time for it. But a round may find thousands of streams that want it,
 * such as those who have all pressed play. So admission_run() has a budget for each round, and
 * spends it in slices. A seat that has to wait for its booking is read out of slack meanwhile.
 *
 * Admission reads no clock, so work is counted: a unit is one round or one charge of a demand that
 * is gone through. That takes under 100 instructions.
 */
#ifndef ADMISSION_BUDGET_H
#define ADMISSION_BUDGET_H

#include "admission/state.h"

/* Enough to book about 100 films of two hours. */
#define ROUND_WORK (4 << 20)
#define SLICE_WORK (96 << 10)
/* Looking after one stream as a round begins or ends. It counts against the slice alone. */
#define STREAM_WORK 512

/* Whether a booking may be made now. It first ends those that wait, whose room it may need. */
bool budget_allows_booking(struct admission *admission);
/* The same for work that can wait longer, and leaves half of the budget to the rest. */
bool budget_allows_repricing(struct admission *admission);
/* Takes over a stream's booking and its own demand, and gives back its rounds now or later. */
void budget_end_booking(struct admission *admission, struct stream *stream);
/* Gives back the rounds of the bookings that wait, for as long as the slice lasts. */
void budget_catch_up(struct admission *admission);

static inline bool budget_has_arrears(const struct admission *admission)
{
	return !TAILQ_EMPTY(&admission->budget.ended) && admission->budget.round_left > 0;
}

#endif

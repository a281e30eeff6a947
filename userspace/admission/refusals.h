/* SPDX-License-Identifier: GPL-2.0 */
/* What keeps the cost of a refusal from growing with its title, when a crowd is being refused. */
#ifndef ADMISSION_REFUSALS_H
#define ADMISSION_REFUSALS_H

#include "admission/state.h"

/* Keeps a title and its price for a round or two, since the next to ask may want the same. */
void refusals_keep_title(struct admission *admission, struct playable *title);
/* The calendar had no room for @need, and finding that out took so much @work. */
void refusals_note(struct admission *admission, const struct need *need, enum resource lacking,
		   u64 work);
/* What @need is taken to lack, if so many like it have failed in this round that it is not tried. */
enum resource refusals_foretell(const struct admission *admission, const struct need *need);
void refusals_begin_round(struct admission *admission);
void refusals_free(struct admission *admission);

#endif

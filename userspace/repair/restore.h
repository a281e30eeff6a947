/* SPDX-License-Identifier: GPL-2.0 */
/* Putting the titles into a new catalogue, from the cards on the disks. Each runs in a transaction. */
#ifndef REPAIR_RESTORE_H
#define REPAIR_RESTORE_H

#include "repair/recover.h"
#include "store/card.h"

/* Cards must come newest first, since the first to claim a name or a block keeps it. */
int restore_title(const struct store *store, struct card *card);
/* Tells the user that restore_title() has failed for good. */
void restore_report_loss(const struct card *card, struct recovery *recovery);

/* For format 1 and for format 2. Each sets @last_id to the highest that it has seen. */
int restore_from_slots(const struct store *store, struct recovery *recovery, s64 *last_id);
int restore_from_journal(const struct store *store, struct recovery *recovery, s64 *last_id);

#endif

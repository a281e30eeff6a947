/* SPDX-License-Identifier: GPL-2.0 */
/* Changing the roster: in the catalogue first, and then on the disks. */
#ifndef STORE_MEMBERSHIP_H
#define STORE_MEMBERSHIP_H

#include "store/store.h"

/* Brings the disks' copies of the journal and of the roster up to date. */
int membership_publish(struct store *store);
/*
 * Before titles change. It puts a new generation on the disks, by which an older copy of the
 * catalogue or of a disk is then known.
 */
int membership_begin_change(struct store *store);
/* Marks an unusable disk stale, so that an array with redundancy can be changed without it. */
int membership_exclude(struct store *store, u32 disk);
/*
 * The same for one that has failed a write, unless it is the last straw beside those that are @shunned. It
 * needs no disk: the others hear of it with the next change.
 */
int membership_condemn(struct store *store, u32 disk, const bool *shunned);
/* membership_begin_change() and membership_exclude(), for a change that concerns every disk. */
int membership_prepare(struct store *store);
/* The same for a lazy change, which after the first waits for nobody else's writes. */
int membership_prepare_lazy(struct store *store);
/* Fails if @disk takes writes, and @store has not been able to write to it. Runs in a transaction. */
int membership_check(const struct store *store, u32 disk);
/* Likewise, and records that @disk has had the change. */
int membership_confirm(const struct store *store, u32 disk);
int membership_check_room(const struct store *store, const struct label *label);
/*
 * Gives the bay of @label->index, which may be the next new one, to that label's disk, to be rebuilt. If @drop_missing,
 * the group's other unusable disks become stale. The label is not yet written.
 */
int membership_fill_bay(struct store *store, const struct label *label, bool drop_missing);
int membership_set_profile(struct store *store, u32 disk, const struct profile *profile);
/* Tells a daemon where a member is, and if @rebuilt, that it is whole. */
int membership_offer(struct store *store, u32 disk, bool rebuilt);
/*
 * If the group of @disk has as many others out as it can bear, or with no redundancy any, one of those.
 * Otherwise NO_DISK. Those that are @shunned count as out, unless that is NULL.
 */
u32 membership_last_straw(const struct store *store, u32 disk, const bool *shunned);

/* These are for other changes to the roster. The second ends the transaction that the first begins. */
int membership_begin(struct store *store, struct roster *roster);
int membership_commit(struct store *store, struct roster *roster, int err);
/* Catches up if the redundancy has changed, or a disk is leaving. Runs in a transaction. */
int membership_follow_shape(struct store *store);
/* After that: fails if a title was laid out before such a change. */
int membership_check_layout(const struct store *store, const struct descriptor *desc);

#endif

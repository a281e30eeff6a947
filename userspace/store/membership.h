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
/* Marks an unusable disk stale, so that a mirrored array can be changed without it. */
int membership_exclude(struct store *store, u32 disk);
/* Those two, for a change that concerns every disk. */
int membership_prepare(struct store *store);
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
/* Another disk of the same group that cannot be read, or NO_DISK. */
u32 membership_other_out(const struct store *store, u32 disk);

#endif

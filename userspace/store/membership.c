// SPDX-License-Identifier: GPL-2.0
#include "base/thread.h"
#include "base/error.h"
#include "store/journal_disk.h"
#include "store/locks.h"
#include "store/membership.h"
#include "store/progress.h"

#define CHANGED_MEANWHILE "disk %u has changed meanwhile; run the command again"

static bool holds_bay(const struct store *store, const struct roster *roster, u32 disk)
{
	return !uuid_compare(roster->bays[disk].uuid, store->members[disk].label.uuid);
}

struct labelling {
	const struct roster *roster;
	struct member *members[MAX_DISKS];
};

static int write_label(void *context, u32 item)
{
	const struct labelling *labelling = context;
	struct member *member = labelling->members[item];

	if (label_write(&member->device, &member->label, labelling->roster))
		return -1;
	member->generation = labelling->roster->generation;
	return 0;
}

static int write_labels(struct store *store, const struct roster *roster)
{
	struct labelling labelling = { roster };
	u32 count = 0;

	for (u32 i = 0; i < store->nr_disks; i++) {
		struct member *member = &store->members[i];

		if (!member->problem && member->generation < roster->generation &&
		    holds_bay(store, roster, i) && roster->bays[i].state != BAY_STALE)
			labelling.members[count++] = member;
	}
	return threads_run(write_label, &labelling, count);
}

/* The journal goes first, so that an upgrade gives no disk a label of format 2 until it has that. */
static int publish(void *context)
{
	struct store *store = context;
	struct roster roster;

	if (journal_push(store) || catalogue_get_roster(store->db, &roster))
		return -1;
	return write_labels(store, &roster);
}

/* The lock keeps an older roster from being written over a newer one. */
int membership_publish(struct store *store)
{
	return locks_with_labels(store->locks, publish, store);
}

u32 membership_last_straw(const struct store *store, u32 disk, const bool *shunned)
{
	u32 out = 0;

	for_each_disk(i, store_group(store, disk))
		if (i != disk &&
		    (store_is_out(store, i) ||
		     (shunned && shunned[i] && !store_is_gone(store, i))) &&
		    ++out >= store_failures(store))
			return i;
	return NO_DISK;
}

int membership_begin(struct store *store, struct roster *roster)
{
	int err = sql_begin(store->db);

	if (err)
		return -1;
	err = catalogue_get_roster(store->db, roster);
	if (!err && roster->nr_disks != store->nr_disks)
		err = fail(CHANGED_MEANWHILE, store->nr_disks);
	return err ? sql_end(store->db, err) : 0;
}

/* Starts a transaction in which @disk is still the one that @store knows. */
static int begin(struct store *store, u32 disk, struct roster *roster)
{
	int err = sql_begin(store->db);

	if (err)
		return -1;
	err = catalogue_get_roster(store->db, roster);
	if (!err &&
	    (disk < store->nr_disks ? !holds_bay(store, roster, disk) : roster->nr_disks != disk))
		err = fail(CHANGED_MEANWHILE, disk);
	return err ? sql_end(store->db, err) : 0;
}

static int save(struct store *store, struct roster *roster, int err)
{
	roster->generation++;
	return sql_end(store->db, err ?: catalogue_put_roster(store->db, roster)) ?:
		       store_reload(store);
}

int membership_commit(struct store *store, struct roster *roster, int err)
{
	return save(store, roster, err) ?: membership_publish(store);
}

int membership_begin_change(struct store *store)
{
	struct roster roster = {};

	if (store->changing)
		return membership_publish(store);
	if (sql_begin(store->db) ||
	    membership_commit(store, &roster, catalogue_get_roster(store->db, &roster)))
		return -1;
	store->changing = true;
	return 0;
}

/* Two processes that each miss another disk must not mark one too many. */
static int check_rest_of_group(const struct store *store, const struct roster *roster, u32 disk,
			       const bool *shunned)
{
	const struct redundancy redundancy = roster_redundancy(roster, &store->array.redundancy);
	u32 out = 0;

	for_each_disk(i, store_group(store, disk))
		if (i != disk && (roster->bays[i].state != BAY_OK || (shunned && shunned[i])) &&
		    roster->bays[i].tenure != TENURE_GONE &&
		    ++out >= redundancy_failures(&redundancy))
			return fail(CHANGED_MEANWHILE, i);
	return 0;
}

/* In the transaction that begin() has started, which this ends. */
static int make_stale(struct store *store, struct roster *roster, u32 disk, const bool *shunned)
{
	roster->bays[disk].state = BAY_STALE;
	if (save(store, roster,
		 check_rest_of_group(store, roster, disk, shunned) ?:
								     progress_end(store->db, disk)))
		return -1;
	notice("warning: going on without disk %u, which will need 'exedra replace'", disk);
	return 0;
}

int membership_condemn(struct store *store, u32 disk, const bool *shunned)
{
	struct roster roster;

	if (!store_failures(store))
		return fail("the array has no redundancy");
	if (begin(store, disk, &roster))
		return -1;
	return roster.bays[disk].state == BAY_STALE ? sql_end(store->db, 0) ?: store_reload(store) :
						      make_stale(store, &roster, disk, shunned);
}

int membership_exclude(struct store *store, u32 disk)
{
	u32 other = membership_last_straw(store, disk, NULL);
	struct roster roster;

	if (store_is_gone(store, disk) || store_target(store, disk))
		return 0;
	if (store->members[disk].unseen && store->roster.bays[disk].state != BAY_STALE)
		return fail(CHANGED_MEANWHILE, disk);
	if (!store_failures(store) || store->members[disk].cloned)
		return -1;
	if (other != NO_DISK)
		return fail(
			"disks %u and %u are both out, which leaves too few to stand in for them; see 'exedra status'",
			disk, other);
	if (store->roster.bays[disk].state == BAY_STALE)
		return 0;
	/* It may have been given its label since we looked. */
	if (locks_are_held(store->locks, LOCK_TASKS + disk))
		return fail(CHANGED_MEANWHILE, disk);
	if (begin(store, disk, &roster))
		return -1;
	return make_stale(store, &roster, disk, NULL) ?: membership_publish(store);
}

static int exclude_unusable(struct store *store)
{
	int err = 0;

	for (u32 disk = 0; disk < store->nr_disks && !err; disk++)
		err = membership_exclude(store, disk);
	return err;
}

int membership_prepare(struct store *store)
{
	return membership_begin_change(store) ?: exclude_unusable(store);
}

int membership_prepare_lazy(struct store *store)
{
	return (store->changing ? exclude_unusable : membership_prepare)(store);
}

int membership_follow_shape(struct store *store)
{
	struct roster roster;

	if (catalogue_get_roster(store->db, &roster))
		return -1;
	return roster_has_shape_of(&roster, &store->roster) ? 0 : store_reload(store);
}

int membership_check_layout(const struct store *store, const struct descriptor *desc)
{
	bool suits = !desc->bytes || redundancy_is_of(&store->redundancy, desc);

	for (u32 disk = 0; disk < desc->nr_disks; disk++)
		suits &= !desc->shares[disk].blocks ||
			 store->roster.bays[disk].tenure == TENURE_STAYING;
	return suits ? 0 : fail("the array has been reshaped meanwhile; run the command again");
}

int membership_check(const struct store *store, u32 disk)
{
	struct roster roster;

	if (catalogue_get_roster(store->db, &roster))
		return -1;
	if (roster.bays[disk].state == BAY_STALE ||
	    (holds_bay(store, &roster, disk) && store_target(store, disk)))
		return 0;
	return fail(CHANGED_MEANWHILE, disk);
}

int membership_confirm(const struct store *store, u32 disk)
{
	struct roster roster;
	u64 *least = &roster.bays[disk].least_generation;

	if (membership_check(store, disk) || catalogue_get_roster(store->db, &roster))
		return -1;
	if (store->members[disk].generation <= *least)
		return 0;
	*least = store->members[disk].generation;
	return catalogue_put_roster(store->db, &roster);
}

int membership_check_room(const struct store *store, const struct label *label)
{
	u64 needed = 0, least = 0;

	if (!store_has_slots(store) && space_least_blocks(store, label->index, &least))
		return -1;
	if (label->index < store->nr_disks &&
	    space_of(store)->end_of_used(store, label->index, &needed))
		return -1;
	needed = MAX(needed, label_first_block(label) + least);
	if (needed > label_end_block(label))
		return fail("the new disk is too small: it needs %" PRIu64 " bytes",
			    round_up(needed * BLOCK_BYTES, stride_bytes(&store->array)));
	return 0;
}

int membership_fill_bay(struct store *store, const struct label *label, bool drop_missing)
{
	struct disk_range group = store_group(store, label->index);
	struct roster roster;
	struct bay *bay = &roster.bays[label->index];
	int err;

	if (begin(store, label->index, &roster))
		return -1;
	err = drop_missing ? 0 : check_rest_of_group(store, &roster, label->index, NULL);
	for (u32 i = group.first; i < group.first + group.count && drop_missing; i++)
		if (!store_target(store, i))
			roster.bays[i].state = BAY_STALE;
	if (!err && label->index == roster.nr_disks)
		err = progress_save(store->db, TASK_RESTRIPE, &(struct progress){});
	roster.nr_disks = MAX(roster.nr_disks, label->index + 1);
	*bay = (struct bay){ .state = BAY_REBUILDING, .end_stride = label->end_stride };
	uuid_copy(bay->uuid, label->uuid);
	err = err ?: membership_check_room(store, label);
	err = err ?: space_put_disk(store->db, label);
	err = err ?: journal_forget_disk(store->db, label->index);
	return membership_commit(store, &roster,
				 err   ?:
					 progress_save(store->db, label->index,
						       &(struct progress){}));
}

int membership_set_profile(struct store *store, u32 disk, const struct profile *profile)
{
	struct roster roster;

	if (begin(store, disk, &roster))
		return -1;
	store->members[disk].label.profile = *profile;
	return membership_commit(store, &roster,
				 catalogue_put_disk(store->db, &store->members[disk].label));
}

int membership_offer(struct store *store, u32 disk, bool rebuilt)
{
	struct roster roster;
	int err = 0;

	if (begin(store, disk, &roster))
		return -1;
	roster_drop_spare(&roster, roster.bays[disk].uuid);
	if (rebuilt && roster.bays[disk].state == BAY_STALE) {
		err = fail(CHANGED_MEANWHILE, disk);
	} else if (rebuilt) {
		roster.bays[disk].state = BAY_OK;
		err = progress_end(store->db, disk);
	}
	return membership_commit(store, &roster,
				 err   ?:
					 catalogue_offer_disk(store->db, disk,
							      store->members[disk].device.path,
							      roster.generation + 1));
}

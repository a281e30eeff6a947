// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "base/units.h"
#include "repair/replace.h"
#include "repair/reshape.h"
#include "store/journal_disk.h"
#include "store/membership.h"
#include "store/progress.h"
#include "store/space.h"

static int check_groups(const struct store *store, const struct redundancy *wanted)
{
	if (!redundancy_is_sound(wanted, wanted->first_disks))
		return fail("an array that was made of one disk cannot be given redundancy");
	for (u32 disk = 0; disk < store->nr_disks; disk++)
		if (redundancy_partition(wanted, store->nr_disks, disk).first !=
		    store_partition(store, disk).first)
			return fail("its partitions are too small to have redundancy");
	return redundancy_check(wanted, store->nr_disks);
}

/* The disks that are leaving count as gone. */
static int check_roster(const struct store *store, const struct roster *roster)
{
	struct redundancy wanted = roster_redundancy(roster, &store->array.redundancy);
	const struct filling all = { &wanted, store->nr_disks, { 0, store->nr_disks } };
	u64 sizes[MAX_DISKS] = {}, fillable[MAX_DISKS], bytes;
	struct totals totals;

	for (u32 disk = 0; disk < store->nr_disks; disk++) {
		struct disk_space space;

		if (space_of(store)->measure(store, disk, &space))
			return -1;
		if (roster->bays[disk].tenure == TENURE_STAYING)
			sizes[disk] = space.size;
		else
			redundancy_set_gone(&wanted, disk);
	}
	if (check_groups(store, &wanted) || entries_totals(store->db, &totals))
		return -1;
	bytes = filling_capacity(&all, sizes, fillable) * BLOCK_BYTES;
	if (totals.bytes > bytes)
		return fail("the array would then hold %s, and its titles take %s; remove some",
			    size_text(bytes).text, size_text(totals.bytes).text);
	return 0;
}

static int begin(struct store *store, struct roster *roster)
{
	if (store_has_slots(store))
		return fail(HOW_TO_UPGRADE);
	return membership_begin(store, roster);
}

static int start(struct store *store, struct roster *roster, int err)
{
	err = err ?: check_roster(store, roster);
	return membership_commit(store, roster,
				 err   ?:
					 progress_save(store->db, TASK_RESTRIPE,
						       &(struct progress){}));
}

static int check_enough_disks_in(const struct store *store, u32 failures)
{
	for (u32 first = 0; first < store->nr_disks; first += store_group(store, first).count) {
		u32 out = 0;

		for_each_disk(disk, store_group(store, first))
			if (store_is_out(store, disk) && ++out > failures)
				return fail(
					"too many disks are out for that; see 'exedra status', and mend that first");
	}
	return 0;
}

/* Until the last title has moved, the array survives only what the weakest of its kinds does. */
int reshape_convert(struct store *store, const char *kind, const char *pieces)
{
	struct redundancy old, new;
	struct roster roster;
	int err;

	if (begin(store, &roster))
		return -1;
	old = roster_redundancy(&roster, &store->array.redundancy);
	new = old;
	err = redundancy_parse_kind(&new, kind, pieces);
	if (!err && new.kind == REDUNDANCY_NONE)
		err = fail(
			"an array can be converted to mirror, parity or parity2, and not to none");
	if (new.kind == old.kind && !pieces)
		new.stripe_pieces = old.stripe_pieces;
	if (new.kind != old.kind && redundancy_kind_failures(old.kind) == redundancy_failures(&old))
		new.former_kind = old.kind;
	roster_set_redundancy(&roster, &new);
	return start(store, &roster,
		     err ?: check_enough_disks_in(store, redundancy_failures(&new)));
}

int reshape_set_leaving(struct store *store, u32 disk, bool leaving)
{
	struct roster roster;
	struct bay *bay = &roster.bays[disk];
	int err = 0;

	if (begin(store, &roster))
		return -1;
	if (bay->tenure == TENURE_GONE)
		err = fail("disk %u has left the array", disk);
	else if (!leaving && bay->tenure == TENURE_STAYING)
		err = fail("disk %u is not leaving", disk);
	bay->tenure = leaving ? TENURE_LEAVING : TENURE_STAYING;
	return start(store, &roster, err);
}

/* Its bay gets a UUID that no disk has, so that the disk is a stranger even if it keeps its label. */
static int vacate(struct store *store, struct bay *bay, u32 disk)
{
	struct label label = store->members[disk].label;
	struct disk_space space;

	if (space_of(store)->measure(store, disk, &space))
		return -1;
	if (space.has_titles)
		return 1;
	bay->tenure = TENURE_GONE;
	bay->state = BAY_STALE;
	uuid_generate_random(bay->uuid);
	uuid_copy(label.uuid, bay->uuid);
	if (space_put_disk(store->db, &label) || journal_forget_disk(store->db, disk))
		return -1;
	return progress_end(store->db, disk);
}

int reshape_finish(struct store *store, const struct roster *planned)
{
	struct device leavers[MAX_DISKS] = {};
	struct roster roster;
	int err;

	if (membership_begin(store, &roster))
		return -1;
	err = roster.nr_disks == planned->nr_disks && roster_has_shape_of(&roster, planned) ?
		      0 :
		      fail("the array has been reshaped again meanwhile");
	for (u32 disk = 0; disk < roster.nr_disks && !err; disk++)
		if (roster.bays[disk].tenure == TENURE_LEAVING)
			err = vacate(store, &roster.bays[disk], disk);
	for (u32 disk = 0; disk < roster.nr_disks && !err; disk++) {
		if (planned->bays[disk].tenure != TENURE_LEAVING || store->members[disk].problem)
			continue;
		leavers[disk] = store->members[disk].device;
		store->members[disk].device = (struct device){};
		store_set_problem(store, disk, format_string("it has left"));
	}
	roster.former_kind = roster.kind;
	if (err > 0) {
		sql_end(store->db, -1);
		return 1;
	}
	err = membership_commit(store, &roster, err ?: progress_end(store->db, TASK_RESTRIPE));
	for (u32 disk = 0; disk < planned->nr_disks; disk++) {
		if (leavers[disk].path && !err && replace_release(&leavers[disk]))
			notice("warning: disk %u has left, but keeps its label: %s", disk,
			       error_message());
		device_close(&leavers[disk]);
	}
	return err;
}

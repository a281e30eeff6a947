// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "base/random.h"
#include "base/units.h"
#include "model/redundancy.h"

/* The replication paper finds little gain beyond this, and the calendar grows with it. */
#define DEFAULT_GROUP_DISKS 16
#define PAIR 2

const char *const redundancy_names[] = { "none", "mirror", NULL };
const char *const placement_names[] = { "deterministic", "random", NULL };
const char *const reservation_names[] = { "minimum", "mirroring", "dynamic", NULL };

int redundancy_parse(struct redundancy *redundancy, const struct redundancy_settings *settings,
		     u32 nr_disks)
{
	u64 bytes = 0;

	*redundancy = (struct redundancy){ .group_disks = DEFAULT_GROUP_DISKS };
	if (parse_choice("--redundancy", settings->kind, redundancy_names, &redundancy->kind) ||
	    parse_choice("--placement", settings->placement, placement_names,
			 &redundancy->placement) ||
	    parse_choice("--reservation", settings->reservation, reservation_names,
			 &redundancy->reservation) ||
	    parse_count("--replica-group", settings->group, PAIR, MAX_DISKS,
			&redundancy->group_disks) ||
	    parse_size("--decluster", settings->decluster, 0, MAX_STRIDE_BYTES, &bytes))
		return -1;
	if (bytes % BLOCK_BYTES)
		return fail("--decluster must be a multiple of 16K");
	redundancy->decluster_blocks = bytes / BLOCK_BYTES;
	return redundancy_is_sound(redundancy, nr_disks) ?
		       0 :
		       fail("a mirror needs at least two disks");
}

bool redundancy_is_sound(const struct redundancy *redundancy, u32 nr_disks)
{
	if (redundancy->kind == REDUNDANCY_NONE)
		return true;
	return redundancy->kind == REDUNDANCY_MIRROR && redundancy->placement <= PLACEMENT_RANDOM &&
	       redundancy->reservation <= RESERVATION_DYNAMIC && redundancy->group_disks >= PAIR &&
	       nr_disks >= PAIR;
}

bool redundancy_balances(const struct redundancy *redundancy)
{
	return redundancy->kind == REDUNDANCY_MIRROR &&
	       redundancy->reservation == RESERVATION_DYNAMIC;
}

bool redundancy_guarantees(const struct redundancy *redundancy)
{
	return redundancy->kind == REDUNDANCY_MIRROR && !redundancy_balances(redundancy);
}

void redundancy_warn(const struct redundancy *redundancy)
{
	static bool warned;

	if (!redundancy_balances(redundancy) || warned)
		return;
	warned = true;
	notice("warning: dynamic balancing gives up the guarantee under failure: if a disk fails, no data is lost, but viewers may stall");
}

/* Groups are as equal as can be, and none is a lone disk. */
static u32 count_groups(const struct redundancy *redundancy, u32 nr_disks)
{
	if (redundancy->kind == REDUNDANCY_NONE)
		return 1;
	return MAX(MIN(div_round_up(nr_disks, redundancy->group_disks), nr_disks / PAIR), 1);
}

struct replica_group redundancy_group(const struct redundancy *redundancy, u32 nr_disks, u32 disk)
{
	u32 groups = count_groups(redundancy, nr_disks), group = disk * groups / nr_disks;
	u32 first = div_round_up((u64)group * nr_disks, groups);

	return (struct replica_group){ first,
				       div_round_up((group + 1ULL) * nr_disks, groups) - first };
}

u32 redundancy_cases(const struct redundancy *redundancy, u32 nr_disks)
{
	if (redundancy->kind == REDUNDANCY_NONE || redundancy->reservation != RESERVATION_MINIMUM)
		return 1;
	return div_round_up(nr_disks, count_groups(redundancy, nr_disks));
}

/* Whose turn it is, among the other disks of its group, to take a disk's next copy. */
struct turn {
	u32 next;
	u32 round; /* of the disk's last piece, plus one */
};

/* What a disk reads in one round keeps together, unless it is declustered. */
static u32 choose_disk(const struct redundancy *redundancy, struct replica_group group,
		       const struct piece *piece, struct turn *turn, struct random *random)
{
	bool new_round = turn->round != piece->round + 1;

	if (new_round && redundancy->placement == PLACEMENT_RANDOM)
		turn->next = random_up_to(random, group.count - 1);
	else if (turn->round && (new_round || redundancy->decluster_blocks))
		turn->next = (turn->next + 1) % (group.count - 1);
	turn->round = piece->round + 1;
	return group.first + (piece->disk[PRIMARY] - group.first + 1 + turn->next) % group.count;
}

int redundancy_place(struct descriptor *desc, const struct redundancy *redundancy, u64 seed)
{
	struct random random = random_start(seed, 0);
	struct turn turns[MAX_DISKS] = {};
	struct piece *parts = NULL;
	u32 count = 0;

	if (redundancy->kind == REDUNDANCY_NONE)
		return 0;
	for (u32 i = 0; i < desc->nr_pieces; i++) {
		struct piece part = desc->pieces[i];
		u32 disk = part.disk[PRIMARY];
		struct replica_group group = redundancy_group(redundancy, desc->nr_disks, disk);

		for (u32 left = part.blocks; left; left -= part.blocks) {
			part.blocks = MIN(left, redundancy->decluster_blocks ?: left);
			part.disk[MIRROR] =
				choose_disk(redundancy, group, &part, &turns[disk], &random);
			parts = grow(parts, count, sizeof(*parts));
			parts[count++] = part;
		}
	}
	free(desc->pieces);
	desc->pieces = parts;
	desc->nr_pieces = count;
	return descriptor_index(desc);
}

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

	*redundancy =
		(struct redundancy){ .group_disks = DEFAULT_GROUP_DISKS, .first_disks = nr_disks };
	if (parse_choice("--redundancy", settings->kind, redundancy_names, &redundancy->kind) ||
	    parse_choice("--placement", settings->placement, placement_names,
			 &redundancy->placement) ||
	    parse_choice("--reservation", settings->reservation, reservation_names,
			 &redundancy->reservation) ||
	    parse_count("--replica-group", settings->group, PAIR, MAX_DISKS,
			&redundancy->group_disks) ||
	    parse_count("--partition", settings->partition, 1, MAX_DISKS,
			&redundancy->partition_disks) ||
	    parse_size("--decluster", settings->decluster, 0, MAX_STRIDE_BYTES, &bytes))
		return -1;
	if (bytes % BLOCK_BYTES)
		return fail("--decluster must be a multiple of 16K");
	if (settings->partition && settings->group)
		return fail(
			"each partition is a replica group; give --partition or --replica-group");
	redundancy->decluster_blocks = bytes / BLOCK_BYTES;
	redundancy->group_disks = redundancy->partition_disks ?: redundancy->group_disks;
	return redundancy_is_sound(redundancy, nr_disks) ?
		       0 :
		       fail("a mirror needs at least two disks in each group");
}

bool redundancy_is_sound(const struct redundancy *redundancy, u32 nr_disks)
{
	if (redundancy->first_disks != nr_disks)
		return false;
	if (redundancy->kind == REDUNDANCY_NONE)
		return true;
	return redundancy->kind == REDUNDANCY_MIRROR && redundancy->placement <= PLACEMENT_RANDOM &&
	       redundancy->reservation <= RESERVATION_DYNAMIC && redundancy->group_disks >= PAIR &&
	       nr_disks >= PAIR;
}

u32 redundancy_copies(const struct redundancy *redundancy)
{
	return redundancy->kind == REDUNDANCY_MIRROR ? COPIES : 1;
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

/* Groups are as equal as can be, and no mirrored one is a lone disk. */
static u32 count_groups(const struct redundancy *redundancy)
{
	u32 disks = redundancy->first_disks;

	if (redundancy->kind == REDUNDANCY_NONE)
		return redundancy->partition_disks ?
			       div_round_up(disks, redundancy->partition_disks) :
			       1;
	return MAX(MIN(div_round_up(disks, redundancy->group_disks), disks / PAIR), 1);
}

struct disk_range redundancy_group(const struct redundancy *redundancy, u32 nr_disks, u32 disk)
{
	u64 groups = count_groups(redundancy), disks = redundancy->first_disks;
	u64 group = disk < disks ? disk * groups / disks : groups - 1;
	u32 first = div_round_up(group * disks, groups);
	u32 end = group + 1 < groups ? div_round_up((group + 1) * disks, groups) : nr_disks;

	return (struct disk_range){ first, end - first };
}

struct disk_range redundancy_partition(const struct redundancy *redundancy, u32 nr_disks, u32 disk)
{
	return redundancy->partition_disks ? redundancy_group(redundancy, nr_disks, disk) :
					     (struct disk_range){ 0, nr_disks };
}

/* The first group is the largest, unless the last has grown. */
u32 redundancy_cases(const struct redundancy *redundancy, u32 nr_disks)
{
	if (redundancy->kind == REDUNDANCY_NONE || redundancy->reservation != RESERVATION_MINIMUM)
		return 1;
	return MAX(redundancy_group(redundancy, nr_disks, 0).count,
		   redundancy_group(redundancy, nr_disks, nr_disks - 1).count);
}

/* Whose turn it is, among the other disks of its group, to take a disk's next copy. */
struct turn {
	u32 *others; /* in the order of the cycle, so a faster disk comes more often */
	u32 count, next;
	u32 round; /* of the disk's last piece, plus one */
};

static void list_others(struct turn *turn, const struct mix *mix, struct disk_range group, u32 disk)
{
	u32 own = 0;

	while (mix->cycle[own] != disk)
		own++;
	turn->others = allocate(mix->length, sizeof(*turn->others));
	for (u32 i = 1; i < mix->length; i++) {
		u32 other = mix->cycle[(own + i) % mix->length];

		if (other != disk && other - group.first < group.count)
			turn->others[turn->count++] = other;
	}
}

/* What a disk reads in one round keeps together, unless it is declustered. */
static u32 choose_disk(const struct redundancy *redundancy, const struct piece *piece,
		       struct turn *turn, struct random *random)
{
	bool new_round = turn->round != piece->round + 1;

	if (new_round && redundancy->placement == PLACEMENT_RANDOM)
		turn->next = random_below(random, turn->count);
	else if (turn->round && (new_round || redundancy->decluster_blocks))
		turn->next = turn->next + 1 < turn->count ? turn->next + 1 : 0;
	turn->round = piece->round + 1;
	return turn->others[turn->next];
}

int redundancy_place(struct descriptor *desc, const struct redundancy *redundancy,
		     const struct mix *mix, u64 seed)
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

		if (!turns[disk].others) {
			list_others(&turns[disk], mix,
				    redundancy_group(redundancy, desc->nr_disks, disk), disk);
			/* A title may be too short to go round, so it goes on where one like it would have stopped. */
			turns[disk].next = seed * div_round_up(desc->nr_pieces, mix->length) %
					   MAX(turns[disk].count, 1);
		}
		for (u32 left = part.blocks; left; left -= part.blocks) {
			part.blocks = MIN(left, redundancy->decluster_blocks ?: left);
			part.disk[MIRROR] = choose_disk(redundancy, &part, &turns[disk], &random);
			parts = grow(parts, count, sizeof(*parts));
			parts[count++] = part;
		}
	}
	for (u32 i = 0; i < desc->nr_disks; i++)
		free(turns[i].others);
	free(desc->pieces);
	desc->pieces = parts;
	desc->nr_pieces = count;
	return descriptor_index(desc);
}

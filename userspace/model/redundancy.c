// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "base/random.h"
#include "base/units.h"
#include "model/redundancy.h"

/* The replication paper finds little gain beyond this, and the calendar grows with it. */
#define DEFAULT_GROUP_DISKS 16
#define PAIR 2
/* Each piece more saves less space than the last, and adds as much to the reads after a failure. */
#define PARITY_PIECES 5
#define PARITY2_PIECES 6

const char *const redundancy_names[] = { "none", "mirror", "parity", "parity2", NULL };
const char *const placement_names[] = { "deterministic", "random", NULL };
const char *const reservation_names[] = { "minimum", "mirroring", "dynamic", NULL };

int redundancy_parse_kind(struct redundancy *redundancy, const char *kind, const char *pieces)
{
	static const u32 usual[REDUNDANCIES] = { 1, 1, PARITY_PIECES, PARITY2_PIECES };

	if (parse_choice("the redundancy", kind, redundancy_names, &redundancy->kind))
		return -1;
	if (pieces && !redundancy_parities(redundancy))
		return fail("--stripe-pieces needs a redundancy of parity or parity2");
	redundancy->stripe_pieces = usual[redundancy->kind];
	return parse_count("--stripe-pieces", pieces, PAIR, MAX_STRIPE_PIECES,
			   &redundancy->stripe_pieces);
}

int redundancy_parse(struct redundancy *redundancy, const struct redundancy_settings *settings,
		     u32 nr_disks)
{
	u64 bytes = 0;

	*redundancy =
		(struct redundancy){ .group_disks = DEFAULT_GROUP_DISKS, .first_disks = nr_disks };
	if (redundancy_parse_kind(redundancy, settings->kind, settings->pieces) ||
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
	redundancy->former_kind = redundancy->kind;
	if (redundancy_parities(redundancy) && (settings->placement || settings->decluster))
		return fail(
			"--placement and --decluster are for a mirror; parity is always declustered");
	return redundancy_check(redundancy, nr_disks);
}

/* Parity over one piece would be a mirror. */
int redundancy_check(const struct redundancy *redundancy, u32 nr_disks)
{
	u32 parities = redundancy_parities(redundancy);
	u32 least = redundancy->kind == REDUNDANCY_NONE ? 1 : PAIR + parities;
	struct disk_range group;

	if (parities && redundancy->reservation == RESERVATION_MIRRORING)
		return fail("parity takes a reservation of minimum or dynamic, not mirroring");
	for (u32 first = 0; first < nr_disks; first += group.count) {
		group = redundancy_group(redundancy, nr_disks, first);
		if (redundancy_members(redundancy, group) >= least &&
		    redundancy->group_disks >= least)
			continue;
		if (redundancy->kind == REDUNDANCY_MIRROR)
			return fail("a mirror needs at least two disks in each group");
		return fail("%s needs at least %u disk%s in each group",
			    parities ? redundancy_names[redundancy->kind] : "an array", least,
			    least > 1 ? "s" : "");
	}
	return 0;
}

bool redundancy_is_sound(const struct redundancy *redundancy, u32 nr_disks)
{
	if (redundancy->first_disks != nr_disks)
		return false;
	if (redundancy->kind == REDUNDANCY_NONE)
		return true;
	return redundancy->kind < REDUNDANCIES && redundancy->placement <= PLACEMENT_RANDOM &&
	       redundancy->reservation <= RESERVATION_DYNAMIC && redundancy->group_disks >= PAIR &&
	       nr_disks >= PAIR;
}

bool redundancy_balances(const struct redundancy *redundancy)
{
	return redundancy->kind != REDUNDANCY_NONE &&
	       redundancy->reservation == RESERVATION_DYNAMIC;
}

bool redundancy_guarantees(const struct redundancy *redundancy)
{
	return redundancy_failures(redundancy) && !redundancy_balances(redundancy);
}

void redundancy_warn(const struct redundancy *redundancy)
{
	static bool warned;

	if (!redundancy_balances(redundancy) || warned)
		return;
	warned = true;
	notice("warning: dynamic balancing gives up the guarantee under failure: if a disk fails, no data is lost, but viewers may stall");
}

/* Groups are as equal as can be, and no protected one is a lone disk. */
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

u32 redundancy_members(const struct redundancy *redundancy, struct disk_range disks)
{
	u32 count = 0;

	for_each_disk(disk, disks)
		count += !redundancy_is_gone(redundancy, disk);
	return count;
}

u32 redundancy_stripe_pieces(const struct redundancy *redundancy, u32 disks)
{
	u32 most = redundancy_parities(redundancy) ? redundancy->stripe_pieces : 1;

	return MIN(most, disks - MIN(disks, redundancy_kind_failures(redundancy->kind)));
}

double redundancy_overhead(const struct redundancy *redundancy, u32 nr_disks, u32 disk)
{
	u32 members = redundancy_members(redundancy, redundancy_group(redundancy, nr_disks, disk));

	return 1 + (double)redundancy_kind_failures(redundancy->kind) /
			   MAX(redundancy_stripe_pieces(redundancy, members), 1);
}

/* Each read of a disk that has failed is reserved on all the other units of its stripe. */
double redundancy_failure_load(const struct redundancy *redundancy, u32 nr_disks, u32 disk)
{
	u32 members = redundancy_members(redundancy, redundancy_group(redundancy, nr_disks, disk));
	u32 failures = redundancy_kind_failures(redundancy->kind);
	u32 width = redundancy_stripe_pieces(redundancy, members) + failures;

	return members > 1 ? 1 + (double)failures * (width - 1) / (members - 1) : 1;
}

bool redundancy_is_of(const struct redundancy *redundancy, const struct descriptor *desc)
{
	return desc->mirrored == (redundancy->kind == REDUNDANCY_MIRROR) &&
	       desc->parities == redundancy_parities(redundancy);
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

	if (redundancy->kind != REDUNDANCY_MIRROR)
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

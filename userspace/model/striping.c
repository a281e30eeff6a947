// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/error.h"
#include "base/units.h"
#include "model/smoothing.h"
#include "model/strides.h"
#include "model/striping.h"

#define MAX_GROUP_ROUNDS 64
/* Each round of this costs every viewer up to a round of buffers. */
#define SMOOTHING_ROUNDS 3

static const char *const plain_names[] = {
	[STRIPING_AUTO] = "auto",	  [STRIPING_VARIABLE] = "variable",
	[STRIPING_SMOOTHED] = "smoothed", [STRIPING_MERGING] = "merging",
	[STRIPING_GROUPING] = "grouping", [STRIPING_STAGGERED] = "staggered",
};

/* Every policy reads whole units, once a period, and at most so many at once. */
struct rule {
	u32 unit_blocks;
	u32 period_rounds;
	u64 most_units;
	enum { DISK_PER_PERIOD, DISK_PER_UNIT, CYCLE_PER_PERIOD, GROUP_PER_PERIOD } turns;
	u32 smoothing_periods;
};

static const char *after(const char *text, const char *prefix)
{
	return strncmp(text, prefix, strlen(prefix)) ? NULL : text + strlen(prefix);
}

bool striping_has_blocks(struct striping striping)
{
	return striping.kind == STRIPING_FIXED || striping.kind == STRIPING_EQUAL;
}

static int parse_blocks(const char *what, const char *text, u32 *blocks)
{
	u64 bytes = 0;

	if (parse_size(what, text, BLOCK_BYTES, MAX_STRIDE_BYTES, &bytes))
		return -1;
	if (bytes % BLOCK_BYTES)
		return fail("%s must be a multiple of 16K, such as %lluK", what,
			    round_up(bytes, BLOCK_BYTES) / KIB);
	*blocks = bytes / BLOCK_BYTES;
	return 0;
}

int striping_parse(const char *text, struct striping *striping)
{
	if (!text)
		return 0;
	*striping = (struct striping){};
	for (; striping->kind < ARRAY_SIZE(plain_names); striping->kind++)
		if (!strcmp(text, plain_names[striping->kind]))
			return 0;
	if (after(text, "group:")) {
		striping->kind = STRIPING_GROUP;
		return parse_count("group:G", after(text, "group:"), 1, MAX_GROUP_ROUNDS,
				   &striping->grain);
	}
	if (after(text, "equal:")) {
		striping->kind = STRIPING_EQUAL;
		return parse_blocks("equal:SIZE", after(text, "equal:"), &striping->grain);
	}
	if (!after(text, "fixed:"))
		return fail("there is no striping '%s': choose " STRIPING_HELP, text);
	striping->kind = STRIPING_FIXED;
	return parse_blocks("fixed:SIZE", after(text, "fixed:"), &striping->grain);
}

struct striping_text striping_text(struct striping striping)
{
	struct striping_text result;

	if (striping_has_blocks(striping))
		snprintf(result.text, sizeof(result.text), "%s:%lluK",
			 striping.kind == STRIPING_FIXED ? "fixed" : "equal",
			 striping.grain * BLOCK_BYTES / KIB);
	else if (striping.kind == STRIPING_GROUP)
		snprintf(result.text, sizeof(result.text), "group:%u", striping.grain);
	else
		snprintf(result.text, sizeof(result.text), "%s", plain_names[striping.kind]);
	return result;
}

int striping_check(struct striping striping, const struct geometry *geometry)
{
	if (striping_has_blocks(striping) && striping.grain > geometry->stride_blocks)
		return fail(
			"%s is larger than the stride of %s: use a smaller block, or an array with a larger --stride",
			striping_text(striping).text,
			size_text(geometry->stride_blocks * BLOCK_BYTES).text);
	return 0;
}

bool striping_weighs_disks(struct striping striping)
{
	return striping.kind == STRIPING_EQUAL || striping.kind == STRIPING_MERGING ||
	       striping.kind == STRIPING_GROUPING || striping.kind == STRIPING_STAGGERED;
}

static struct rule rule_of_units(u32 unit_blocks, u64 stride, const struct mix *mix)
{
	for (u32 i = mix->disks.first; i < mix->disks.first + mix->disks.count; i++)
		unit_blocks = MIN(unit_blocks, mix->piece_blocks[i] ?: unit_blocks);
	return (struct rule){ unit_blocks, 1, stride / unit_blocks * mix->disks.count,
			      DISK_PER_UNIT };
}

/* No disk reads more than a stride in a round, which keeps a request to two extents. */
static struct rule rule_of(struct striping striping, const struct geometry *geometry,
			   const struct mix *mix)
{
	u64 stride = geometry->stride_blocks;

	switch (striping.kind) {
	case STRIPING_FIXED:
	case STRIPING_EQUAL:
		return rule_of_units(striping.grain, stride, mix);
	case STRIPING_GROUP:
		return (struct rule){ 1, striping.grain, stride, DISK_PER_PERIOD };
	case STRIPING_SMOOTHED:
		return (struct rule){ 1, 1, stride, DISK_PER_PERIOD, SMOOTHING_ROUNDS };
	case STRIPING_MERGING:
		return (struct rule){ 1, 1, stride, CYCLE_PER_PERIOD, SMOOTHING_ROUNDS };
	case STRIPING_GROUPING:
	case STRIPING_STAGGERED:
		/* A round for each disk of a group, so that a viewer still costs one seek a round. */
		return (struct rule){ 1, mix->group_disks, stride * mix->group_disks,
				      GROUP_PER_PERIOD };
	default:
		return (struct rule){ 1, 1, stride, DISK_PER_PERIOD };
	}
}

/*
 * The units that must have been read by the end of each period. What exceeds
 * a period's limit moves to the one before it.
 */
static u64 *units_due(const struct sequence *sequence, const struct rule *rule, u32 periods)
{
	u64 *due = allocate(periods, sizeof(*due));
	u64 bytes = 0;

	for (u32 i = 0; i < sequence->rounds; i++) {
		bytes += sequence->round_bytes[i];
		due[i / rule->period_rounds] = div_round_up(bytes, rule->unit_blocks * BLOCK_BYTES);
	}
	for (u32 i = periods - 1; i > 0; i--)
		if (due[i] - due[i - 1] > rule->most_units)
			due[i - 1] = due[i] - rule->most_units;
	return due;
}

static void add_piece(struct descriptor *desc, u32 round, u64 first_block, u64 end_block, u32 disk)
{
	desc->pieces = grow(desc->pieces, desc->nr_pieces, sizeof(*desc->pieces));
	desc->pieces[desc->nr_pieces++] = (struct piece){
		.round = round,
		.blocks = MIN(end_block, desc->blocks) - first_block,
		.disk = { disk, NO_DISK },
	};
}

/* The pieces of the units from @unit to @end, which are read in @period. */
static void add_period(struct descriptor *desc, const struct rule *rule, const struct mix *mix,
		       u32 first, u32 period, u64 unit, u64 end)
{
	u32 round = period * rule->period_rounds, turn = first + period, parts[MAX_DISKS];
	struct disk_range disks = mix->disks;

	switch (rule->turns) {
	case DISK_PER_UNIT:
		for (; unit < end; unit++)
			add_piece(desc, round, unit * rule->unit_blocks,
				  (unit + 1) * rule->unit_blocks,
				  mix->cycle[(first + unit) % mix->length]);
		break;
	case DISK_PER_PERIOD:
		add_piece(desc, round, unit, end, disks.first + turn % disks.count);
		break;
	case CYCLE_PER_PERIOD:
		add_piece(desc, round, unit, end, mix->cycle[turn % mix->length]);
		break;
	case GROUP_PER_PERIOD:
		mix_split(mix, turn % mix->nr_groups, end - unit, desc->stride_blocks, parts);
		for (u32 rank = 0; rank < mix->group_disks; unit += parts[rank++])
			if (parts[rank])
				add_piece(desc, round, unit, unit + parts[rank],
					  mix_member(mix, turn % mix->nr_groups, rank));
		break;
	}
}

/* Each fragment is read a round after the one before it, unless it is due sooner. */
static void stagger(struct descriptor *desc)
{
	u32 period_round = UINT32_MAX, rank = 0;

	for (struct piece *piece = desc->pieces; piece < desc->pieces + desc->nr_pieces; piece++) {
		u32 due = descriptor_round_of(desc, piece->first_block * BLOCK_BYTES) +
			  desc->lead_rounds;

		rank = piece->round == period_round ? rank + 1 : 0;
		period_round = piece->round;
		piece->round = MIN(period_round + rank, due);
	}
}

/* Joins the units into pieces of each disk's own size. The next goes to the disk that is furthest behind. */
static void deal_pieces(struct descriptor *desc, const struct mix *mix, u32 first)
{
	const struct disk_range disks = mix->disks;
	double reached[MAX_DISKS] = {};
	u32 count = 0;

	/* The fastest disks take their turns from @first on, as they would alone. The others are spread evenly. */
	for (u32 rank = 0; rank < disks.count; rank++) {
		u32 disk = mix->order[rank];
		double phase = rank < mix->fastest ?
				       (double)((rank + mix->fastest - first) % mix->fastest) /
					       mix->fastest :
				       strides_spread(first, rank);

		reached[disk] = phase * mix->piece_blocks[disk] / mix->parts[disk];
	}
	for (u32 unit = 0; unit < desc->nr_pieces;) {
		struct piece piece = desc->pieces[unit++];
		u32 disk = disks.first;

		for (u32 i = disks.first; i < disks.first + disks.count; i++)
			disk = reached[i] < reached[disk] ? i : disk;
		while (unit < desc->nr_pieces && piece.blocks < mix->piece_blocks[disk])
			piece.blocks += desc->pieces[unit++].blocks;
		piece.disk[PRIMARY] = disk;
		reached[disk] += piece.blocks / mix->parts[disk];
		desc->pieces[count++] = piece;
	}
	desc->nr_pieces = count;
}

/* Returns false if the title would have to be read too far ahead. */
static bool cut(struct descriptor *desc, const struct sequence *sequence, const struct rule *rule,
		const struct mix *mix, u32 first)
{
	u32 periods = div_round_up(sequence->rounds, rule->period_rounds);
	u64 *due = units_due(sequence, rule, periods);
	u64 lead = due[0] ? (due[0] - 1) / rule->most_units : 0;
	u64 *totals, unit = 0;

	if (lead * rule->period_rounds > MAX_LEAD_ROUNDS) {
		free(due);
		return false;
	}
	due = resize(due, lead + periods, sizeof(*due));
	memmove(due + lead, due, periods * sizeof(*due));
	for (u32 i = 0; i < lead; i++)
		due[i] = (i + 1) * rule->most_units;
	totals = smooth(due, lead + periods, rule->smoothing_periods);

	for (u32 i = 0; i < lead + periods; unit = totals[i++])
		if (totals[i] > unit)
			add_period(desc, rule, mix, first, i, unit, totals[i]);
	desc->lead_rounds = lead * rule->period_rounds;
	free(totals);
	free(due);
	return true;
}

static int too_fast(const struct sequence *sequence, const struct geometry *geometry,
		    struct striping striping, const struct mix *mix)
{
	u64 request = sequence_peak(sequence) * (u64)rule_of(striping, geometry, mix).period_rounds;
	u64 stride_mib = div_round_up(request + BLOCK_BYTES, MIB);

	error_set(
		"it needs up to %s in a round, more than %s striping can read in strides of %s: use %s",
		size_text(sequence_peak(sequence)).text, striping_text(striping).text,
		size_text(geometry->stride_blocks * BLOCK_BYTES).text,
		striping_has_blocks(striping) ? "more disks" : "--striping auto");
	if (stride_mib * MIB > MAX_STRIDE_BYTES)
		return -1;
	return fail("%s, or an array with a --stride of %" PRIu64 "M", error_message(), stride_mib);
}

int striping_lay_out(struct descriptor *desc, const struct sequence *sequence,
		     const struct geometry *geometry, struct striping striping,
		     const struct mix *mix, u32 first)
{
	const struct rule rule = rule_of(striping, geometry, mix);
	u64 blocks = div_round_up(sequence_bytes(sequence), BLOCK_BYTES);

	*desc = (struct descriptor){
		.round_ms = geometry->round_ms,
		.stride_blocks = geometry->stride_blocks,
		.nr_disks = geometry->nr_disks,
		.blocks = blocks,
	};
	if (!blocks || blocks > INT32_MAX || sequence->rounds > MAX_TITLE_ROUNDS)
		return fail("a title needs at least one byte, and at most 32T and %u rounds",
			    MAX_TITLE_ROUNDS);
	if (striping_check(striping, geometry))
		return -1;
	if (!cut(desc, sequence, &rule, mix, first))
		return too_fast(sequence, geometry, striping, mix);
	if (mix_has_unlike_pieces(mix))
		deal_pieces(desc, mix, first);
	desc->sequence.rounds = sequence->rounds;
	desc->sequence.round_bytes =
		duplicate(sequence->round_bytes, sequence->rounds, sizeof(u32));
	desc->shares = allocate(desc->nr_disks, sizeof(*desc->shares));
	if (descriptor_index(desc))
		return -1;
	if (striping.kind == STRIPING_STAGGERED)
		stagger(desc);
	return 0;
}

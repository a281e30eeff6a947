// SPDX-License-Identifier: GPL-2.0
#include "model/binding.h"

bool binding_fits(const struct descriptor *last, const struct descriptor *next)
{
	return !(last->bytes % BLOCK_BYTES) && last->footage.end_byte == next->footage.first_byte &&
	       !footage_copied_bytes(&next->footage, next->bytes) &&
	       last->mirrored == next->mirrored && last->parities == next->parities;
}

/* A round that a seal has cut in two is in both segments. */
static void add_rounds(struct sequence *sequence, const struct descriptor *segment)
{
	u32 first = segment->footage.first_round;

	while (sequence->rounds < first + segment->sequence.rounds) {
		sequence->round_bytes = grow(sequence->round_bytes, sequence->rounds, sizeof(u32));
		sequence->round_bytes[sequence->rounds++] = 0;
	}
	for (u32 i = 0; i < segment->sequence.rounds; i++)
		sequence->round_bytes[first + i] += segment->sequence.round_bytes[i];
}

static void add_segment(struct descriptor *reel, const struct descriptor *segment)
{
	const struct footage *footage = &segment->footage;

	add_rounds(&reel->sequence, segment);
	reel->unscheduled |= segment->unscheduled;
	for (u32 i = 0; i < segment->nr_pieces; i++) {
		reel->pieces = grow(reel->pieces, reel->nr_pieces, sizeof(*reel->pieces));
		reel->pieces[reel->nr_pieces] = segment->pieces[i];
		reel->pieces[reel->nr_pieces++].round = 0;
	}
	for (u32 i = 0; i < segment->nr_sets; i++) {
		reel->sets = grow(reel->sets, reel->nr_sets, sizeof(*reel->sets));
		reel->sets[reel->nr_sets++] = segment->sets[i];
	}
	for (u32 i = 0; i < footage->nr_cuts; i++)
		footage_add_cut(&reel->footage, footage->cuts[i]);
	reel->footage.end_byte = footage->end_byte;
	reel->footage.end_ms = footage->end_ms;
	reel->footage.end_media_ms = footage->end_media_ms;
	reel->footage.ends_whole = footage->ends_whole;
}

/* On each disk the mirrors, if there are any, follow all the rest. */
static void add_places(struct descriptor *reel, const struct descriptor *segment, enum copy copy)
{
	u32 mirrors[MAX_DISKS] = {};

	for (u32 i = 0; i < segment->nr_pieces && segment->mirrored; i++)
		mirrors[segment->pieces[i].disk[MIRROR]] += segment->pieces[i].blocks;
	for (u32 disk = 0; disk < segment->nr_disks; disk++) {
		const struct share *share = &segment->shares[disk];
		u32 rest = share->blocks - mirrors[disk];

		share_copy(&reel->shares[disk], share, copy == MIRROR ? rest : 0,
			   copy == MIRROR ? mirrors[disk] : rest);
	}
}

static void gather_checksums(struct descriptor *reel, const struct descriptor *segments, u32 count)
{
	u32 *of_data, *of_parity;

	reel->checksums = allocate(descriptor_checksums(reel), sizeof(u32));
	of_data = reel->checksums;
	of_parity = reel->checksums + reel->blocks;
	for (const struct descriptor *each = segments; each < segments + count; each++) {
		of_data = mempcpy(of_data, each->checksums, each->blocks * sizeof(u32));
		of_parity = mempcpy(of_parity, each->checksums + each->blocks,
				    each->parity_blocks * sizeof(u32));
	}
}

int binding_join(struct descriptor *reel, const struct descriptor *segments, u32 count,
		 u32 nr_disks)
{
	*reel = (struct descriptor){ segments->round_ms,
				     segments->stride_blocks,
				     .shares = allocate(nr_disks, sizeof(*reel->shares)),
				     .nr_disks = nr_disks,
				     .footage = segments->footage,
				     .parities = segments->parities };
	reel->footage.loose = false;
	reel->footage.nr_cuts = 0;
	reel->footage.cuts = NULL;
	for (u32 i = 0; i < count; i++)
		add_segment(reel, &segments[i]);
	if (descriptor_index(reel))
		return -1;
	for (struct piece *piece = reel->pieces; piece < reel->pieces + reel->nr_pieces; piece++)
		piece->round = descriptor_round_of(reel, piece->first_block * BLOCK_BYTES);
	for (int copy = 0; copy < COPIES; copy++)
		for (u32 i = 0; i < count; i++)
			add_places(reel, &segments[i], copy);
	gather_checksums(reel, segments, count);
	return 0;
}

/* SPDX-License-Identifier: GPL-2.0 */
/* Seeded titles for the model's tests. */
#ifndef SELFTESTS_TITLES_H
#define SELFTESTS_TITLES_H

#include "model/layout.h"
#include "model/strides.h"
#include "unit.h"

static inline u32 random_below(u32 limit)
{
	return limit ? random() % limit : 0;
}

/* Bursts, silences and ordinary rounds. */
static inline struct sequence random_sequence(u32 rounds, u32 typical_bytes)
{
	struct sequence sequence = { allocate(rounds, sizeof(u32)), rounds };

	for (u32 i = 0; i < rounds; i++)
		if (random_below(8) || !i)
			sequence.round_bytes[i] =
				1 + random_below(typical_bytes * (random_below(9) ? 2 : 6));
	return sequence;
}

static inline struct striping random_striping(void)
{
	struct striping striping = { random_below(STRIPING_GROUP + 1), 1 + random_below(3) };

	if (striping.kind == STRIPING_FIXED || striping.kind == STRIPING_EQUAL)
		striping.grain = 1 + random_below(40);
	return striping;
}

/* On disks that are alike. */
static inline int lay_out(struct descriptor *desc, const struct sequence *sequence,
			  const struct geometry *geometry, struct striping *striping,
			  u32 first_disk)
{
	static struct profile alike[MAX_DISKS];
	const struct costing costing = { alike, .nr_disks = geometry->nr_disks, .pool_bytes = GIB };

	for (u32 i = 0; i < geometry->nr_disks; i++)
		profile_from_model(&alike[i], "cheetah", 0);
	return layout_title(desc, sequence, geometry, &costing, striping,
			    (struct disk_range){ 0, geometry->nr_disks }, NULL, first_disk);
}

static inline void give_strides(struct descriptor *desc)
{
	for (u32 disk = 0; disk < desc->nr_disks; disk++) {
		struct share *share = &desc->shares[disk];
		struct stride_map map;

		stride_map_init(&map, 1, 2000);
		share->nr_spans = 0;
		stride_map_allocate(&map, share, desc->stride_blocks, random());
		stride_map_free(&map);
	}
	free(desc->checksums);
	desc->checksums = allocate(desc->blocks, sizeof(u32));
}

static inline void random_title(struct descriptor *desc, u32 nr_disks, u32 most_rounds)
{
	const struct geometry geometry = { DEFAULT_ROUND_MS, 2 * MIB / BLOCK_BYTES, nr_disks };
	int err;

	do {
		struct sequence sequence = random_sequence(1 + random_below(most_rounds), 600000);
		struct striping striping = random_striping();

		err = lay_out(desc, &sequence, &geometry, &striping, random_below(nr_disks));
		free(sequence.round_bytes);
	} while (err);
	give_strides(desc);
}

#endif

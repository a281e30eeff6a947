// SPDX-License-Identifier: GPL-2.0
/* The size of the reads that a stored title is cut into when it is served. */
#include "model/sizing.h"
#include "titles.h"

#define DISKS 4

static struct profile profiles[DISKS];

static struct costing costing_of(const char *fast, const char *slow, u64 pool_bytes)
{
	for (u32 i = 0; i < DISKS; i++)
		profile_from_model(&profiles[i], i < DISKS / 2 ? fast : slow, 0);
	return (struct costing){ profiles, .nr_disks = DISKS, .pool_bytes = pool_bytes };
}

/* An hour at @rate, laid out with no thought of the pool that it is then served from. */
static void store(struct descriptor *desc, struct costing costing, u32 rate)
{
	const struct geometry geometry = {
		DEFAULT_ROUND_MS,
		strides_default_bytes(profiles, DISKS, DEFAULT_ROUND_MS) / BLOCK_BYTES, DISKS
	};
	struct sequence sequence = sequence_even(3600ULL * rate, rate);

	costing.pool_bytes = GIB;
	assert_int_equal(layout_title(desc, &sequence, &geometry, &costing, &(struct striping){},
				      (struct disk_range){ 0, DISKS }, NULL, 0),
			 0);
	free(sequence.round_bytes);
}

static u64 mean_read_kib(const struct descriptor *desc, const struct costing *costing, u32 disk)
{
	struct descriptor cut;
	u64 reads = 0;

	sizing_cut(&cut, desc, costing);
	for (u32 i = 0; i < cut.nr_pieces; i++)
		reads += cut.pieces[i].disk[PRIMARY] == disk;
	sizing_free(&cut);
	return desc->shares[disk].blocks * BLOCK_BYTES / KIB / MAX(reads, 1);
}

static void reads_are_longer_with_more_memory_or_a_faster_title(void **state)
{
	const struct {
		u64 pool, rate, read_kib;
	} cases[] = { { 4 * GIB, 625000, 7300 },
		      { GIB, 625000, 2200 },
		      { 32 * GIB, 625000, 16100 },
		      { 4 * GIB, 16000, 610 },
		      { 4 * GIB, 5000000, 16300 } };

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		const struct costing costing = costing_of("nearline", "nearline", cases[i].pool);
		struct descriptor desc;

		store(&desc, costing, cases[i].rate);
		assert_in_range(mean_read_kib(&desc, &costing, 0), cases[i].read_kib * 95 / 100,
				cases[i].read_kib * 105 / 100);
		descriptor_free(&desc);
	}
}

static void a_slow_disk_does_not_shorten_the_reads_of_a_fast_one(void **state)
{
	const struct costing costing = costing_of("nearline", "cheetah", 32 * GIB);
	struct descriptor desc;

	store(&desc, costing, 625000);
	assert_in_range(mean_read_kib(&desc, &costing, 0), 15000, 16384);
	assert_in_range(mean_read_kib(&desc, &costing, DISKS - 1), 1800, 2048);
	descriptor_free(&desc);
}

static void a_cut_title_has_the_same_blocks_each_read_in_time_and_no_sooner(void **state)
{
	u32 added = 0;

	for (u32 seed = 0; seed < 200; seed++) {
		struct costing costing = costing_of("cheetah", "cheetah", (1 + seed % 64) * MIB);
		struct descriptor desc, cut;

		srandom(seed);
		random_title(&desc, DISKS, 100);
		sizing_cut(&cut, &desc, &costing);
		added += cut.nr_pieces - desc.nr_pieces;
		for (u32 block = 0; block < desc.blocks; block++) {
			const struct piece *whole = &desc.pieces[descriptor_piece_of(&desc, block)];
			const struct piece *part = &cut.pieces[descriptor_piece_of(&cut, block)];
			struct extent stored = descriptor_extent(&desc, whole, PRIMARY, block, 1);
			struct extent served = descriptor_extent(&cut, part, PRIMARY, block, 1);

			assert_memory_equal(&stored, &served, sizeof(stored));
			assert_in_range(part->round, whole->round,
					descriptor_round_of(&desc, block * BLOCK_BYTES) +
						desc.lead_rounds);
			assert_true(part == cut.pieces || part->round >= part[-1].round);
		}
		sizing_free(&cut);
		descriptor_free(&desc);
	}
	assert_true(added > 500);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(reads_are_longer_with_more_memory_or_a_faster_title),
		cmocka_unit_test(a_slow_disk_does_not_shorten_the_reads_of_a_fast_one),
		cmocka_unit_test(a_cut_title_has_the_same_blocks_each_read_in_time_and_no_sooner),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

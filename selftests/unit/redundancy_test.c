// SPDX-License-Identifier: GPL-2.0
/* Where copies go, and what is reserved for them. */
#include "model/calendar.h"
#include "titles.h"

#define ROUND_BYTES (40 * BLOCK_BYTES)

static void steady_title(struct descriptor *desc, u32 disks, u32 rounds,
			 const struct redundancy *redundancy)
{
	const struct geometry geometry = { DEFAULT_ROUND_MS, 1000 * ROUND_BYTES / BLOCK_BYTES,
					   disks };
	struct sequence sequence = { allocate(rounds, sizeof(u32)), rounds };
	struct striping striping = { STRIPING_VARIABLE };
	struct costing costing = { .redundancy = *redundancy };

	costing.redundancy.first_disks = disks;
	for (u32 i = 0; i < rounds; i++)
		sequence.round_bytes[i] = ROUND_BYTES;
	assert_int_equal(layout_title(desc, &sequence, &geometry, &costing, &striping,
				      (struct disk_range){ 0, disks }, NULL, 0),
			 0);
	give_strides(desc);
	free(sequence.round_bytes);
}

static void groups_cover_the_array_and_none_is_a_lone_disk(void **state)
{
	for (u32 disks = 2; disks <= MAX_DISKS; disks++) {
		for (u32 most = 2; most <= 20; most++) {
			const struct redundancy redundancy = { REDUNDANCY_MIRROR,
							       .group_disks = most,
							       .first_disks = disks };
			u32 first = 0;

			for (u32 disk = 0; disk < disks; disk++) {
				struct disk_range group =
					redundancy_group(&redundancy, disks, disk);

				assert_int_equal(group.first, first);
				assert_in_range(group.count, 2, MAX(most, 3));
				assert_true(group.count <= redundancy_cases(&redundancy, disks));
				first += disk + 1 == first + group.count ? group.count : 0;
			}
			assert_int_equal(first, disks);
		}
	}
}

static void deterministic_placement_is_the_papers(void **state)
{
	const struct redundancy redundancy = { REDUNDANCY_MIRROR, .group_disks = 16 };
	struct descriptor desc;

	steady_title(&desc, 4, 40, &redundancy);
	for (u32 i = 0; i < desc.nr_pieces; i++)
		assert_int_equal(desc.pieces[i].disk[MIRROR], (i % 4 + 1 + i / 4 % 3) % 4);
	descriptor_free(&desc);
}

static void random_placement_uses_every_other_disk_of_the_group(void **state)
{
	const struct redundancy redundancy = { REDUNDANCY_MIRROR, PLACEMENT_RANDOM,
					       .group_disks = 4 };
	u32 counts[8][8] = {};
	struct descriptor desc;

	steady_title(&desc, 8, 2400, &redundancy);
	for (u32 i = 0; i < desc.nr_pieces; i++)
		counts[desc.pieces[i].disk[PRIMARY]][desc.pieces[i].disk[MIRROR]]++;
	for (u32 from = 0; from < 8; from++)
		for (u32 to = 0; to < 8; to++)
			if (from == to || from / 4 != to / 4)
				assert_int_equal(counts[from][to], 0);
			else
				assert_in_range(counts[from][to], 70, 130);
	descriptor_free(&desc);
}

/* The time reserved on each of four disks in the first round of one viewer. */
static void first_round(struct redundancy redundancy, u32 viewers, u32 out, u32 *us)
{
	struct profile profiles[4];
	struct costing costing = { profiles, ACCOUNTING_PAPER, redundancy, 4 };
	struct capacity capacity = { .buffer_blocks = INT32_MAX,
				     .nr_interfaces = 1,
				     .network_kib = { INT32_MAX } };
	struct calendar calendar;
	struct playback playback;
	struct descriptor desc;
	struct demand demand;

	costing.redundancy.first_disks = 4;
	for (int i = 0; i < 4; i++)
		profile_from_model(&profiles[i], "cheetah", 0);
	capacity_set_disks(&capacity, &costing, DEFAULT_ROUND_MS);
	calendar_init(&calendar, &capacity);
	calendar.out[out] = true;
	steady_title(&desc, 4, 12, &redundancy);
	/* Viewer i starts at the piece on disk i whose copy is on disk 3. */
	for (u32 i = 0; i < viewers; i++) {
		struct booking booking = { &demand };

		playback_init(&playback, &desc, (8 - 3 * i) * ROUND_BYTES, desc.bytes);
		demand_init(&demand, &playback, &costing);
		assert_int_equal(calendar_admit(&calendar, &booking, 1), RESOURCE_NONE);
		booking_free(&booking);
		demand_free(&demand);
	}
	for (u32 i = 0; i < 4; i++)
		us[i] = calendar_disk_us(&calendar, 0, i);
	descriptor_free(&desc);
	calendar_free(&calendar);
}

static void each_reservation_keeps_what_it_says(void **state)
{
	/* Two track seeks and mean rotations, and 640K at 11.3 MB/s. */
	const u32 read = 7940 + 57997, none = 4;
	struct redundancy redundancy = { REDUNDANCY_MIRROR, .group_disks = 16 };
	u32 us[4];

	first_round(redundancy, 3, none, us);
	assert_memory_equal(us, ((u32[]){ read, read, read, read }), sizeof(us));
	redundancy.reservation = RESERVATION_MIRRORING;
	first_round(redundancy, 3, none, us);
	assert_memory_equal(us, ((u32[]){ read, read, read, 3 * read }), sizeof(us));
	redundancy.reservation = RESERVATION_DYNAMIC;
	first_round(redundancy, 3, 1, us);
	assert_memory_equal(us, ((u32[]){ read, 0, read, read }), sizeof(us));
}

static void a_declustered_copy_is_spread_and_its_primary_is_one_request(void **state)
{
	const struct redundancy redundancy = { REDUNDANCY_MIRROR, .group_disks = 16,
					       .decluster_blocks = 20 };
	const u32 half = 7940 + 28999;
	u32 us[4];

	first_round(redundancy, 1, 4, us);
	assert_int_equal(us[0], 7940 + 2 * 28999);
	assert_int_equal(us[1] + us[2] + us[3], 2 * half);
	assert_int_equal(MAX(us[1], us[2]), half);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(groups_cover_the_array_and_none_is_a_lone_disk),
		cmocka_unit_test(deterministic_placement_is_the_papers),
		cmocka_unit_test(random_placement_uses_every_other_disk_of_the_group),
		cmocka_unit_test(each_reservation_keeps_what_it_says),
		cmocka_unit_test(a_declustered_copy_is_spread_and_its_primary_is_one_request),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

// SPDX-License-Identifier: GPL-2.0
/* Sharing titles among disks of unlike size. */
#include "titles.h"

#define FILM_ROUND_BYTES 2500000

struct node {
	struct profile profiles[MAX_DISKS];
	struct costing costing;
	struct geometry geometry;
	struct room room;
	u64 titles;
};

/* @gibibytes ends with a zero. */
static struct node *node_new(const char *redundancy, const u32 *gibibytes)
{
	static struct node node;
	u32 disks;

	node = (struct node){};
	for (disks = 0; gibibytes[disks]; disks++) {
		profile_from_model(&node.profiles[disks], "nearline", 0);
		node.room.size[disks] = gibibytes[disks] * GIB / BLOCK_BYTES;
		node.room.free[disks] = node.room.size[disks];
	}
	node.costing = (struct costing){ node.profiles, .nr_disks = disks, .pool_bytes = 4 * GIB };
	node.geometry = (struct geometry){ DEFAULT_ROUND_MS, 16 * MIB / BLOCK_BYTES, disks };
	assert_int_equal(redundancy_parse(&node.costing.redundancy,
					  &(struct redundancy_settings){ redundancy }, disks),
			 0);
	return &node;
}

/* Sets the @blocks that it takes of each disk. */
static int add_title(struct node *node, u64 bytes, u64 *blocks)
{
	struct sequence sequence = sequence_even(bytes, FILM_ROUND_BYTES);
	struct striping striping = { STRIPING_EQUAL, 4 * MIB / BLOCK_BYTES };
	struct descriptor desc;
	int err = layout_title(&desc, &sequence, &node->geometry, &node->costing, &striping,
			       (struct disk_range){ 0, node->geometry.nr_disks }, &node->room,
			       ++node->titles);

	for (u32 i = 0; i < desc.nr_pieces && !err; i++)
		assert_int_not_equal(desc.pieces[i].disk[PRIMARY], desc.pieces[i].disk[MIRROR]);
	for (u32 i = 0; i < desc.nr_disks && !err; i++) {
		blocks[i] = desc.shares[i].blocks;
		assert_in_range(blocks[i], 0, node->room.free[i]);
		node->room.free[i] -= blocks[i];
	}
	descriptor_free(&desc);
	free(sequence.round_bytes);
	return err;
}

/* Returns how many GiB it has taken when it first refuses a title. */
static u64 fill(struct node *node, u64 most_bytes)
{
	u64 blocks[MAX_DISKS], held = 0, bytes;

	while (!add_title(node, bytes = 1 + random() * most_bytes / RAND_MAX, blocks))
		held += bytes;
	assert_refused(-1, "the array is full");
	return held / GIB;
}

static void any_mix_of_sizes_holds_nearly_all_that_is_possible(void **state)
{
	static const struct {
		const char *redundancy;
		u32 gibibytes[9];
		u32 possible;
	} cases[] = {
		{ "mirror", { 2048, 4096, 8192, 14336 }, 14336 },
		{ "mirror", { 200, 400, 1400 }, 600 },
		{ "mirror", { 100, 100, 100, 400, 400 }, 550 },
		{ "mirror", { 900, 100, 200, 300, 100, 100, 100, 100 }, 950 },
		{ "none", { 200, 400, 800, 1400 }, 2800 },
	};

	srandom(1);
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_in_range(fill(node_new(cases[i].redundancy, cases[i].gibibytes), 4 * GIB),
				cases[i].possible * 99 / 100, cases[i].possible);
}

static void so_does_a_library_of_small_files(void **state)
{
	srandom(2);
	assert_in_range(fill(node_new("mirror", (u32[]){ 20, 40, 80, 140, 0 }), 20 * MIB), 138,
			140);
}

static void a_title_is_shared_by_speed_while_that_wastes_no_space(void **state)
{
	struct node *node = node_new("none", (u32[]){ 200, 1400, 0 });
	u64 blocks[MAX_DISKS] = {};

	while (node->room.free[0] > node->room.size[0] / 2 + GIB / BLOCK_BYTES) {
		assert_int_equal(add_title(node, GIB, blocks), 0);
		assert_in_range(blocks[0], blocks[1] * 98 / 100, blocks[1] * 102 / 100);
	}
	while (node->room.free[0] > node->room.size[0] / 4)
		assert_int_equal(add_title(node, GIB, blocks), 0);
	assert_in_range(blocks[0], 1, blocks[1] / 3);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(any_mix_of_sizes_holds_nearly_all_that_is_possible),
		cmocka_unit_test(so_does_a_library_of_small_files),
		cmocka_unit_test(a_title_is_shared_by_speed_while_that_wastes_no_space),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

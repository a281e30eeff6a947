// SPDX-License-Identifier: GPL-2.0
/* Reads that have a second copy, on disks that fail. No test polls while the module acts. */
#include "pattern.h"

#define MIRRORED .flags = EXEDRA_READ_MIRRORED, .mirror_disk = 1
#define CHANGE(number, index) TRY(self->fd, number, exedra_disk_id, .disk = (index))

static bool is_bypassed(array_t *self, __u32 disk)
{
	struct exedra_disk_stats stats = { sizeof(stats), 0, disk };

	return !try(self->fd, EXEDRA_DISK_STATS, &stats) && stats.state & EXEDRA_DISK_BYPASSED;
}

TEST_F(array, an_error_is_retried_on_the_mirror_within_the_round)
{
	struct exedra_event event;

	ASSERT_TRUE(write_pattern(self->disk[1]));
	ASSERT_EQ(0, set_fault(0, "dead", "1"));
	ASSERT_EQ(0, PUSH(.blocks = 20, .round = 3, .sector = 800, MIRRORED, .mirror_sector = 8));
	sleep_until(self, 5 * ROUND_NS);
	event = next_event(self, 0);
	EXPECT_TRUE(holds_pattern(self, event, 4096));
	EXPECT_EQ(3, round_of(self, event));
	EXPECT_EQ(1, event.disk);
	EXPECT_EQ(EXEDRA_EVENT_RETRIED, event.flags);
	EXPECT_FALSE(is_bypassed(self, 0));

	ASSERT_EQ(0, set_fault(1, "dead", "1"));
	ASSERT_EQ(0, PUSH(.blocks = 20, MIRRORED));
	EXPECT_EQ(-EIO, next_event(self, 5).status);
}

TEST_F(array, a_hung_read_moves_and_never_lands_in_a_block_that_is_in_use)
{
	struct exedra_event moved, rest;

	ASSERT_TRUE(write_pattern(self->disk[1]));
	ASSERT_EQ(0, set_fault(0, "hung", "1"));
	/* Disk 0 has zeroes there. */
	ASSERT_EQ(0, PUSH(.blocks = 8, .round = 3, .sector = 1 << 20, MIRRORED));
	sleep_until(self, 5 * ROUND_NS);
	moved = next_event(self, 0);
	EXPECT_EQ(3, round_of(self, moved));
	EXPECT_TRUE(is_bypassed(self, 0));
	EXPECT_EQ(EBUSY, CHANGE(EXEDRA_DISK_REMOVE, 0));

	ASSERT_EQ(0, PUSH(.blocks = POOL - 16, MIRRORED));
	rest = next_event(self, 5);
	ASSERT_EQ(0, PUSH(.blocks = 1, MIRRORED));
	EXPECT_EQ(-ENOBUFS, next_event(self, 5).status);
	ASSERT_EQ(0, set_fault(0, "hung", "0"));
	EXPECT_EQ(0, next_event(self, 2).stream);
	EXPECT_TRUE(holds_pattern(self, moved, 0));
	EXPECT_TRUE(holds_pattern(self, rest, 0));
	ASSERT_EQ(0, PUSH(.blocks = 8, MIRRORED));
	EXPECT_EQ(8, next_event(self, 5).blocks);
}

TEST_F(array, a_slow_disk_is_bypassed_until_it_is_restored)
{
	ASSERT_EQ(0, set_fault(0, "slow_percent", "900"));
	ASSERT_EQ(0, PUSH(.blocks = 20, .round = 2, MIRRORED));
	ASSERT_EQ(0, PUSH(.blocks = 1, .round = 6, MIRRORED));
	EXPECT_EQ(2, round_of(self, next_event(self, 9)));
	EXPECT_EQ(1, next_event(self, 9).disk);
	ASSERT_EQ(0, set_fault(0, "slow_percent", "0"));
	ASSERT_EQ(0, CHANGE(EXEDRA_DISK_RESTORE, 0));
	ASSERT_EQ(0, PUSH(.blocks = 20, MIRRORED));
	EXPECT_EQ(0, next_event(self, 5).disk);
	EXPECT_FALSE(is_bypassed(self, 0));
}

TEST_F(array, a_disk_that_stands_by_is_read_only_when_the_other_falls_behind)
{
	struct exedra_disk_stats stats = { sizeof(stats) };
	struct exedra_event event;

	ASSERT_EQ(0, CHANGE(EXEDRA_DISK_STAND_BY, 0));
	ASSERT_EQ(0, try(self->fd, EXEDRA_DISK_STATS, &stats));
	EXPECT_EQ(EXEDRA_DISK_SCHEDULED | EXEDRA_DISK_BYPASSED | EXEDRA_DISK_STANDING_BY,
		  stats.state);
	ASSERT_EQ(0, PUSH(.blocks = 1, MIRRORED));
	EXPECT_EQ(1, next_event(self, 5).disk);
	ASSERT_EQ(0, set_fault(1, "hung", "1"));
	ASSERT_EQ(0, PUSH(.blocks = 1, MIRRORED));
	event = next_event(self, 2);
	EXPECT_EQ(1, event.blocks);
	EXPECT_EQ(0, event.disk);
	EXPECT_TRUE(is_bypassed(self, 1));
}

TEST_F(array, a_slow_disk_with_no_mirror_is_waited_for)
{
	ASSERT_EQ(0, set_fault(0, "slow_percent", "2000"));
	ASSERT_EQ(0, PUSH(.blocks = 20));
	EXPECT_EQ(20, next_event(self, 9).blocks);
	EXPECT_FALSE(is_bypassed(self, 0));
}

TEST_F(array, a_read_from_the_last_round_goes_before_this_rounds_sweep)
{
	int rank = 0;

	ASSERT_EQ(0, set_fault(0, "hung", "1"));
	ASSERT_EQ(0, CHANGE(EXEDRA_DISK_BYPASS, 1));
	ASSERT_EQ(0, PUSH(.blocks = 1, .round = 2, .cookie = 1, MIRRORED));
	for (__u64 i = 1; i <= 30; i++)
		ASSERT_EQ(0, PUSH(.blocks = 1, .round = 3, .disk = 1, .sector = i << 18));
	sleep_until(self, 3 * ROUND_NS + 1000000);
	ASSERT_EQ(0, CHANGE(EXEDRA_DISK_RESTORE, 1));
	ASSERT_EQ(0, CHANGE(EXEDRA_DISK_BYPASS, 0));
	while (rank < 30 && next_event(self, 5).cookie != 1)
		rank++;
	EXPECT_LE(rank, EXEDRA_MAX_STUCK_READS);
	for (; rank < 30; rank++)
		EXPECT_EQ(1, next_event(self, 5).blocks);
}

TEST_F(array, a_removed_disk_leaves_no_read_that_names_it)
{
	struct exedra_disk_add add = { sizeof(add), .fd = self->disk[0], .bytes_per_s = 11300000,
				       .disk = 9 };

	ASSERT_EQ(0, PUSH(.blocks = 1, .round = 3));
	ASSERT_EQ(0, PUSH(.blocks = 1, .round = 3, MIRRORED));
	ASSERT_EQ(0, PUSH(.blocks = 1, .round = 5, .disk = 1, .flags = EXEDRA_READ_MIRRORED));
	ASSERT_EQ(0, CHANGE(EXEDRA_DISK_REMOVE, 0));
	EXPECT_EQ(ENODEV, PUSH(.blocks = 1));
	EXPECT_EQ(-ENODEV, next_event(self, 0).status);
	ASSERT_EQ(0, try(self->fd, EXEDRA_DISK_ADD, &add));
	EXPECT_EQ(0, add.disk);
	EXPECT_EQ(1, next_event(self, 5).disk);
	ASSERT_EQ(0, set_fault(1, "dead", "1"));
	EXPECT_EQ(-EIO, next_event(self, 5).status);
}

TEST_F(array, bad_mirrors_and_disk_numbers_are_refused)
{
	const unsigned long calls[] = { EXEDRA_DISK_BYPASS, EXEDRA_DISK_RESTORE, EXEDRA_DISK_REMOVE,
					EXEDRA_DISK_STAND_BY };

	EXPECT_EQ(EINVAL, PUSH(.blocks = 1, .mirror_disk = 1));
	EXPECT_EQ(EINVAL, PUSH(.blocks = 1, .mirror_sector = 8));
	EXPECT_EQ(EINVAL, PUSH(.blocks = 1, .disk = 1, MIRRORED));
	EXPECT_EQ(EINVAL, PUSH(.blocks = 1, MIRRORED, .mirror_sector = 1));
	EXPECT_EQ(ERANGE, PUSH(.blocks = 1, MIRRORED, .mirror_sector = -8ULL));
	EXPECT_EQ(ENODEV, PUSH(.blocks = 1, .flags = EXEDRA_READ_MIRRORED, .mirror_disk = 2));
	for (size_t i = 0; i < ARRAY_SIZE(calls); i++) {
		EXPECT_EQ(ENODEV, CHANGE(calls[i], 2));
		EXPECT_EQ(ENODEV, CHANGE(calls[i], UINT32_MAX));
		EXPECT_EQ(EINVAL, TRY(self->fd, calls[i], exedra_disk_id, .reserved = 1));
	}
}

TEST_F(array, a_hung_disk_keeps_neither_the_caller_nor_the_other_disks)
{
	int next = open("/dev/exedra", O_RDONLY);

	ASSERT_EQ(0, set_fault(0, "hung", "1"));
	ASSERT_EQ(0, PUSH(.blocks = 1));
	ASSERT_EQ(0, next_event(self, 2).stream);
	munmap((void *)self->pool, self->setup.map_bytes);
	self->pool = NULL;
	ASSERT_EQ(self->fd, dup2(next, self->fd));
	close(next);

	ASSERT_EQ(0, set_up(self->fd, ROUND_NS, BLOCK, POOL));
	EXPECT_EQ(0, add_disk(self->fd, self->disk[1]));
	EXPECT_EQ(EBUSY, add_disk(self->fd, self->disk[0]));
	ASSERT_EQ(0, set_fault(0, "hung", "0"));
	sleep(1);
	EXPECT_EQ(0, add_disk(self->fd, self->disk[0]));
}

#define REBUILDABLE .flags = EXEDRA_READ_REBUILDABLE
#define GROUP(index, number, count) \
	TRY(self->fd, EXEDRA_DISK_GROUP, exedra_disk_group, .disk = (index), .group = (number), \
	    .losses = (count))

TEST_F(array, a_hung_disks_rebuildable_reads_come_back_within_the_round_whatever_their_own)
{
	struct exedra_event event;

	ASSERT_EQ(0, GROUP(0, 1, 1));
	ASSERT_EQ(0, set_fault(0, "hung", "1"));
	ASSERT_EQ(0, PUSH(.blocks = 8, .round = 3, REBUILDABLE));
	ASSERT_EQ(0, PUSH(.blocks = 8, .round = 9, REBUILDABLE));
	ASSERT_EQ(0, PUSH(.blocks = 1, .round = 4));
	sleep_until(self, 5 * ROUND_NS);
	for (int i = 0; i < 2; i++) {
		event = next_event(self, 0);
		EXPECT_EQ(-ETIMEDOUT, event.status);
		EXPECT_EQ(0, event.blocks);
		EXPECT_EQ(3, round_of(self, event));
	}
	EXPECT_TRUE(is_bypassed(self, 0));
	ASSERT_EQ(0, set_fault(0, "hung", "0"));
	EXPECT_EQ(1, next_event(self, 5).blocks);
}

TEST_F(array, a_slow_disk_is_waited_for_if_its_group_cannot_spare_it)
{
	ASSERT_EQ(0, GROUP(0, 1, 1) ?: GROUP(1, 1, 1) ?: CHANGE(EXEDRA_DISK_BYPASS, 1));
	ASSERT_EQ(0, set_fault(0, "slow_percent", "2000"));
	ASSERT_EQ(0, PUSH(.blocks = 20, REBUILDABLE));
	EXPECT_EQ(20, next_event(self, 9).blocks);
	ASSERT_EQ(0, GROUP(1, 2, 1));
	ASSERT_EQ(0, PUSH(.blocks = 20, REBUILDABLE));
	EXPECT_EQ(-ETIMEDOUT, next_event(self, 9).status);
}

TEST_F(array, a_disk_of_a_group_that_keeps_its_pace_may_sweep_for_over_a_round)
{
	struct exedra_event event = {};

	ASSERT_EQ(0, CHANGE(EXEDRA_DISK_REMOVE, 0));
	ASSERT_EQ(0, TRY(self->fd, EXEDRA_DISK_ADD, exedra_disk_add, .fd = self->disk[0],
			 .bytes_per_s = 11300000, .access_ns = 8000000));
	ASSERT_EQ(0, GROUP(0, 1, 1));
	for (__u64 i = 1; i <= 56; i++)
		ASSERT_EQ(0, PUSH(.blocks = 1, .round = 2, .sector = i << 16, REBUILDABLE));
	for (int i = 0; i < 56; i++) {
		event = next_event(self, 9);
		EXPECT_EQ(1, event.blocks);
	}
	EXPECT_GT(event.done_ns, self->setup.epoch_ns + 3 * ROUND_NS + ROUND_NS / 4);
	EXPECT_FALSE(is_bypassed(self, 0));
}

TEST_F(array, bad_groups_and_a_read_with_two_other_ways_are_refused)
{
	EXPECT_EQ(ENODEV, GROUP(2, 1, 1));
	EXPECT_EQ(EINVAL, TRY(self->fd, EXEDRA_DISK_GROUP, exedra_disk_group, .reserved = 1));
	EXPECT_EQ(EINVAL, PUSH(.blocks = 1, .mirror_disk = 1,
			       .flags = EXEDRA_READ_MIRRORED | EXEDRA_READ_REBUILDABLE));
}

TEST_HARNESS_MAIN

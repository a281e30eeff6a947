// SPDX-License-Identifier: GPL-2.0
/* What the module does with good calls. */
#include "pattern.h"

TEST_F(array, data_arrives_from_both_sector_sizes)
{
	for (__u32 disk = 0; disk < 2; disk++) {
		struct exedra_event event;

		ASSERT_TRUE(write_pattern(self->disk[disk]));
		ASSERT_EQ(0, PUSH(.disk = disk, .sector = disk ? 8 : 1, .blocks = 20, .cookie = 5));
		event = next_event(self, 5);
		EXPECT_EQ(disk, event.disk);
		EXPECT_EQ(self->stream, event.stream);
		EXPECT_TRUE(holds_pattern(self, event, disk ? 4096 : 512));
	}
}

/* Blocks may be smaller than a page, as large, or larger. The second read is a copy of the first. */
TEST(every_size_of_block_gets_the_right_bytes)
{
	for (__u32 bytes = EXEDRA_MIN_BLOCK_BYTES; bytes <= sizeof(pattern) / 4; bytes *= 4) {
		array_t array = { .fd = open("/dev/exedra", O_RDONLY), .stream = 1 },
			*self = &array;
		const __u32 blocks = sizeof(pattern) / bytes - 1;
		int disk = open(DISK_4K, O_RDWR | O_DIRECT);

		array.setup = (struct exedra_setup){ sizeof(array.setup), 0, ROUND_NS, bytes,
						     2 * blocks + 1 };
		ASSERT_TRUE(write_pattern(disk));
		ASSERT_EQ(0, try(array.fd, EXEDRA_SETUP, &array.setup));
		array.pool = mmap(NULL, array.setup.map_bytes, PROT_READ, MAP_SHARED, array.fd, 0);
		ASSERT_NE(MAP_FAILED, array.pool);
		array.chain = (const __u32 *)(array.pool + array.setup.chain_offset);
		ASSERT_EQ(0, add_disk(array.fd, disk));
		ASSERT_EQ(0, TRY(array.fd, EXEDRA_STREAM_OPEN, exedra_stream_id));
		ASSERT_EQ(0, PUSH(.blocks = 1, .round = 2));
		ASSERT_EQ(0, PUSH(.blocks = blocks, .round = 2, .sector = 8));
		ASSERT_EQ(0, PUSH(.blocks = blocks, .round = 2, .sector = 8));
		EXPECT_TRUE(holds_pattern(self, next_event(self, 9), 0));
		EXPECT_TRUE(holds_pattern(self, next_event(self, 9), 4096));
		EXPECT_TRUE(holds_pattern(self, next_event(self, 9), 4096));
		munmap((void *)array.pool, array.setup.map_bytes);
		close(array.fd);
		close(disk);
	}
}

TEST_F(array, no_pool_shows_what_another_has_read)
{
	static const uint8_t zeroes[POOL * BLOCK];

	ASSERT_TRUE(write_pattern(self->disk[0]));
	ASSERT_EQ(0, PUSH(.blocks = POOL));
	ASSERT_TRUE(holds_pattern(self, next_event(self, 5), 0));
	/* First beside that array, and then in the memory that it has left. */
	for (int i = 0; i < 2; i++) {
		int fd = open("/dev/exedra", O_RDONLY);
		const uint8_t *pool;

		ASSERT_EQ(0, set_up(fd, ROUND_NS, BLOCK, POOL));
		pool = mmap(NULL, self->setup.map_bytes, PROT_READ, MAP_SHARED, fd, 0);
		ASSERT_NE(MAP_FAILED, pool);
		EXPECT_EQ(0, memcmp(pool, zeroes, sizeof(zeroes)));
		EXPECT_EQ(0, memcmp(pool + sizeof(zeroes), zeroes,
				    self->setup.map_bytes - sizeof(zeroes)));
		EXPECT_EQ(ENOENT,
			  TRY(fd, EXEDRA_STREAM_CLOSE, exedra_stream_id, .stream = self->stream));
		if (!i) {
			munmap((void *)self->pool, self->setup.map_bytes);
			close(self->fd);
			self->pool = NULL;
			self->fd = -1;
		}
	}
}

TEST_F(array, reads_run_in_their_rounds_with_nobody_polling)
{
	ASSERT_EQ(0, PUSH(.blocks = 1, .round = 5));
	ASSERT_EQ(0, PUSH(.blocks = 1, .round = 3));
	usleep(8 * ROUND_NS / 1000);
	EXPECT_EQ(3, round_of(self, next_event(self, 0)));
	EXPECT_EQ(5, round_of(self, next_event(self, 0)));
}

TEST_F(array, a_round_is_one_ascending_sweep_and_an_overrun_finishes_first)
{
	struct exedra_disk_stats stats = { sizeof(stats) };
	const __u64 reads = POOL - 1;

	ASSERT_EQ(0, PUSH(.blocks = 1, .round = 3, .cookie = reads));
	for (__u64 i = 0; i < reads; i++) {
		__u64 rank = i * 37 % reads;

		ASSERT_EQ(0, PUSH(.blocks = 1, .round = 2, .sector = (rank + 1) << 17,
				  .cookie = rank));
	}
	for (__u64 i = 0; i <= reads; i++)
		EXPECT_EQ(i, next_event(self, 5).cookie);
	ASSERT_EQ(0, try(self->fd, EXEDRA_DISK_STATS, &stats));
	EXPECT_EQ(2, stats.sweeps);
	EXPECT_GE(stats.overruns, 1);
	EXPECT_EQ(POOL * BLOCK, stats.bytes);
}

#define HASTEN(...) TRY(self->fd, EXEDRA_HASTEN, exedra_hasten, .stream = self->stream, __VA_ARGS__)

TEST_F(array, an_urgent_read_interrupts_a_sweep)
{
	int rank = 0;

	for (__u64 i = 1; i <= 30; i++)
		ASSERT_EQ(0, PUSH(.blocks = 1, .round = 2, .sector = i << 18));
	ASSERT_EQ(0, PUSH(.blocks = 1, .round = 50, .cookie = 1));
	sleep_until(self, 2 * ROUND_NS + 1000000);
	ASSERT_EQ(0, HASTEN(.cookie = 1, .round = 99, .read_flags = EXEDRA_READ_URGENT));
	while (rank < 30 && next_event(self, 5).cookie != 1)
		rank++;
	EXPECT_LE(rank, EXEDRA_MAX_STUCK_READS);
	for (; rank < 30; rank++)
		EXPECT_EQ(1, next_event(self, 5).blocks);
}

TEST_F(array, a_read_is_brought_forward_and_never_put_off)
{
	ASSERT_EQ(0, PUSH(.blocks = 1, .round = 9, .cookie = 1));
	EXPECT_EQ(ENOENT, HASTEN(.cookie = 2));
	EXPECT_EQ(EINVAL, HASTEN(.cookie = 1, .read_flags = EXEDRA_READ_MIRRORED));
	EXPECT_EQ(ENOENT, TRY(self->fd, EXEDRA_HASTEN, exedra_hasten, .cookie = 1));
	ASSERT_EQ(0, HASTEN(.cookie = 1, .round = 3));
	ASSERT_EQ(0, HASTEN(.cookie = 1, .round = 6));
	EXPECT_EQ(3, round_of(self, next_event(self, 9)));
	ASSERT_EQ(0, HASTEN(.cookie = 1));
	EXPECT_EQ(0, next_event(self, 8).stream);
}

TEST_F(array, scattered_free_blocks_serve_a_large_read)
{
	ASSERT_TRUE(write_pattern(self->disk[0]));
	for (__u64 i = 0; i < POOL; i++) {
		ASSERT_EQ(0, PUSH(.blocks = 1, .cookie = i));
		ASSERT_EQ(1, next_event(self, 5).blocks);
	}
	ASSERT_EQ(0, PUSH(.blocks = 1, .cookie = POOL));
	EXPECT_EQ(-ENOBUFS, next_event(self, 5).status);
	for (__u64 i = 0; i < POOL; i += 2)
		ASSERT_EQ(0, release(self, i, 1));
	ASSERT_EQ(0, PUSH(.blocks = POOL / 2, .cookie = POOL));
	EXPECT_TRUE(holds_pattern(self, next_event(self, 5), 0));
}

TEST_F(array, the_same_extent_is_read_once_even_if_its_first_stream_leaves)
{
	struct exedra_disk_stats stats = { sizeof(stats) };
	struct exedra_stream_id first = { sizeof(first), 0, self->stream }, second = first;

	ASSERT_TRUE(write_pattern(self->disk[0]));
	ASSERT_EQ(0, PUSH(.blocks = 20, .round = 3));
	ASSERT_EQ(0, try(self->fd, EXEDRA_STREAM_OPEN, &second));
	self->stream = second.stream;
	ASSERT_EQ(0, PUSH(.blocks = 20, .round = 3));
	ASSERT_EQ(0, PUSH(.blocks = 20, .round = 3));
	sleep_until(self, 3 * ROUND_NS + 1000000);
	ASSERT_EQ(0, try(self->fd, EXEDRA_STREAM_CLOSE, &first));
	EXPECT_TRUE(holds_pattern(self, next_event(self, 5), 0));
	EXPECT_TRUE(holds_pattern(self, next_event(self, 5), 0));
	ASSERT_EQ(0, try(self->fd, EXEDRA_DISK_STATS, &stats));
	EXPECT_EQ(20 * BLOCK, stats.bytes);
}

/* If the array were locked for all of the copying, no event could be had until they all could. */
TEST_F(array, the_array_is_not_locked_while_a_shared_read_is_copied)
{
	enum { SHARERS = 48, BLOCKS = 64 };
	struct exedra_event events[SHARERS];
	struct exedra_events collect = { sizeof(collect), 0, (uintptr_t)events, SHARERS };
	int fd = open("/dev/exedra", O_RDONLY);
	__u32 rest = 0;

	munmap((void *)self->pool, self->setup.map_bytes);
	self->pool = NULL;
	ASSERT_EQ(self->fd, dup2(fd, self->fd));
	close(fd);
	ASSERT_EQ(0, set_up(self->fd, ROUND_NS, BLOCK, SHARERS * BLOCKS));
	ASSERT_EQ(0, add_disk(self->fd, self->disk[0]));
	ASSERT_EQ(0, TRY(self->fd, EXEDRA_STREAM_OPEN, exedra_stream_id));
	ASSERT_EQ(0, sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ 1 }));
	for (int i = 0; i < SHARERS; i++)
		ASSERT_EQ(0, PUSH(.blocks = BLOCKS, .round = 2));
	while (!collect.count) {
		poll(&(struct pollfd){ self->fd, POLLIN }, 1, -1);
		ASSERT_EQ(0, try(self->fd, EXEDRA_EVENTS, &collect));
	}
	EXPECT_LT(collect.count, SHARERS / 2);
	while (collect.count + rest < SHARERS && next_event(self, 2).blocks == BLOCKS)
		rest++;
	EXPECT_EQ(SHARERS, collect.count + rest);
}

TEST_F(array, closing_a_stream_frees_its_reads_in_every_state)
{
	struct exedra_stream_id id = { sizeof(id) };

	ASSERT_EQ(0, PUSH(.blocks = 4, .cookie = 1));
	ASSERT_EQ(4, next_event(self, 5).blocks);
	ASSERT_EQ(0, PUSH(.blocks = 4, .cookie = 2));
	usleep(ROUND_NS / 1000);
	ASSERT_EQ(0, PUSH(.blocks = 4, .cookie = 3, .round = 4));
	ASSERT_EQ(0, PUSH(.blocks = 40, .cookie = 4));
	usleep(1000);
	ASSERT_EQ(0, TRY(self->fd, EXEDRA_STREAM_CLOSE, exedra_stream_id, .stream = self->stream));
	EXPECT_EQ(0, next_event(self, 6).stream);

	ASSERT_EQ(0, try(self->fd, EXEDRA_STREAM_OPEN, &id));
	self->stream = id.stream;
	ASSERT_EQ(0, PUSH(.blocks = POOL));
	EXPECT_EQ(POOL, next_event(self, 5).blocks);
}

TEST_F(array, a_failed_read_reports_its_error_and_holds_nothing)
{
	struct exedra_event event;

	ASSERT_EQ(0, set_fault(0, "dead", "1"));
	ASSERT_EQ(0, PUSH(.blocks = POOL, .cookie = 1));
	event = next_event(self, 5);
	EXPECT_EQ(-EIO, event.status);
	EXPECT_EQ(0, event.blocks);
	EXPECT_EQ(ENOENT, release(self, 1, 1));
	ASSERT_EQ(0, PUSH(.blocks = POOL, .disk = 1));
	EXPECT_EQ(POOL, next_event(self, 5).blocks);
}

TEST_F(array, poll_wakes_once_a_round)
{
	struct exedra_event event;
	struct exedra_events args = { sizeof(args), 0, (uintptr_t)&event, 1 };

	for (__u64 round = 1; round < 4; round++) {
		ASSERT_EQ(1, poll(&(struct pollfd){ self->fd, POLLIN }, 1, -1));
		ASSERT_EQ(0, try(self->fd, EXEDRA_EVENTS, &args));
		EXPECT_EQ(round, args.round);
	}
}

TEST_F(array, stats_say_whether_the_scheduler_is_ours)
{
	for (__u32 disk = 0; disk < 2; disk++) {
		struct exedra_disk_stats stats = { sizeof(stats), 0, disk };

		ASSERT_EQ(0, try(self->fd, EXEDRA_DISK_STATS, &stats));
		EXPECT_EQ(disk ? 0 : EXEDRA_DISK_SCHEDULED, stats.state);
	}
}

TEST_F(array, a_mapping_keeps_the_array_until_it_goes_too)
{
	int other = open("/dev/exedra", O_RDONLY);

	ASSERT_EQ(0, set_up(other, ROUND_NS, BLOCK, POOL));
	ASSERT_EQ(0, PUSH(.blocks = POOL));
	close(self->fd);
	EXPECT_EQ(EBUSY, add_disk(other, self->disk[0]));
	munmap((void *)self->pool, self->setup.map_bytes);
	EXPECT_EQ(0, add_disk(other, self->disk[0]));
}

TEST_HARNESS_MAIN

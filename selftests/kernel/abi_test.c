// SPDX-License-Identifier: GPL-2.0
/* Every ioctl, given bad sizes, flags, ranges and order. */
#include <sys/resource.h>

#include "array.h"

static const struct {
	unsigned long number;
	__u32 size;
} calls[] = {
	{ EXEDRA_SETUP, sizeof(struct exedra_setup) },
	{ EXEDRA_DISK_ADD, sizeof(struct exedra_disk_add) },
	{ EXEDRA_DISK_STATS, sizeof(struct exedra_disk_stats) },
	{ EXEDRA_STREAM_OPEN, sizeof(struct exedra_stream_id) },
	{ EXEDRA_STREAM_CLOSE, sizeof(struct exedra_stream_id) },
	{ EXEDRA_PUSH, sizeof(struct exedra_push) },
	{ EXEDRA_EVENTS, sizeof(struct exedra_events) },
	{ EXEDRA_RELEASE, sizeof(struct exedra_release) },
	{ EXEDRA_HASTEN, sizeof(struct exedra_hasten) },
	{ EXEDRA_DISK_BYPASS, sizeof(struct exedra_disk_id) },
	{ EXEDRA_DISK_RESTORE, sizeof(struct exedra_disk_id) },
	{ EXEDRA_DISK_REMOVE, sizeof(struct exedra_disk_id) },
	{ EXEDRA_DISK_GROUP, sizeof(struct exedra_disk_group) },
	{ EXEDRA_UNPROTECT, sizeof(struct exedra_unprotect) },
};

static int try_header(int fd, unsigned long number, __u32 size, __u32 flags, int dirty_word)
{
	__u32 words[2048] = { size, flags };

	words[dirty_word] |= dirty_word;
	return try(fd, number, words);
}

TEST_F(array, every_call_checks_its_size_flags_and_address)
{
	for (size_t i = 0; i < ARRAY_SIZE(calls); i++) {
		unsigned long number = calls[i].number;
		__u32 size = calls[i].size;

		EXPECT_EQ(EINVAL, try_header(self->fd, number, 0, 0, 0));
		EXPECT_EQ(EINVAL, try_header(self->fd, number, size - 1, 0, 0));
		EXPECT_EQ(E2BIG, try_header(self->fd, number, size + 4, 0, size / 4));
		EXPECT_EQ(E2BIG, try_header(self->fd, number, UINT32_MAX, 0, 0));
		for (int bit = 0; bit < 32; bit++)
			EXPECT_EQ(EINVAL, try_header(self->fd, number, size, 1U << bit, 0));
		EXPECT_EQ(EFAULT, try(self->fd, number, NULL));
	}
}

TEST_F(array, a_longer_argument_with_a_zero_tail_is_accepted)
{
	EXPECT_EQ(0, try_header(self->fd, EXEDRA_STREAM_OPEN, 256, 0, 0));
}

TEST_F(array, unknown_calls_are_refused)
{
	EXPECT_EQ(ENOTTY, try_header(self->fd, _IO(EXEDRA_IOCTL_TYPE, 255), 64, 0, 0));
	EXPECT_EQ(ENOTTY, try_header(self->fd, _IO('x', 3), 64, 0, 0));
	EXPECT_EQ(ENOTTY, try_header(self->fd, _IOW(EXEDRA_IOCTL_TYPE, 3, int), 64, 0, 0));
}

TEST(nothing_works_before_setup)
{
	struct pollfd poller = { open("/dev/exedra", O_RDONLY), POLLIN };

	for (size_t i = 1; i < ARRAY_SIZE(calls); i++)
		EXPECT_EQ(ENXIO, try_header(poller.fd, calls[i].number, calls[i].size, 0, 0));
	EXPECT_EQ(MAP_FAILED, mmap(NULL, BLOCK, PROT_READ, MAP_SHARED, poller.fd, 0));
	EXPECT_EQ(1, poll(&poller, 1, 0));
	EXPECT_EQ(POLLERR, poller.revents);
}

TEST(setup_checks_its_ranges_and_happens_once)
{
	int fd = open("/dev/exedra", O_RDONLY);

	EXPECT_EQ(EINVAL, set_up(fd, EXEDRA_MIN_ROUND_NS - 1, BLOCK, POOL));
	EXPECT_EQ(EINVAL, set_up(fd, EXEDRA_MAX_ROUND_NS + 1, BLOCK, POOL));
	EXPECT_EQ(EINVAL, set_up(fd, ROUND_NS, 0, POOL));
	EXPECT_EQ(EINVAL, set_up(fd, ROUND_NS, 2048, POOL));
	EXPECT_EQ(EINVAL, set_up(fd, ROUND_NS, 3 * 4096, POOL));
	EXPECT_EQ(EINVAL, set_up(fd, ROUND_NS, 2 * EXEDRA_MAX_BLOCK_BYTES, POOL));
	EXPECT_EQ(EINVAL, set_up(fd, ROUND_NS, BLOCK, 0));
	EXPECT_EQ(EINVAL, set_up(fd, ROUND_NS, BLOCK, UINT32_MAX));
	EXPECT_EQ(ENOMEM, set_up(fd, ROUND_NS, EXEDRA_MAX_BLOCK_BYTES, EXEDRA_MAX_POOL_BLOCKS));
	EXPECT_EQ(EINVAL, TRY(fd, EXEDRA_SETUP, exedra_setup, .round_ns = ROUND_NS,
			      .block_bytes = BLOCK, .pool_blocks = POOL, .reserved = 1));
	EXPECT_EQ(0, set_up(fd, ROUND_NS, BLOCK, POOL));
	EXPECT_EQ(EBUSY, set_up(fd, ROUND_NS, BLOCK, POOL));
}

TEST(pools_count_against_the_memlock_limit)
{
	const struct rlimit limit = { 3 * POOL * BLOCK / 2, 3 * POOL * BLOCK / 2 };
	int first = open("/dev/exedra", O_RDONLY), second = open("/dev/exedra", O_RDONLY);

	ASSERT_EQ(0, setrlimit(RLIMIT_MEMLOCK, &limit));
	ASSERT_EQ(0, setuid(65534));
	EXPECT_EQ(0, set_up(first, ROUND_NS, BLOCK, POOL));
	EXPECT_EQ(EPERM, set_up(second, ROUND_NS, BLOCK, POOL));
	close(first);
	EXPECT_EQ(0, set_up(second, ROUND_NS, BLOCK, POOL));
}

TEST(so_do_streams_and_reads)
{
	const struct rlimit limit = { 2 * POOL * BLOCK, 2 * POOL * BLOCK };
	array_t array = { .fd = open("/dev/exedra", O_RDONLY), .stream = 1 }, *self = &array;
	int disk = open(DISK_512, O_RDONLY), count = 0;

	ASSERT_EQ(0, setrlimit(RLIMIT_MEMLOCK, &limit));
	ASSERT_EQ(0, setuid(65534));
	ASSERT_EQ(0, set_up(array.fd, ROUND_NS, BLOCK, POOL));
	ASSERT_EQ(0, add_disk(array.fd, disk));
	ASSERT_EQ(0, TRY(array.fd, EXEDRA_STREAM_OPEN, exedra_stream_id));
	while (count < 10000 && !PUSH(.blocks = 1, .round = 1000))
		count++;
	EXPECT_EQ(EPERM, PUSH(.blocks = 1, .round = 1000));
	EXPECT_GT(count, 2000);
	ASSERT_EQ(0, TRY(array.fd, EXEDRA_STREAM_CLOSE, exedra_stream_id, .stream = 1));
	for (count = 0; !TRY(array.fd, EXEDRA_STREAM_OPEN, exedra_stream_id);)
		count++;
	EXPECT_EQ(EPERM, errno);
	EXPECT_GT(count, 1000);
}

TEST_F(array, only_a_readable_free_block_device_is_a_disk)
{
	int other = open("/dev/exedra", O_RDONLY);

	EXPECT_EQ(EBADF, add_disk(self->fd, -1));
	EXPECT_EQ(EBADF, add_disk(self->fd, open(DISK_512, O_WRONLY)));
	EXPECT_EQ(EBADF, add_disk(self->fd, open(DISK_512, O_PATH)));
	EXPECT_EQ(ENOTBLK, add_disk(self->fd, open("/dev/null", O_RDONLY)));
	EXPECT_EQ(ENOTBLK, add_disk(self->fd, self->fd));
	EXPECT_EQ(EBUSY, add_disk(self->fd, self->disk[0]));
	ASSERT_EQ(0, set_up(other, ROUND_NS, BLOCK, POOL));
	EXPECT_EQ(EBUSY, add_disk(other, self->disk[1]));
}

TEST_F(array, disk_calls_check_their_fields)
{
	EXPECT_EQ(EINVAL, TRY(self->fd, EXEDRA_DISK_ADD, exedra_disk_add, .fd = self->disk[0]));
	EXPECT_EQ(EINVAL, TRY(self->fd, EXEDRA_DISK_ADD, exedra_disk_add, .fd = self->disk[0],
			      .bytes_per_s = 1, .access_ns = UINT32_MAX));
	EXPECT_EQ(EINVAL, TRY(self->fd, EXEDRA_DISK_ADD, exedra_disk_add, .fd = self->disk[0],
			      .bytes_per_s = 1, .reserved = 1));
	EXPECT_EQ(ENODEV, TRY(self->fd, EXEDRA_DISK_STATS, exedra_disk_stats, .disk = 2));
	EXPECT_EQ(ENODEV, TRY(self->fd, EXEDRA_DISK_STATS, exedra_disk_stats, .disk = UINT32_MAX));
}

TEST_F(array, a_stream_closes_once_and_is_then_unknown)
{
	EXPECT_EQ(EINVAL, TRY(self->fd, EXEDRA_STREAM_OPEN, exedra_stream_id, .reserved = 1));
	EXPECT_EQ(EINVAL, TRY(self->fd, EXEDRA_STREAM_CLOSE, exedra_stream_id,
			      .stream = self->stream, .reserved = 1));
	EXPECT_EQ(ENOENT, TRY(self->fd, EXEDRA_STREAM_CLOSE, exedra_stream_id, .stream = 0));
	EXPECT_EQ(0, TRY(self->fd, EXEDRA_STREAM_CLOSE, exedra_stream_id, .stream = self->stream));
	EXPECT_EQ(ENOENT,
		  TRY(self->fd, EXEDRA_STREAM_CLOSE, exedra_stream_id, .stream = self->stream));
	EXPECT_EQ(ENOENT, PUSH(.blocks = 1));
	EXPECT_EQ(ENOENT, release(self, 0, 1));
}

TEST_F(array, streams_have_a_limit)
{
	int opened = 1;

	while (!TRY(self->fd, EXEDRA_STREAM_OPEN, exedra_stream_id))
		opened++;
	EXPECT_EQ(ENOSPC, errno);
	EXPECT_EQ(EXEDRA_MAX_STREAMS, opened);
}

TEST_F(array, push_checks_every_field)
{
	struct exedra_read read = { .blocks = 1 };

	EXPECT_EQ(EINVAL, push(self, &read, 0));
	EXPECT_EQ(EINVAL, push(self, &read, EXEDRA_MAX_BATCH + 1));
	EXPECT_EQ(EFAULT, push(self, NULL, 1));
	EXPECT_EQ(EINVAL, PUSH(.blocks = 0));
	EXPECT_EQ(EINVAL, PUSH(.blocks = 1, .flags = 1U << 31));
	EXPECT_EQ(EINVAL, PUSH(.blocks = 1, .disk = 1, .sector = 4));
	EXPECT_EQ(ENODEV, PUSH(.blocks = 1, .disk = 2));
	EXPECT_EQ(ERANGE, PUSH(.blocks = POOL + 1));
	EXPECT_EQ(ERANGE, PUSH(.blocks = UINT32_MAX));
	EXPECT_EQ(ERANGE, PUSH(.blocks = 1, .round = UINT64_MAX));
	EXPECT_EQ(0, PUSH(.blocks = 1, .round = UINT64_MAX, .flags = EXEDRA_READ_URGENT));
	EXPECT_EQ(ERANGE, PUSH(.blocks = 1, .sector = UINT64_MAX - 7));
	EXPECT_EQ(ERANGE, PUSH(.blocks = 1, .sector = self->sectors - BLOCK_SECTORS + 1));
	EXPECT_EQ(0, PUSH(.blocks = 1, .sector = self->sectors - BLOCK_SECTORS));
	EXPECT_EQ(1, next_event(self, 5).blocks);
}

TEST_F(array, a_push_with_one_bad_read_adds_none)
{
	const struct exedra_read reads[] = { { .blocks = 1 }, { .blocks = 1, .disk = 9 } };

	EXPECT_EQ(ENODEV, push(self, reads, 2));
	EXPECT_EQ(0, next_event(self, 3).stream);
}

TEST_F(array, a_bad_events_call_loses_no_event)
{
	struct exedra_event event;
	uintptr_t address = (uintptr_t)&event;

	ASSERT_EQ(0, PUSH(.blocks = 1, .cookie = 7));
	usleep(ROUND_NS / 1000);
	EXPECT_EQ(EINVAL, TRY(self->fd, EXEDRA_EVENTS, exedra_events, .events = address));
	EXPECT_EQ(EINVAL, TRY(self->fd, EXEDRA_EVENTS, exedra_events, .events = address,
			      .capacity = EXEDRA_MAX_BATCH + 1));
	EXPECT_EQ(EFAULT, TRY(self->fd, EXEDRA_EVENTS, exedra_events, .capacity = 1));
	EXPECT_EQ(7, next_event(self, 5).cookie);
}

TEST_F(array, release_needs_a_reported_read_and_blocks_that_it_holds)
{
	ASSERT_EQ(0, PUSH(.blocks = 3, .cookie = 7, .round = 2));
	EXPECT_EQ(EBUSY, release(self, 7, 1));
	ASSERT_EQ(3, next_event(self, 5).blocks);
	EXPECT_EQ(ENOENT, release(self, 8, 1));
	EXPECT_EQ(EINVAL, release(self, 7, 0));
	EXPECT_EQ(ERANGE, release(self, 7, 4));
	EXPECT_EQ(0, release(self, 7, 2));
	EXPECT_EQ(ERANGE, release(self, 7, 2));
	EXPECT_EQ(0, release(self, 7, 1));
	EXPECT_EQ(ENOENT, release(self, 7, 1));
}

TEST_F(array, the_pool_maps_only_for_reading_and_only_to_its_end)
{
	size_t bytes = self->setup.map_bytes;

	EXPECT_EQ(MAP_FAILED, mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, self->fd, 0));
	EXPECT_EQ(MAP_FAILED, mmap(NULL, bytes + 1, PROT_READ, MAP_SHARED, self->fd, 0));
	EXPECT_EQ(MAP_FAILED, mmap(NULL, BLOCK, PROT_READ, MAP_SHARED, self->fd, (off_t)bytes));
	EXPECT_EQ(-1, mprotect((void *)self->pool, BLOCK, PROT_READ | PROT_WRITE));
	EXPECT_EQ(MAP_FAILED, mremap((void *)self->pool, bytes, 2 * bytes, MREMAP_MAYMOVE));
}

TEST_F(array, the_blocks_can_be_made_writable_and_the_chain_table_cannot)
{
	size_t bytes = self->setup.chain_offset;
	int both = PROT_READ | PROT_WRITE;
	uint8_t *blocks;

	EXPECT_EQ(MAP_FAILED, mmap(NULL, bytes, both, MAP_SHARED, self->fd, 0));
	ASSERT_EQ(0, TRY(self->fd, EXEDRA_UNPROTECT, exedra_unprotect));
	EXPECT_EQ(MAP_FAILED, mmap(NULL, bytes + 1, both, MAP_SHARED, self->fd, 0));
	EXPECT_EQ(MAP_FAILED, mmap(NULL, 1, both, MAP_SHARED, self->fd, (off_t)bytes));
	EXPECT_EQ(MAP_FAILED, mmap(NULL, bytes, both, MAP_PRIVATE, self->fd, 0));
	EXPECT_NE(0, mprotect((void *)self->pool, self->setup.map_bytes, both));
	blocks = mmap(NULL, bytes, both, MAP_SHARED, self->fd, 0);
	ASSERT_NE(MAP_FAILED, blocks);
	blocks[bytes - 1] = 7;
	EXPECT_EQ(7, self->pool[bytes - 1]);
	EXPECT_EQ(MAP_FAILED, mremap(blocks, bytes, bytes + 1, MREMAP_MAYMOVE));
	munmap(blocks, bytes);
}

TEST_HARNESS_MAIN

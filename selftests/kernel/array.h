/* SPDX-License-Identifier: GPL-2.0 */
/* A small array for each test: two simulated disks, of 512 and 4096-byte sectors. */
#ifndef SELFTESTS_ARRAY_H
#define SELFTESTS_ARRAY_H

#include <errno.h>
#include <exedra.h>
#include <fcntl.h>
#include <kselftest_harness.h>
#include <linux/fs.h>
#include <poll.h>
#include <sched.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <time.h>

#define BLOCK 16384
#define BLOCK_SECTORS (BLOCK / 512)
#define POOL 64
#define ROUND_NS 200000000ULL
#define DISK_512 "/dev/simdisk0"
#define DISK_4K "/dev/simdisk1"

/* The errno of an ioctl whose argument has these fields, and its true size. */
#define TRY(fd, number, type, ...) \
	try(fd, number, &(struct type){ .size = sizeof(struct type), __VA_ARGS__ })

static inline int try(int fd, unsigned long number, void *args)
{
	return ioctl(fd, number, args) ? errno : 0;
}

static inline int set_up(int fd, __u64 round_ns, __u32 block_bytes, __u32 blocks)
{
	return TRY(fd, EXEDRA_SETUP, exedra_setup, .round_ns = round_ns, .block_bytes = block_bytes,
		   .pool_blocks = blocks);
}

static inline int add_disk(int fd, int disk)
{
	return TRY(fd, EXEDRA_DISK_ADD, exedra_disk_add, .fd = disk, .bytes_per_s = 11300000);
}

static inline int write_file(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY);
	int err = write(fd, text, strlen(text)) < 0 ? errno : 0;

	close(fd);
	return err;
}

static inline int set_fault(int disk, const char *name, const char *value)
{
	char path[64];

	snprintf(path, sizeof(path), "/sys/block/simdisk%d/simdisk/%s", disk, name);
	return write_file(path, value);
}

FIXTURE(array)
{
	int fd, disk[2];
	struct exedra_setup setup;
	const uint8_t *pool;
	const __u32 *chain;
	__u32 stream;
	__u64 sectors;
};

typedef FIXTURE_DATA(array) array_t;

FIXTURE_SETUP(array)
{
	struct exedra_stream_id id = { .size = sizeof(id) };

	self->setup = (struct exedra_setup){ sizeof(self->setup), 0, ROUND_NS, BLOCK, POOL };
	self->fd = open("/dev/exedra", O_RDWR);
	self->disk[0] = open(DISK_512, O_RDWR | O_DIRECT);
	self->disk[1] = open(DISK_4K, O_RDWR | O_DIRECT);
	ASSERT_EQ(0, write_file("/sys/block/simdisk0/queue/scheduler", "exedra"));
	ASSERT_EQ(0, write_file("/sys/block/simdisk1/queue/scheduler", "none"));
	ASSERT_EQ(0, try(self->fd, EXEDRA_SETUP, &self->setup));
	ASSERT_EQ(0, add_disk(self->fd, self->disk[0]));
	ASSERT_EQ(0, add_disk(self->fd, self->disk[1]));
	ASSERT_EQ(0, try(self->fd, EXEDRA_STREAM_OPEN, &id));
	ASSERT_EQ(0, try(self->disk[0], BLKGETSIZE64, &self->sectors));
	self->sectors /= 512;
	self->stream = id.stream;
	self->pool = mmap(NULL, self->setup.map_bytes, PROT_READ, MAP_SHARED, self->fd, 0);
	ASSERT_NE(MAP_FAILED, self->pool);
	self->chain = (const __u32 *)(self->pool + self->setup.chain_offset);
}

FIXTURE_TEARDOWN(array)
{
	for (int disk = 0; disk < 2; disk++) {
		set_fault(disk, "dead", "0");
		set_fault(disk, "hung", "0");
		set_fault(disk, "slow_percent", "0");
	}
	if (self->pool)
		munmap((void *)self->pool, self->setup.map_bytes);
	close(self->fd);
}

#define PUSH(...) push(self, &(struct exedra_read){ __VA_ARGS__ }, 1)

static inline int push(array_t *self, const struct exedra_read *reads, __u32 count)
{
	return TRY(self->fd, EXEDRA_PUSH, exedra_push, .stream = self->stream, .count = count,
		   .reads = (uintptr_t)reads);
}

static inline int release(array_t *self, __u64 cookie, __u32 blocks)
{
	return TRY(self->fd, EXEDRA_RELEASE, exedra_release, .stream = self->stream,
		   .cookie = cookie, .blocks = blocks);
}

/* The next event, or one with no stream if @rounds pass without any. */
static inline struct exedra_event next_event(array_t *self, int rounds)
{
	struct exedra_event event = {};
	struct exedra_events args = { sizeof(args), 0, (uintptr_t)&event, 1 };

	while (!try(self->fd, EXEDRA_EVENTS, &args) && !args.count && rounds-- > 0)
		poll(&(struct pollfd){ self->fd, POLLIN }, 1, -1);
	return event;
}

#endif

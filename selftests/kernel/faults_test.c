// SPDX-License-Identifier: GPL-2.0
/* Each allocation and each copy that the module makes fails in turn, on the debug kernel. */
#include <sys/syscall.h>

#include "pattern.h"

#define FAIL_NTH "/proc/self/fail-nth"
#define DEBUGFS "/sys/kernel/debug/"
/* Where x86-64 puts modules. Only a call that has come through one is made to fail. */
#define MODULES_START "0xffffffffa0000000"
#define MODULES_END "0xffffffffff000000"

/* The allocator's own refills are chances too, and come and go. One try could miss a call's. */
#define TRIES 3

static void aim(const char *injector)
{
	static const char *const settings[][2] = {
		{ "verbose", "0" },
		{ "times", "-1" },
		{ "ignore-gfp-wait", "N" },
		{ "ignore-gfp-highmem", "N" },
		{ "min-order", "0" },
		{ "require-start", MODULES_START },
		{ "require-end", MODULES_END },
	};
	char path[128];

	for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
		snprintf(path, sizeof(path), DEBUGFS "%s/%s", injector, settings[i][0]);
		write_file(path, settings[i][1]);
	}
}

typedef int call_fn(array_t *self);

/* Returns the call's error, or -1 if it has fewer than @nth chances and succeeds. */
static int fail_one(array_t *self, call_fn *call, int control, int nth)
{
	char left[16] = "";
	int err;

	if (dprintf(control, "%d", nth) < 0)
		return errno;
	err = call(self);
	if (pread(control, left, sizeof(left) - 1, 0) < 0 || dprintf(control, "0") < 0)
		return errno;
	if (*left != '0')
		return err ? EDOM : -1;
	return err;
}

/*
 * Fails the first chance in @call, then the second, and so on. Returns at how many
 * it was refused, or -1 after a wrong error or if the undisturbed call fails.
 */
static int fail_each(array_t *self, call_fn *call)
{
	int control = open(FAIL_NTH, O_RDWR), refused = 0, undisturbed = 0;

	aim("failslab");
	aim("fail_page_alloc");
	aim("fail_usercopy");
	for (int nth = 1; undisturbed < TRIES; nth++) {
		bool was_refused = false;

		undisturbed = 0;
		for (int i = 0; i < TRIES; i++) {
			int err = fail_one(self, call, control, nth);

			if (err > 0 && err != ENOMEM && err != EFAULT)
				return -1;
			was_refused |= err > 0;
			undisturbed += err < 0;
		}
		refused += was_refused;
	}
	return close(control) ? -1 : refused;
}

static int open_and_map(array_t *self)
{
	int fd = open("/dev/exedra", O_RDONLY), err = set_up(fd, ROUND_NS, BLOCK, POOL);
	void *pool = err ? NULL : mmap(NULL, BLOCK, PROT_READ, MAP_SHARED, fd, 0);

	if (pool == MAP_FAILED)
		err = errno;
	else if (pool)
		munmap(pool, BLOCK);
	close(fd);
	return err;
}

TEST_F_TIMEOUT(array, making_an_array, 600)
{
	EXPECT_GE(fail_each(self, open_and_map), 8);
}

static int remove_second(array_t *self)
{
	return TRY(self->fd, EXEDRA_DISK_REMOVE, exedra_disk_id, .disk = 1);
}

/* An answer can be lost after the work is done. */
static int add_second(array_t *self)
{
	int err = remove_second(self);

	return err && err != ENODEV ? err : add_disk(self->fd, self->disk[1]);
}

TEST_F(array, adding_a_disk)
{
	EXPECT_GE(fail_each(self, add_second), 4);
	ASSERT_EQ(0, PUSH(.disk = 1, .blocks = 1));
	EXPECT_EQ(1, next_event(self, 5).blocks);
}

static int select_scheduler(array_t *self)
{
	write_file("/sys/block/simdisk1/queue/scheduler", "none");
	return write_file("/sys/block/simdisk1/queue/scheduler", "exedra");
}

TEST_F(array, selecting_the_scheduler)
{
	ASSERT_EQ(0, remove_second(self));
	EXPECT_GE(fail_each(self, select_scheduler), 3);
	EXPECT_TRUE(write_pattern(self->disk[1]));
}

static int open_stream(array_t *self)
{
	return TRY(self->fd, EXEDRA_STREAM_OPEN, exedra_stream_id);
}

TEST_F(array, opening_a_stream)
{
	/* The next needs a new node in the index. */
	for (int i = 2; i < 64; i++)
		ASSERT_EQ(0, open_stream(self));
	EXPECT_GE(fail_each(self, open_stream), 3);
}

/* A push that is refused must leave no read behind. */
static int push_two(array_t *self)
{
	static __u64 cookie = 1;
	const struct exedra_read reads[] = { { .blocks = 1, .round = 1000, .cookie = ++cookie },
					     { .blocks = 1, .round = 1000, .sector = 4096 } };
	int err = push(self, reads, ARRAY_SIZE(reads));

	return err && release(self, cookie, 1) != ENOENT ? EEXIST : err;
}

static int hasten(array_t *self)
{
	return TRY(self->fd, EXEDRA_HASTEN, exedra_hasten, .stream = self->stream, .cookie = 1);
}

static int collect(array_t *self)
{
	struct exedra_event event;

	return TRY(self->fd, EXEDRA_EVENTS, exedra_events, .events = (uintptr_t)&event,
		   .capacity = 1);
}

TEST_F(array, pushing_hastening_and_collecting)
{
	EXPECT_GE(fail_each(self, collect), 3);
	EXPECT_GE(fail_each(self, push_two), 6);
	ASSERT_EQ(0, PUSH(.blocks = 1, .round = 1000, .cookie = 1));
	EXPECT_GE(fail_each(self, hasten), 2);
	EXPECT_EQ(1, next_event(self, 5).cookie);
	EXPECT_EQ(0, release(self, 1, 1));
}

TEST_F(array, a_read_with_no_memory_to_fail_over_reports_its_error)
{
	aim("failslab");
	ASSERT_EQ(0, set_fault(0, "dead", "1"));
	ASSERT_EQ(0,
		  PUSH(.blocks = 1, .round = 10, .flags = EXEDRA_READ_MIRRORED, .mirror_disk = 1));
	ASSERT_EQ(0, write_file(DEBUGFS "failslab/probability", "100"));
	sleep_until(self, 12 * ROUND_NS);
	ASSERT_EQ(0, write_file(DEBUGFS "failslab/probability", "0"));
	EXPECT_EQ(-EIO, next_event(self, 0).status);
}

static int reload(array_t *self)
{
	int fd = open("/run/bin/exedra.ko", O_RDONLY), err;

	syscall(SYS_delete_module, "exedra", 0);
	err = syscall(SYS_finit_module, fd, "", 0) ? errno : 0;
	close(fd);
	return err;
}

/* The harness gives more time only to a test that has a fixture. */
FIXTURE(module){};
FIXTURE_SETUP(module)
{
}

FIXTURE_TEARDOWN(module)
{
}

TEST_F_TIMEOUT(module, loading, 600)
{
	ASSERT_EQ(0, write_file("/sys/block/simdisk0/queue/scheduler", "none"));
	ASSERT_EQ(0, write_file("/sys/block/simdisk1/queue/scheduler", "none"));
	EXPECT_GE(fail_each(NULL, reload), 3);
}

TEST_HARNESS_MAIN

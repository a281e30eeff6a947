// SPDX-License-Identifier: GPL-2.0
/* A sweep among programs that want every tag, with a client that leaves the queue as it finds it. */
#include <signal.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "pattern.h"

#define RIVALS 12
#define ROUNDS 6
#define READS 6
#define FAR_SECTORS (1 << 20)

FIXTURE(queue)
{
	array_t array;
	pid_t rivals[RIVALS];
};

FIXTURE_VARIANT(queue)
{
	int drive_depth;
	const char *nr_requests; /* if it is changed afterwards */
	bool durable_writer; /* on 6.1 its requests pass the scheduler by, and take any tag */
};

FIXTURE_VARIANT_ADD(queue, two_tags){ 1 };
FIXTURE_VARIANT_ADD(queue, four_tags){ 2 };
FIXTURE_VARIANT_ADD(queue, six_tags){ 3 };
FIXTURE_VARIANT_ADD(queue, lowered_to_four){ 32, "4" };
FIXTURE_VARIANT_ADD(queue, raised_to_seven){ 1, "7" };
FIXTURE_VARIANT_ADD(queue, ten_tags){ 5 };
FIXTURE_VARIANT_ADD(queue, two_tags_and_a_durable_writer){ 1, NULL, true };

static int load_disks(int depth)
{
	int fd = open("/run/bin/simdisk.ko", O_RDONLY), err;
	char parameters[64];

	snprintf(parameters, sizeof(parameters), "disks=cheetah,cheetah-4k queue_depth=%d", depth);
	err = syscall(SYS_delete_module, "simdisk", 0) ||
			      syscall(SYS_finit_module, fd, parameters, 0) ?
		      errno :
		      0;
	close(fd);
	return err;
}

static pid_t start_rival(int seed, bool writes)
{
	pid_t pid = fork();
	ssize_t done = 1;
	int fd;

	if (pid)
		return pid;
	fd = open(DISK_512, O_RDWR | O_DIRECT | O_DSYNC);
	for (__u64 i = seed; done > 0; i += RIVALS) {
		off_t place = (off_t)(i * 7919 % 60000) * BLOCK;

		done = writes ? pwrite(fd, pattern, BLOCK, place) :
				pread(fd, pattern, BLOCK, place);
		if (writes)
			usleep(ROUND_NS / 1000 / 4);
	}
	_exit(1);
}

/* The rivals come first, so they have what tags they can get before there is an array. */
FIXTURE_SETUP(queue)
{
	array_t *array = &self->array;
	struct exedra_stream_id id = { sizeof(id) };

	ASSERT_EQ(0, load_disks(variant->drive_depth));
	ASSERT_EQ(0, write_file("/sys/block/simdisk0/queue/scheduler", "exedra"));
	if (variant->nr_requests)
		ASSERT_EQ(0, write_file("/sys/block/simdisk0/queue/nr_requests",
					variant->nr_requests));
	ASSERT_EQ(0, set_fault(0, "linger_us", "300"));
	for (int i = 0; i < RIVALS; i++)
		self->rivals[i] = start_rival(i, !i && variant->durable_writer);
	usleep(ROUND_NS / 1000);

	array->setup = (struct exedra_setup){ sizeof(array->setup), 0, ROUND_NS, BLOCK, POOL };
	array->fd = open("/dev/exedra", O_RDWR);
	array->disk[0] = open(DISK_512, O_RDONLY);
	ASSERT_EQ(0, try(array->fd, EXEDRA_SETUP, &array->setup));
	ASSERT_EQ(0, try(array->fd, EXEDRA_STREAM_OPEN, &id));
	array->stream = id.stream;
	ASSERT_EQ(0, add_disk(array->fd, array->disk[0]));
}

FIXTURE_TEARDOWN(queue)
{
	close(self->array.fd);
	close(self->array.disk[0]);
	for (int i = 0; i < RIVALS && self->rivals[i] > 0; i++) {
		kill(self->rivals[i], SIGKILL);
		waitpid(self->rivals[i], NULL, 0);
	}
	load_disks(32);
}

TEST_F(queue, a_sweep_never_waits_for_a_tag)
{
	for (__u64 i = 0; i < ROUNDS * READS; i++)
		ASSERT_EQ(0, push(&self->array,
				  &(struct exedra_read){ .cookie = i / READS,
							 .round = i / READS,
							 .blocks = 1,
							 .sector = (i % READS + 1) * FAR_SECTORS },
				  1));
	for (int i = 0; i < ROUNDS * READS; i++) {
		struct exedra_event event = next_event(&self->array, 50);

		ASSERT_EQ(1, event.blocks);
		ASSERT_EQ(event.cookie, round_of(&self->array, event));
	}
	for (int i = 0; i < RIVALS; i++)
		EXPECT_EQ(0, waitpid(self->rivals[i], NULL, WNOHANG));
}

TEST_HARNESS_MAIN

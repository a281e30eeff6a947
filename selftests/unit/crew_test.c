// SPDX-License-Identifier: GPL-2.0
/* Sharing work among threads. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <unistd.h>

#include "base/crew.h"
#include "engine/checking.h"
#include "model/descriptor.h"
#include "unit.h"

#define MOST_ITEMS 40
#define PATIENCE_NS (10 * NS_PER_S)
#define POOL_BLOCKS 101
/* It has no factor in common with POOL_BLOCKS, so a chain that takes this step visits them all. */
#define CHAIN_STEP 37

static void count_run(void *runs, u32 item)
{
	if (item % 2)
		sched_yield();
	((u32 *)runs)[item]++;
}

static void each_item_has_run_once_when_the_list_returns(void **state)
{
	for (u32 threads = 0; threads <= 4; threads++) {
		struct crew *crew = crew_new(threads, "test");

		for (u32 list = 0; list < 5 * MOST_ITEMS; list++) {
			u32 runs[MOST_ITEMS] = {}, count = list % MOST_ITEMS;

			crew_run(crew, count_run, runs, count);
			for (u32 item = 0; item < MOST_ITEMS; item++)
				assert_int_equal(runs[item], item < count);
		}
		crew_free(crew);
	}
}

struct meeting {
	pthread_t caller;
	u32 expected;
	atomic_uint arrived, met;
};

/* The others linger, so that a caller which did not wait for them would miss them. */
static void meet(void *context, u32 item)
{
	struct meeting *meeting = context;
	u64 end_ns = monotonic_ns() + PATIENCE_NS;

	meeting->arrived++;
	while (meeting->arrived < meeting->expected && monotonic_ns() < end_ns)
		sched_yield();
	if (!pthread_equal(pthread_self(), meeting->caller))
		usleep(2 * US_PER_MS);
	meeting->met += meeting->arrived == meeting->expected;
}

static void all_threads_work_at_once_on_list_after_list(void **state)
{
	struct crew *crew = crew_new(4, "test");

	for (u32 list = 0; list < 10; list++) {
		struct meeting meeting = { pthread_self(), 2 + list % 3 };

		crew_run(crew, meet, &meeting, meeting.expected);
		assert_int_equal(meeting.met, meeting.expected);
	}
	crew_free(crew);
}

static void one_wrong_block_is_found_wherever_it_is_in_a_read(void **state)
{
	u8 *pool = allocate(POOL_BLOCKS, BLOCK_BYTES);
	u32 chain[POOL_BLOCKS], checksums[POOL_BLOCKS];
	const struct exedra_client client = { .setup.block_bytes = BLOCK_BYTES,
					      .pool = pool,
					      .chain = chain };
	u64 spent_ns = 0;

	for (u32 i = 0; i < POOL_BLOCKS; i++) {
		pool[i * BLOCK_BYTES] = i;
		chain[i] = (i + CHAIN_STEP) % POOL_BLOCKS;
	}
	for (u32 i = 0, block = 1; i < POOL_BLOCKS; i++, block = chain[block])
		checksums[i] = block_checksum(pool + block * BLOCK_BYTES);
	for (u32 threads = 1; threads <= 2; threads++) {
		struct crew *crew = crew_new(threads, "test");

		for (u32 wrong = 0; wrong < POOL_BLOCKS; wrong++) {
			checksums[wrong]++;
			assert_true(
				checking_is_intact(crew, &client, 1, checksums, wrong, &spent_ns));
			assert_false(checking_is_intact(crew, &client, 1, checksums, POOL_BLOCKS,
							&spent_ns));
			checksums[wrong]--;
		}
		crew_free(crew);
	}
	free(pool);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_item_has_run_once_when_the_list_returns),
		cmocka_unit_test(all_threads_work_at_once_on_list_after_list),
		cmocka_unit_test(one_wrong_block_is_found_wherever_it_is_in_a_read),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

// SPDX-License-Identifier: GPL-2.0
/* Statistical accounting's bound on a full disk's backlog, against rotations drawn at random. */
#include <math.h>

#include "base/random.h"
#include "admission/disk_speed.h"
#include "unit.h"

#define DECADES 5

/* READS in the environment asks for more. */
static u64 reads(void)
{
	const char *text = getenv("READS");

	return text ? strtoull(text, NULL, 10) : 20000000;
}

/* Every round is full to the last microsecond, and the seeks and transfers take all that they are charged. */
static void count_backlogs(const struct profile *profile, u32 reads_per_round, double *parts)
{
	double charged_ns = (double)cost_rotation_ns(profile, ACCOUNTING_STATISTICAL),
	       backlog_ns = 0;
	u64 rounds = reads() / reads_per_round;
	struct random random = random_start(reads_per_round, 0);
	double limits_ns[DECADES];

	for (int i = 0; i < DECADES; i++)
		limits_ns[i] =
			(double)cost_backlog_ns(profile, ACCOUNTING_STATISTICAL, pow(10, -i - 1));
	for (u64 round = 0; round < rounds; round++) {
		for (u32 i = 0; i < reads_per_round; i++)
			backlog_ns +=
				random_fraction(&random) * profile->revolution_ns - charged_ns;
		backlog_ns = fmax(backlog_ns, 0);
		for (int i = 0; i < DECADES && backlog_ns > limits_ns[i]; i++)
			parts[i] += 1.0 / (double)rounds;
	}
}

static void the_backlog_is_rarer_than_the_bound_says_and_not_much(void **state)
{
	static const u32 reads_per_round[] = { 4, 22, 100 };
	struct profile nearline;

	profile_from_model(&nearline, "nearline", 0);
	for (size_t n = 0; n < ARRAY_SIZE(reads_per_round); n++) {
		double parts[DECADES] = {};

		count_backlogs(&nearline, reads_per_round[n], parts);
		print_message("# %u reads a round: %.2g %.2g %.2g %.2g %.2g\n", reads_per_round[n],
			      parts[0], parts[1], parts[2], parts[3], parts[4]);
		for (int i = 0; i < DECADES - 1; i++)
			assert_true(parts[i] < pow(10, -i - 1) && parts[i] > pow(10, -i - 2));
	}
}

static void every_disk_is_charged_enough_for_a_chance_of_one_in_a_million_million(void **state)
{
	const u64 left_ns = cost_overrun_ns(ACCOUNTING_STATISTICAL) -
			    cost_lent_overrun_ns(ACCOUNTING_STATISTICAL);
	struct profile disk;

	profile_from_model(&disk, "nearline", 0);
	assert_in_range(cost_rotation_ns(&disk, ACCOUNTING_STATISTICAL), 4478000, 4479000);
	for (disk.revolution_ns = 1000; disk.revolution_ns < NS_PER_S; disk.revolution_ns *= 2) {
		assert_in_range(cost_rotation_ns(&disk, ACCOUNTING_STATISTICAL),
				disk.revolution_ns / 2 + 1, disk.revolution_ns);
		assert_true(cost_backlog_ns(&disk, ACCOUNTING_STATISTICAL, 1e-12) +
				    cost_floor_us(&disk, 1000) * NS_PER_US <=
			    left_ns);
		assert_int_equal(cost_backlog_ns(&disk, ACCOUNTING_EXACT, 1e-12), 0);
	}
}

/* Returns the verdict after so many rounds of 900 ms reserved that each take @busy_us. */
static u32 verdict_after(struct disk_speed *speed, u32 rounds, u64 busy_us)
{
	for (u32 round = 0; round < rounds; round++) {
		speed->reserved_us += 900000;
		disk_speed_measure(speed, speed->busy_us + busy_us, true, round, 1000);
	}
	return speed->percent;
}

static void bad_luck_is_not_slowness_but_a_lasting_excess_is(void **state)
{
	struct disk_speed speed = { .allowed_us = 100000 };

	assert_int_equal(verdict_after(&speed, 3, 927000), 100);
	assert_int_equal(verdict_after(&speed, 3, 855000), 95);
	assert_int_equal(verdict_after(&speed, 3, 927000), 100);
	assert_int_equal(verdict_after(&speed, 3, 927000), 103);
}

static void a_sweep_that_ends_in_the_next_sample_is_not_slowness(void **state)
{
	struct disk_speed speed = { .allowed_us = 100000, .running_over = true };

	assert_int_equal(verdict_after(&speed, 3, 600000), 66);
	speed.running_over = false;
	assert_int_equal(verdict_after(&speed, 3, 1200000), 100);
	assert_int_equal(verdict_after(&speed, 3, 1200000), 133);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_backlog_is_rarer_than_the_bound_says_and_not_much),
		cmocka_unit_test(
			every_disk_is_charged_enough_for_a_chance_of_one_in_a_million_million),
		cmocka_unit_test(bad_luck_is_not_slowness_but_a_lasting_excess_is),
		cmocka_unit_test(a_sweep_that_ends_in_the_next_sample_is_not_slowness),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

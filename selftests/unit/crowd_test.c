// SPDX-License-Identifier: GPL-2.0
/* How much work admission does at once, when thousands want something. These tests look inside it. */
#include "admission/budget.h"
#include "stage.h"

#define CROWD 1500
#define TICK_NS (250 * NS_PER_MS)
/* A slice ends with the stream that uses it up, which may have been booked. */
#define MOST_SLICE_WORK (SLICE_WORK + 16 * CLIP_SECONDS)

static struct puppet crowd[CROWD];
static u64 most_at_once, most_in_round;

static enum verdict come(u32 index, u64 first_byte)
{
	crowd[index] = (struct puppet){ { ignore_wake }, .address = index, .title = index % 6 };
	return ask(&crowd[index], first_byte, TO_THE_END);
}

/* Runs admission a call at a time at each moment when it has much to do, and measures the calls. */
static void play_crowd(u32 seconds, u64 bytes_per_s)
{
	struct admission *admission = stage.theatre.admission;
	u64 round_work = counters()->work;

	for (u64 end_ns = stage.theatre.now_ns + seconds * NS_PER_S;
	     stage.theatre.now_ns < end_ns;) {
		for (u32 tick = 0; tick < NS_PER_S / TICK_NS; tick++) {
			u64 next_ns = (stage.theatre.now_ns / TICK_NS + 1) * TICK_NS;

			for (u32 i = 0; i < CROWD; i++)
				take(&crowd[i], bytes_per_s * TICK_NS / NS_PER_S);
			theatre_play(&stage.theatre, next_ns - 1);
			stage.theatre.now_ns = next_ns;
			if (!(next_ns % NS_PER_S)) {
				most_in_round = MAX(most_in_round, counters()->work - round_work);
				round_work = counters()->work;
			}
			do {
				u64 work = counters()->work;

				admission_run(admission, next_ns);
				most_at_once = MAX(most_at_once, counters()->work - work);
			} while (admission_next_ns(admission) <= next_ns);
		}
	}
}

static u32 booked(void)
{
	return admission_seats(stage.theatre.admission)->claimed[CLAIM_BOOKED].count;
}

static int crowded_node(void **state)
{
	stage_open(
		(const char *[SETTINGS]){
			[SETTING_DISKS] = "16:nearline", [SETTING_REDUNDANCY] = "mirror" },
		0);
	memset(crowd, 0, sizeof(crowd));
	for (u32 i = 0; i < CROWD; i++) {
		while (come(i, (1 + i) * 100000ULL) != VERDICT_SERVED) {
			play_crowd(1, 625000);
			assert_true(stage.theatre.now_ns < 100 * NS_PER_S);
		}
	}
	most_at_once = 0;
	most_in_round = 0;
	return 0;
}

static int send_home(void **state)
{
	for (u32 i = 0; i < CROWD; i++)
		hang_up(&crowd[i]);
	return stage_close(state);
}

static void a_mass_pause_and_resume_are_spread_over_slices_and_rounds(void **state)
{
	play_crowd(12, 0);
	assert_int_equal(booked(), 0);
	play_crowd(10, 625000);
	assert_int_equal(booked(), CROWD);
	assert_in_range(most_at_once, 1, MOST_SLICE_WORK);
	assert_in_range(most_in_round, ROUND_WORK, ROUND_WORK + MOST_SLICE_WORK);
	assert_int_equal(counters()->viewers_stalled, 0);
}

static void a_new_disk_keeps_every_reservation_and_rebooks_nobody_at_once(void **state)
{
	struct admission *admission = stage.theatre.admission;
	const struct calendar *calendar = &admission->seats.calendar;
	struct costing costing = stage.scenario->costing;
	static struct profile profiles[17];
	u64 work = counters()->work, later = calendar->now + 100;
	const struct stream *stream;
	u32 before[16];

	for (u32 i = 0; i < ARRAY_SIZE(profiles); i++) {
		profiles[i] = costing.profiles[0];
		profiles[i].revolution_ns += NS_PER_MS;
	}
	for (u32 i = 0; i < ARRAY_SIZE(before); i++)
		before[i] = calendar_disk_us(calendar, later, i);
	costing.profiles = profiles;
	costing.nr_disks++;
	admission_set_disks(admission, &costing);
	assert_int_equal(counters()->work, work);
	for (u32 i = 0; i < ARRAY_SIZE(before); i++)
		assert_int_equal(calendar_disk_us(calendar, later, i), before[i]);
	play_crowd(10, 625000);
	TAILQ_FOREACH(stream, &admission->streams, link)
		assert_int_equal(stream->seat.booking.demand->nr_disks, costing.nr_disks);
	for (u32 i = 0; i < ARRAY_SIZE(before); i++)
		assert_true(calendar_disk_us(calendar, later, i) > before[i] || !before[i]);
	assert_in_range(most_at_once, 1, MOST_SLICE_WORK);
	assert_int_equal(counters()->viewers_stalled, 0);
}

static int four_disks(void **state)
{
	stage_open((const char *[SETTINGS]){}, 0);
	memset(crowd, 0, sizeof(crowd));
	return 0;
}

static u64 work_of_refusing(u32 first, u32 end)
{
	u64 work = counters()->work;

	for (u32 i = first; i < end; i++)
		assert_int_equal(come(i, 0), VERDICT_UNAVAILABLE);
	return counters()->work - work;
}

static void a_title_that_nobody_has_a_seat_for_is_priced_once_for_a_crowd(void **state)
{
	assert_int_equal(come(0, 0), VERDICT_SERVED);
	admission_set_link(stage.theatre.admission, 0, 1000);
	assert_true(work_of_refusing(1, 6) > 0);
	assert_int_equal(work_of_refusing(6, CROWD), 0);
}

/* Seats are left, so only the calendar can tell. */
static void a_calendar_that_has_refused_many_in_a_round_is_not_asked_again(void **state)
{
	struct calendar *calendar = &stage.theatre.admission->seats.calendar;

	for (u64 round = 100; round < 100 + 2 * MOST_EARLY_ROUNDS; round++)
		for (u32 disk = 0; disk < 4; disk++)
			calendar_charge(calendar, round, disk, calendar->capacity.disk_us[disk]);
	assert_in_range(work_of_refusing(0, CROWD / 2), 1, ROUND_WORK / 2);
	assert_int_equal(work_of_refusing(CROWD / 2, CROWD), 0);
	play(200);
	assert_int_equal(come(0, 0), VERDICT_SERVED);
}

static void a_newcomer_is_lent_no_disk_unless_it_can_have_all_that_it_needs(void **state)
{
	static struct disk_state before[MAX_DISKS];
	struct admission *admission = stage.theatre.admission;
	const struct descriptor *desc = stage.titles[0].desc;

	play(1);
	admission_disk_speed(admission, desc->pieces[1].disk[PRIMARY])->percent = UINT16_MAX;
	play(1.2);
	memcpy(before, admission->disks, sizeof(before));
	assert_int_equal(come(0, desc->pieces[1].first_block * BLOCK_BYTES - 1),
			 VERDICT_UNAVAILABLE);
	assert_memory_equal(before, admission->disks, sizeof(before));
	assert_int_equal(admission->lent_blocks, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(
			a_mass_pause_and_resume_are_spread_over_slices_and_rounds, crowded_node,
			send_home),
		cmocka_unit_test_setup_teardown(
			a_new_disk_keeps_every_reservation_and_rebooks_nobody_at_once, crowded_node,
			send_home),
		cmocka_unit_test_setup_teardown(
			a_title_that_nobody_has_a_seat_for_is_priced_once_for_a_crowd, four_disks,
			send_home),
		cmocka_unit_test_setup_teardown(
			a_calendar_that_has_refused_many_in_a_round_is_not_asked_again, four_disks,
			send_home),
		cmocka_unit_test_setup_teardown(
			a_newcomer_is_lent_no_disk_unless_it_can_have_all_that_it_needs, four_disks,
			send_home),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

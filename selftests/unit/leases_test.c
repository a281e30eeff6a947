// SPDX-License-Identifier: GPL-2.0
/* The time that recordings and their viewers hold. These tests look inside admission. */
#include "admission/state.h"
#include "sim/cameras.h"
#include "stage.h"

#define PEAK (500 * KIB)

static struct leases *leases(void)
{
	return admission_leases(stage.theatre.admission);
}

static u64 fitting_peak;

static struct lease *record(u64 key, u64 peak)
{
	return leases_take_writing(leases(),
				   &(struct lease_request){
					   LEASE_WRITING,
					   key,
					   { peak, recording_seal_ms(DEFAULT_LOSS_S), NO_DISK } },
				   &fitting_peak);
}

static int mirror(void **state)
{
	stage_open((const char *[SETTINGS]){ [SETTING_REDUNDANCY] = "mirror",
					     [SETTING_SHARING] = "off",
					     [SETTING_RECORD] = "500K" },
		   1);
	return 0;
}

static int parity(void **state)
{
	stage_open_at((const char *[SETTINGS]){ [SETTING_DISKS] = "5:cheetah",
						[SETTING_REDUNDANCY] = "parity",
						[SETTING_SHARING] = "off" },
		      1, (const u32[]){ 3000000, 3000000, 3000000, 3000000, 3000000, 3000000 });
	return 0;
}

static int let_go(void **state)
{
	struct lease *lease;

	for (u32 i = 0; i < CLIENTS; i++)
		hang_up(&stage.clients[i]);
	LIST_FOREACH(lease, &leases()->all, link)
		if (lease->kind == LEASE_WRITING && lease->users)
			leases_put(leases(), lease);
	theatre_stop(&stage.theatre);
	play(45);
	assert_true(LIST_EMPTY(&leases()->all));
	assert_int_equal(leases()->busy_us[0] + leases()->seats->leased_us[0], 0);
	return stage_close(state);
}

static void a_refusal_names_the_highest_peak_that_fits(void **state)
{
	u64 named;

	assert_non_null(record(1, 4 * MIB));
	assert_null(record(2, 100 * MIB));
	named = fitting_peak;
	assert_in_range(named, 4 * MIB, 20 * MIB);
	assert_null(record(2, named + named / 20));
	assert_non_null(record(2, named));
	assert_null(record(3, PEAK));
}

static void every_copy_and_every_flush_is_paid_for(void **state)
{
	const struct terms terms = { PEAK, recording_seal_ms(DEFAULT_LOSS_S) };
	struct costing costing = stage.scenario->costing;
	u32 one[MAX_DISKS], two[MAX_DISKS];
	const struct profile *profile = costing.profiles;
	u64 burst = cost_burst_bytes(profile, DEFAULT_ROUND_MS);

	recording_write_us(&costing, &stage.scenario->geometry, &terms, two);
	costing.redundancy.kind = REDUNDANCY_NONE;
	recording_write_us(&costing, &stage.scenario->geometry, &terms, one);
	for (u32 disk = 0; disk < costing.nr_disks; disk++)
		assert_in_range(two[disk], 2 * one[disk] - 2, 2 * one[disk]);
	assert_true(cost_write_ns(profile, costing.accounting, DEFAULT_ROUND_MS, burst + 1) >=
		    cost_write_ns(profile, costing.accounting, DEFAULT_ROUND_MS, burst) +
			    profile->revolution_ns);
}

static void a_recorder_that_starts_again_gets_its_time_back_on_a_full_node(void **state)
{
	struct lease *lease = record(1, PEAK);

	leases_put(leases(), lease);
	arrivals((struct viewing){ .buffer_s = 4 }, 5, 20);
	assert_true(counters()->refused > 0);
	assert_null(record(2, 4 * PEAK));
	assert_ptr_equal(record(1, PEAK), lease);
}

static void viewers_who_seek_are_never_booked_in_the_recordings_time(void **state)
{
	const struct seats *all = leases()->seats;
	u32 cameras = cameras_fitting(stage.scenario) / 2;

	assert_int_equal(cameras_start(leases(), stage.scenario, cameras), cameras);
	for (int second = 0; second < 200; second++) {
		arrivals((struct viewing){ .buffer_s = 4, .habit = HABIT_SEEK }, 1, 1);
		for (u32 disk = 0; disk < 4; disk++)
			for (u64 round = 1; round < 200; round++)
				assert_true(calendar_disk_us(&all->calendar,
							     all->calendar.now + round, disk) +
						    all->leased_us[disk] <=
					    all->calendar.capacity.disk_us[disk]);
	}
	assert_true(counters()->refused > 0 && counters()->seeks > 20);
	assert_int_equal(stage.theatre.tally.stalls, 0);
}

/* What some greedy readers get in ten seconds. */
static u64 download(void)
{
	u64 bytes = 0;

	for (struct puppet *client = stage.clients; client < stage.clients + 6; client++) {
		client->title = client - stage.clients;
		client->patient = true;
		client->bytes_per_s = GIB;
		assert_int_equal(ask(client, 0, TO_THE_END), VERDICT_SERVED);
	}
	play(10);
	for (struct puppet *client = stage.clients; client < stage.clients + 6; client++) {
		bytes += client->bytes;
		hang_up(client);
	}
	play(15);
	return bytes;
}

static void what_a_recorder_uses_is_not_lent_and_what_it_leaves_is(void **state)
{
	u64 alone = download();
	struct lease *lease = record(1, 9 * MIB);

	assert_non_null(lease);
	assert_in_range(download(), alone / 10, alone / 2);
	leases_set_rate(leases(), lease, 100 * KIB);
	assert_in_range(download(), alone * 3 / 4, alone);
}

static void greedy_viewers_who_have_seats_leave_the_recorders_their_time(void **state)
{
	const struct admission *admission = stage.theatre.admission;
	u64 given_ns = 0;

	assert_non_null(record(1, 12 * MIB));
	for (u32 i = 0; i < 3; i++) {
		stage.clients[i].title = i;
		stage.clients[i].bytes_per_s = GIB;
		assert_int_equal(ask(&stage.clients[i], 0, TO_THE_END), VERDICT_SERVED);
	}
	play(0.98);
	for (int round = 0; round < 60; round++) {
		play(1);
		given_ns += admission->disks[0].given_ns;
	}
	assert_in_range(given_ns / 60, NS_PER_S / 4, NS_PER_S - leases()->busy_us[0] * NS_PER_US);
}

static void beside_a_recorder_a_download_with_a_head_start_does_not_keep_all_the_slack(void **state)
{
	struct puppet *first = stage.clients, *second = stage.clients + 1;

	assert_non_null(record(1, 12 * MIB));
	first->bytes_per_s = second->bytes_per_s = GIB;
	second->title = 1;
	assert_int_equal(ask(first, 0, TO_THE_END), VERDICT_SERVED);
	play(10);
	assert_int_equal(ask(second, 0, TO_THE_END), VERDICT_SERVED);
	first->bytes = 0;
	play(120);
	assert_in_range(first->bytes, second->bytes * 4 / 5, second->bytes * 5 / 4);
}

static void a_viewer_of_a_recording_has_one_seat_and_is_refused_when_there_is_none(void **state)
{
	const struct terms terms = { PEAK, recording_seal_ms(DEFAULT_LOSS_S) };
	struct puppet *first = stage.clients, *second = stage.clients + 1;

	first->recording = second->recording = &terms;
	assert_int_equal(ask(first, 0, MIB), VERDICT_SERVED);
	play(2);
	assert_int_equal(seats(), 1);
	arrivals((struct viewing){ .buffer_s = 4 }, 10, 12);
	assert_int_equal(ask(second, 0, MIB), VERDICT_UNAVAILABLE);
	first->bytes_per_s = GIB;
	for (u64 part = 1; part < 30; part++) {
		assert_int_equal(ask(first, 40 * part * MIB / 2, 2 * PEAK), VERDICT_SERVED);
		play(2);
		assert_int_equal(first->bytes, 2 * PEAK);
	}
	assert_int_equal(counters()->viewers_stalled, 0);
}

#define on_mirror(test) cmocka_unit_test_setup_teardown(test, mirror, let_go)

int main(void)
{
	const struct CMUnitTest tests[] = {
		on_mirror(a_refusal_names_the_highest_peak_that_fits),
		on_mirror(every_copy_and_every_flush_is_paid_for),
		on_mirror(a_recorder_that_starts_again_gets_its_time_back_on_a_full_node),
		on_mirror(viewers_who_seek_are_never_booked_in_the_recordings_time),
		on_mirror(what_a_recorder_uses_is_not_lent_and_what_it_leaves_is),
		cmocka_unit_test_setup_teardown(
			greedy_viewers_who_have_seats_leave_the_recorders_their_time, parity,
			let_go),
		cmocka_unit_test_setup_teardown(
			beside_a_recorder_a_download_with_a_head_start_does_not_keep_all_the_slack,
			parity, let_go),
		on_mirror(a_viewer_of_a_recording_has_one_seat_and_is_refused_when_there_is_none),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

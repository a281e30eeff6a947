// SPDX-License-Identifier: GPL-2.0
/* Seeded runs of admission against made-up players and disks: what must hold whatever they do. */
#include "stage.h"

#define PICK(random, ...) \
	((const char *[]){ __VA_ARGS__ }[random_below(random, ARRAY_SIZE(((const char *[]){ \
								      __VA_ARGS__ })))])

static const struct viewing steady = { .buffer_s = DEFAULT_PLAYER_BUFFER_S };

/* SEEDS in the environment asks for more. */
static u32 seeds(u32 usual)
{
	const char *text = getenv("SEEDS");

	return text ? strtoul(text, NULL, 10) : usual;
}

/* Any of the three resources may be the one that runs out. */
static void open_random_node(struct random *random, bool has_parity)
{
	const char *settings[SETTINGS] = {
		[SETTING_DISKS] = PICK(random, "4:cheetah", "3:cheetah", "6:cheetah",
				       "2:cheetah,2:cheetah-half"),
		[SETTING_REDUNDANCY] = PICK(random, "none", "mirror"),
		[SETTING_BUFFER] = PICK(random, NULL, NULL, "16M"),
		[SETTING_NETWORK] = PICK(random, NULL, NULL, "200"),
		[SETTING_SHARING] = PICK(random, NULL, "off"),
		[SETTING_ACCOUNTING] = PICK(random, NULL, NULL, "exact"),
	};

	if (has_parity) {
		settings[SETTING_DISKS] = PICK(random, "4:cheetah", "6:cheetah", "9:cheetah",
					       "4:cheetah,3:cheetah-half");
		settings[SETTING_REDUNDANCY] = PICK(random, "parity", "parity2");
	}
	stage_open(settings, random->seed);
}

static void assert_promise_kept(void)
{
	struct tally *tally = &stage.theatre.tally;

	theatre_stop(&stage.theatre);
	assert_int_equal(tally->broken, 0);
	assert_int_equal(tally->stalled, 0);
	/* Sending takes no time here. A busy daemon needs the rest of the three seconds. */
	assert_in_range(waits_percentile(&tally->first_bytes, 100), 0, 2600);
	assert_in_range(waits_percentile(&tally->seeks, 100), 0, 2000);
	assert_in_range(waits_percentile(&tally->seeks, 95), 0, 500);
	assert_int_equal(drives_counters(stage.theatre.drives)->starved_reads, 0);
}

static void fill_random_node(u32 seed, bool has_parity)
{
	static const u32 buffers_s[] = { 2, 4, 10, 60 };
	struct random random = random_start(seed, 0);
	struct viewing viewing = { .watched_rounds = 300, .habit = seed % (HABIT_MIX + 1) };
	u32 kills;

	open_random_node(&random, has_parity);
	kills = redundancy_failures(&stage.scenario->costing.redundancy);
	if (kills && !has_parity)
		kills = random_below(&random, 2);
	viewing.buffer_s = buffers_s[random_below(&random, 4)];
	viewing.starts_anywhere = random_below(&random, 2);
	arrivals(viewing, 2, 70);
	for (u32 disk = 0; disk < kills; disk++)
		theatre_kill_disk(&stage.theatre, disk);
	arrivals(viewing, 2, 110);
	if (stage.theatre.tally.stalled || counters()->viewers_stalled)
		print_message("seed %u stalls\n", seed);
	assert_true(stage.theatre.tally.refused > 0 || stage.scenario->sharing);
	assert_int_equal(counters()->viewers_stalled, 0);
	assert_true(kills || !drives_counters(stage.theatre.drives)->overruns);
	assert_int_equal(counters()->remade_reads > 0, has_parity);
	assert_promise_kept();
	stage_close(NULL);
}

static void on_any_full_node_no_habit_stalls(void **state)
{
	for (u32 seed = 1; seed <= seeds(28); seed++)
		fill_random_node(seed, false);
}

static void with_parity_no_habit_stalls_when_all_the_disks_that_it_covers_die(void **state)
{
	static const u32 seeking_seeds[] = { 50, 197, 337, 379, 561 };

	for (u32 seed = 1; seed <= seeds(14); seed++)
		fill_random_node(seed, true);
	/* Seeks on a degraded array are the hardest case, so they get more runs. */
	for (size_t i = 0; i < ARRAY_SIZE(seeking_seeds); i++)
		fill_random_node(seeking_seeds[i], true);
}

static void move_at_random(struct puppet *client, struct random *random)
{
	static const u64 speeds[] = { 0, 50000, 700000, 100 * MIB };
	static const u64 lengths[] = { 1, 40000, MIB, 5 * MIB, TO_THE_END, TO_THE_END };
	u64 bytes = stage.titles[client->title].desc->bytes, position = client->cursor.position;
	const u64 places[] = { 0,
			       position,
			       position,
			       position - MIN(position, random_below(random, 3 * MIB)),
			       client->cursor.end_byte,
			       random_below(random, bytes),
			       bytes - 1 - random_below(random, 3 * MIB) };
	u64 place = places[random_below(random, ARRAY_SIZE(places))];

	if (!random_below(random, 3))
		client->bytes_per_s = speeds[random_below(random, ARRAY_SIZE(speeds))];
	else if (!client->open)
		ask(client, MIN(place, bytes - 1),
		    lengths[random_below(random, ARRAY_SIZE(lengths))]);
	else if (!random_below(random, 3))
		hang_up(client);
}

/* Admission's own assertions do much of the judging, and stage.h checks every read that is sent. */
static void any_requests_at_all_get_their_own_bytes_and_leave_nothing_behind(void **state)
{
	for (u32 seed = 1; seed <= seeds(15); seed++) {
		struct random random = random_start(seed, 1);
		struct serving serving = admission_defaults();
		bool has_parity = seed % 5 == 0;

		open_random_node(&random, has_parity);
		if (has_parity)
			theatre_kill_disk(&stage.theatre, 1);
		serving.hold_s = 20;
		serving.lead_rounds = seed % 3 ? NO_LEAD_CAP : seed % 4;
		admission_set(stage.theatre.admission, &serving);
		for (u32 i = 0; i < CLIENTS; i++) {
			stage.clients[i].address = i % 3;
			stage.clients[i].title = i % 2;
			stage.clients[i].named = i % 3 == 2;
		}
		arrivals(steady, 10, seed % 2 * 8);
		for (int i = 0; i < 8000; i++, step()) {
			if (!random_below(&random, 3))
				move_at_random(&stage.clients[random_below(&random, CLIENTS)],
					       &random);
			if (!random_below(&random, 2000))
				admission_set_disks(stage.theatre.admission,
						    &stage.scenario->costing);
		}
		if (stage.theatre.tally.stalled)
			print_message("seed %u stalls\n", seed);
		assert_promise_kept();
		for (u32 i = 0; i < CLIENTS; i++) {
			stage.clients[i].bytes_per_s = MIB;
			stage.clients[i].bytes = !stage.clients[i].open;
			for (int steps = 0; steps < 1000 && !stage.clients[i].bytes; steps++)
				step();
			assert_true(stage.clients[i].bytes > 0);
			hang_up(&stage.clients[i]);
		}
		stage_close(NULL);
	}
}

/* Its six titles stand for a library that is too large to share, so that the disks fill. */
static int four_disks(void **state)
{
	stage_open((const char *[SETTINGS]){ [SETTING_SHARING] = "off" }, 1);
	return 0;
}

static void downloads_share_the_slack_evenly_and_take_nothing_else(void **state)
{
	u64 least = UINT64_MAX, most = 0;

	for (u32 i = 0; i < 10; i++) {
		stage.clients[i].title = i;
		stage.clients[i].bytes_per_s = GIB;
		assert_int_equal(ask(&stage.clients[i], 0, TO_THE_END), VERDICT_SERVED);
	}
	play(90);
	for (u32 i = 0; i < 10; i++) {
		least = MIN(least, stage.clients[i].bytes);
		most = MAX(most, stage.clients[i].bytes);
	}
	assert_in_range(least, 90 * 3500000ULL, most);
	assert_in_range(most, least, least * 5 / 4);
	arrivals(steady, 2, 120);
	assert_true(seats() >= 60);
	assert_int_equal(counters()->late_rounds + drives_counters(stage.theatre.drives)->overruns,
			 0);
	assert_promise_kept();
}

static void clients_on_slow_links_cost_only_their_own_seats(void **state)
{
	for (u32 i = 0; i < 5; i++) {
		stage.clients[i].bytes_per_s = 10000 << i;
		assert_int_equal(ask(&stage.clients[i], 0, TO_THE_END), VERDICT_SERVED);
	}
	play(20);
	arrivals((struct viewing){ .buffer_s = 4, .habit = HABIT_SEEK }, 2, 25);
	play(120);
	assert_int_equal(stage.theatre.tally.refused + counters()->viewers_stalled, 0);
	assert_in_range(stage.clients[4].bytes, 160000 * 160, 160000 * 166);
	assert_promise_kept();
}

static void a_client_that_seeks_without_end_does_not_spoil_the_seeks_of_others(void **state)
{
	struct random random = random_start(1, 0);
	struct puppet *client = stage.clients;

	assert_int_equal(ask(client, 0, TO_THE_END), VERDICT_SERVED);
	arrivals((struct viewing){ .buffer_s = 4, .habit = HABIT_SEEK }, 2, 40);
	for (int i = 0; i < 3000; i++, step()) {
		hang_up(client);
		assert_int_equal(ask(client, random_below(&random, 900 * MIB), TO_THE_END),
				 VERDICT_SERVED);
	}
	assert_promise_kept();
}

static void small_ranges_from_a_client_with_a_seat_do_not_spoil_them_either(void **state)
{
	struct random random = random_start(1, 0);

	assert_int_equal(ask(stage.clients, 0, TO_THE_END), VERDICT_SERVED);
	arrivals((struct viewing){ .buffer_s = 4, .habit = HABIT_SEEK }, 2, 40);
	for (int i = 0; i < 2000; i++, step()) {
		for (struct puppet *client = &stage.clients[1]; client < &stage.clients[9];
		     client++) {
			client->address = stage.clients->address;
			client->bytes_per_s = GIB;
			if (client->open)
				continue;
			hang_up(client);
			ask(client, 100 * MIB + random_below(&random, 800 * MIB), 2 * MIB);
		}
	}
	assert_promise_kept();
}

static void small_ranges_that_nobody_takes_are_not_read_again_and_again(void **state)
{
	u64 busy_ns;

	stage_open((const char *[SETTINGS]){ [SETTING_BUFFER] = "4M" }, 1);
	for (u32 i = 0; i < CLIENTS; i++) {
		assert_int_equal(ask(&stage.clients[i], 100 * MIB, 2 * MIB), VERDICT_SERVED);
		for (int steps = 0; steps < 1000 && !stage.clients[i].bytes; steps++)
			step();
		stage.clients[i].bytes_per_s = 0;
	}
	play(10);
	busy_ns = drives_counters(stage.theatre.drives)->busy_ns;
	play(10);
	assert_int_equal(drives_counters(stage.theatre.drives)->busy_ns, busy_ns);
}

static void slice_players_do_not_notice_a_crowd_from_their_own_address(void **state)
{
	for (u32 i = 0; i < 120; i++) {
		theatre_arrive(&stage.theatre, i % 6,
			       (struct viewing){ .buffer_s = 4,
						 .habit = i < 20 ? HABIT_SLICE : HABIT_OPEN },
			       FIRST_PLAYER);
		play(0.5);
		assert_true(i >= 40 || !stage.theatre.tally.refused);
	}
	play(60);
	assert_in_range(stage.theatre.tally.admitted, 60, 78);
	assert_promise_kept();
}

/* Their first range comes out of slack, so the second is often needed before a round could be booked for it. */
static void slice_players_who_are_let_in_to_full_disks_do_not_stall_at_the_start(void **state)
{
	for (u32 seed = 1; seed <= seeds(8); seed++) {
		stage_open((const char *[SETTINGS]){ [SETTING_SHARING] = "off" }, seed);
		arrivals((struct viewing){ .watched_rounds = 60,
					   .buffer_s = 4,
					   .habit = HABIT_SLICE },
			 2, 150);
		theatre_stop(&stage.theatre);
		assert_true(stage.theatre.tally.refused > 50);
		assert_int_equal(stage.theatre.tally.stalled, 0);
		stage_close(NULL);
	}
}

static void people_of_every_habit_behind_one_address_are_told_apart(void **state)
{
	for (u32 seed = 1; seed <= seeds(HABIT_MIX + 1); seed++) {
		stage_open((const char *[SETTINGS]){ [SETTING_SHARING] = "off" }, seed);
		for (u32 i = 0; i < 200; i++) {
			theatre_arrive(&stage.theatre, i % 6,
				       (struct viewing){ .buffer_s = 4,
							 .habit = seed % (HABIT_MIX + 1) },
				       FIRST_PLAYER);
			play(0.5);
		}
		play(60);
		assert_in_range(stage.theatre.tally.admitted, 60, 78);
		assert_promise_kept();
		stage_close(NULL);
	}
}

static void a_late_daemon_counts_the_stalls_that_its_viewers_see(void **state)
{
	static const enum habit ways[] = { HABIT_OPEN, HABIT_REOPEN, HABIT_SLICE, HABIT_TIMED };
	static const double outages_s[] = { 0.5, 20 };
	const struct tally *tally = &stage.theatre.tally;

	for (size_t way = 0; way < ARRAY_SIZE(ways); way++) {
		four_disks(NULL);
		arrivals((struct viewing){ .buffer_s = 4, .habit = ways[way] }, 2, 15);
		for (size_t i = 0; i < ARRAY_SIZE(outages_s); i++) {
			play(10.3);
			theatre_freeze(&stage.theatre,
				       stage.theatre.now_ns + (u64)(outages_s[i] * NS_PER_S));
			play(20);
			assert_int_equal(tally->stalled, i * 30);
			assert_int_equal(counters()->viewers_stalled, tally->stalled);
		}
		assert_in_range(counters()->stall_ns, tally->stall_ns * 3 / 4,
				tally->stall_ns * 5 / 4);
		assert_int_equal(tally->broken, 0);
		stage_close(NULL);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(on_any_full_node_no_habit_stalls),
		cmocka_unit_test(with_parity_no_habit_stalls_when_all_the_disks_that_it_covers_die),
		cmocka_unit_test(any_requests_at_all_get_their_own_bytes_and_leave_nothing_behind),
		cmocka_unit_test_setup_teardown(
			downloads_share_the_slack_evenly_and_take_nothing_else, four_disks,
			stage_close),
		cmocka_unit_test_setup_teardown(clients_on_slow_links_cost_only_their_own_seats,
						four_disks, stage_close),
		cmocka_unit_test_setup_teardown(
			slice_players_do_not_notice_a_crowd_from_their_own_address, four_disks,
			stage_close),
		cmocka_unit_test_setup_teardown(
			a_client_that_seeks_without_end_does_not_spoil_the_seeks_of_others,
			four_disks, stage_close),
		cmocka_unit_test_setup_teardown(
			small_ranges_from_a_client_with_a_seat_do_not_spoil_them_either, four_disks,
			stage_close),
		cmocka_unit_test_teardown(
			small_ranges_that_nobody_takes_are_not_read_again_and_again, stage_close),
		cmocka_unit_test(
			slice_players_who_are_let_in_to_full_disks_do_not_stall_at_the_start),
		cmocka_unit_test(people_of_every_habit_behind_one_address_are_told_apart),
		cmocka_unit_test(a_late_daemon_counts_the_stalls_that_its_viewers_see),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

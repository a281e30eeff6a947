// SPDX-License-Identifier: GPL-2.0
/* Viewers who share reads: windows, resident titles and the cache. */
#include "admission/state.h"
#include "stage.h"

#define RATE 625000ULL

static const struct viewing steady = { .buffer_s = DEFAULT_PLAYER_BUFFER_S };

/* The pool holds a third of one title. */
static int large_titles(void **state)
{
	stage_open((const char *[SETTINGS]){ [SETTING_BUFFER] = "96M" }, 0);
	return 0;
}

/* It holds one of them. */
static int small_titles(void **state)
{
	stage_open(
		(const char *[SETTINGS]){ [SETTING_BUFFER] = "512M", [SETTING_NETWORK] = "2000" },
		0);
	return 0;
}

static u32 sharers(void)
{
	return admission_seats(stage.theatre.admission)->sharers;
}

static u64 bytes_read(void)
{
	return drives_counters(stage.theatre.drives)->read_blocks * BLOCK_BYTES;
}

static void watch(struct puppet *client, u64 first_byte)
{
	client->bytes_per_s = RATE;
	assert_int_equal(ask(client, first_byte, TO_THE_END), VERDICT_SERVED);
}

/* Players of the other titles, each too far from the next to share, until the disks are full. */
static void fill_disks(u32 seconds)
{
	for (u32 i = 0; i < 2 * seconds; i++, stage.players++) {
		theatre_arrive(&stage.theatre, 1 + stage.players % (stage.library.count - 1),
			       (struct viewing){ .watched_rounds = 600,
						 .buffer_s = 2,
						 .starts_anywhere = true },
			       FIRST_PLAYER + stage.players);
		play(0.5);
	}
	assert_true(stage.theatre.tally.refused > 0);
}

static void assert_nobody_has_stalled(void)
{
	assert_int_equal(counters()->viewers_stalled + counters()->late_rounds, 0);
	assert_int_equal(stage.theatre.tally.stalled + stage.theatre.tally.broken, 0);
	assert_int_equal(drives_counters(stage.theatre.drives)->starved_reads, 0);
}

static void three_in_a_row(void)
{
	for (u32 i = 0; i < 3; i++) {
		watch(&stage.clients[i], 0);
		play(4);
	}
	play(20);
	assert_int_equal(sharers(), 3);
}

static void followers_use_the_leaders_reads(void **state)
{
	u64 before;

	three_in_a_row();
	before = bytes_read();
	play(100);
	assert_in_range(bytes_read() - before, 95 * RATE, 105 * RATE);
	assert_in_range(stage.clients[2].bytes, 122 * RATE, 124 * RATE);
	assert_nobody_has_stalled();
}

/* Every read of the window is still in the calendar, so the follower needs no slack. */
static void assert_follower_is_promised(void)
{
	const struct seat *window = stage.clients[2].cursor.stream->seat.window;
	u64 before = stage.clients[2].bytes, now = stage.theatre.now_ns / NS_PER_S;

	assert_non_null(window);
	for (u32 step = demand_step_of(&window->demand, now + 40 - window->booking.start);
	     step < window->demand.nr_steps; step++)
		assert_true(booking_is_placed(&window->booking, step));
	fill_disks(60);
	assert_int_equal(stage.clients[2].bytes - before, 60 * RATE);
	assert_nobody_has_stalled();
}

static void a_follower_is_still_promised_after_its_leaders_have_left(void **state)
{
	three_in_a_row();
	fill_disks(60);
	hang_up(&stage.clients[0]);
	hang_up(&stage.clients[1]);
	play(10);
	assert_follower_is_promised();
}

static void a_follower_is_still_promised_after_its_leader_has_sought(void **state)
{
	three_in_a_row();
	fill_disks(60);
	hang_up(&stage.clients[0]);
	watch(&stage.clients[0], 600 * MIB);
	play(10);
	assert_int_equal(counters()->seeks, 1);
	assert_follower_is_promised();
}

static void a_follower_who_pauses_leaves_the_window_and_plays_on(void **state)
{
	u64 before;

	three_in_a_row();
	stage.clients[2].bytes_per_s = 0;
	play(60);
	assert_null(stage.clients[2].cursor.stream->seat.window);
	before = stage.clients[2].bytes;
	stage.clients[2].bytes_per_s = RATE;
	play(30);
	assert_in_range(stage.clients[2].bytes - before, 29 * RATE, 30 * RATE);
	assert_nobody_has_stalled();
}

static void a_window_goes_on_when_the_disks_are_repriced(void **state)
{
	three_in_a_row();
	admission_set_disks(stage.theatre.admission, &stage.scenario->costing);
	play(5);
	assert_follower_is_promised();
}

static void premiere(struct viewing viewing, u32 each_second, u32 seconds)
{
	for (u32 i = 0; i < each_second * seconds; i++, stage.players++) {
		theatre_arrive(&stage.theatre, 0, viewing, FIRST_PLAYER + stage.players);
		play(1.0 / each_second);
	}
}

static void a_crowd_in_a_title_larger_than_the_pool_is_carried_by_a_window(void **state)
{
	premiere(steady, 2, 120);
	assert_int_equal(seats(), 240);
	assert_true(bytes_read() < 240ULL * 60 * RATE / 10);
	assert_nobody_has_stalled();
}

static void those_who_keep_seeking_are_not_let_in_on_the_strength_of_a_window(void **state)
{
	premiere((struct viewing){ .buffer_s = 4, .habit = HABIT_SEEK }, 2, 120);
	assert_in_range(seats(), 55, 75);
	assert_nobody_has_stalled();
}

/* The link has room for 2,000 * 0.9 * 0.96 / 5 of them. */
static void a_title_that_fits_is_limited_by_the_link_whatever_its_viewers_do(void **state)
{
	u64 before;

	premiere((struct viewing){ .buffer_s = 4, .habit = HABIT_MIX }, 1, 100);
	assert_int_equal(sharers(), seats());
	before = bytes_read();
	premiere((struct viewing){ .buffer_s = 4, .habit = HABIT_MIX }, 5, 60);
	assert_in_range(seats(), 330, 346);
	assert_int_equal(bytes_read(), before);
	assert_true(counters()->lacked[RESOURCE_NETWORK] > 0);
	assert_nobody_has_stalled();
}

/* Each burst has a window, and the next finds its blocks in the last one's. */
static void windows_that_hold_the_same_blocks_cost_their_followers_nothing(void **state)
{
	stage_open((const char *[SETTINGS]){ [SETTING_BUFFER] = "32M" }, 1);
	for (u32 burst = 0; burst < 6; burst++) {
		premiere(steady, 25, 3);
		play(4 + 2 * burst);
	}
	play(60);
	assert_true(sharers() > 150);
	assert_int_equal(counters()->suspended, 0);
	assert_nobody_has_stalled();
}

static void small_ranges_that_nobody_takes_hold_no_more_than_they_are_charged(void **state)
{
	u64 held = 0;

	stage_open(
		(const char *[SETTINGS]){
			[SETTING_DISKS] = "4:nearline", [SETTING_BUFFER] = "96M" },
		0);
	stage.clients[0].bytes_per_s = 100 * MIB;
	assert_int_equal(ask(stage.clients, 0, TO_THE_END), VERDICT_SERVED);
	play(3);
	hang_up(stage.clients);
	for (u32 i = 1; i < CLIENTS; i++) {
		const struct read *read;

		stage.clients[i].bytes_per_s = 0;
		assert_int_equal(ask(&stage.clients[i], stage.clients->bytes - 8 * MIB * i, 1),
				 VERDICT_SERVED);
		play(0.2);
		read = TAILQ_FIRST(&stage.clients[i].cursor.stream->reads);
		assert_int_equal(read->state, READ_READY);
		held += read->chunk->first_block + read->chunk->blocks - read->first_block;
	}
	assert_int_equal(held, CLIENTS - 1);
}

static void an_opening_outlasts_what_has_been_read_since(void **state)
{
	struct puppet *client = stage.clients;
	u64 before;

	stage_open((const char *[SETTINGS]){ [SETTING_BUFFER] = "192M" }, 0);
	watch(client, 0);
	play(15);
	hang_up(client);
	fill_disks(60);
	theatre_stop(&stage.theatre);
	play(10);
	before = bytes_read();
	assert_true(before > 2ULL * stage.scenario->capacity.buffer_blocks * BLOCK_BYTES);
	assert_int_equal(ask(++client, 0, TO_THE_END), VERDICT_SERVED);
	take(client, MIB);
	assert_int_equal(client->bytes, MIB);
	assert_int_equal(bytes_read(), before);
}

static void without_sharing_each_viewer_is_read_for(void **state)
{
	stage_open((const char *[SETTINGS]){ [SETTING_SHARING] = "off" }, 0);
	premiere(steady, 1, 10);
	play(60);
	assert_int_equal(sharers() + counters()->borrowed_blocks, 0);
	assert_true(bytes_read() > 10 * 60 * RATE);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		with(large_titles, followers_use_the_leaders_reads),
		with(large_titles, a_follower_is_still_promised_after_its_leaders_have_left),
		with(large_titles, a_follower_is_still_promised_after_its_leader_has_sought),
		with(large_titles, a_follower_who_pauses_leaves_the_window_and_plays_on),
		with(large_titles, a_window_goes_on_when_the_disks_are_repriced),
		with(large_titles, a_crowd_in_a_title_larger_than_the_pool_is_carried_by_a_window),
		with(large_titles,
		     those_who_keep_seeking_are_not_let_in_on_the_strength_of_a_window),
		with(small_titles,
		     a_title_that_fits_is_limited_by_the_link_whatever_its_viewers_do),
		with(NULL, windows_that_hold_the_same_blocks_cost_their_followers_nothing),
		with(NULL, small_ranges_that_nobody_takes_hold_no_more_than_they_are_charged),
		with(NULL, an_opening_outlasts_what_has_been_read_since),
		with(NULL, without_sharing_each_viewer_is_read_for),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

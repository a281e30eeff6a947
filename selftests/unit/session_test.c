// SPDX-License-Identifier: GPL-2.0
/* Whose request it is, and who keeps a seat. Most run on a link with room for one viewer. */
#include "stage.h"

#define MIDDLE (500 * MIB)
#define LATER (800 * MIB)

static struct puppet *const ann = &stage.clients[0], *const same_address = &stage.clients[1],
			    *const stranger = &stage.clients[2];

static int room_for_one(void **state)
{
	stage_open(
		(const char *[SETTINGS]){
			[SETTING_NETWORK] = "10", [SETTING_STRIPING] = "variable" },
		0);
	same_address->address = ann->address;
	play(10);
	return 0;
}

static int room_for_all(void **state)
{
	stage_open((const char *[SETTINGS]){}, 0);
	same_address->address = ann->address;
	play(10);
	return 0;
}

static void assert_full(void)
{
	assert_int_equal(ask(stranger, 0, TO_THE_END), VERDICT_UNAVAILABLE);
}

static void watch(struct puppet *client, u64 first_byte, double seconds)
{
	assert_int_equal(ask(client, first_byte, TO_THE_END), VERDICT_SERVED);
	play(seconds);
	assert_true(client->bytes > seconds * 400000);
}

/* Returns where it has got to. */
static u64 fetch(struct puppet *client, u64 first_byte, u64 bytes)
{
	assert_int_equal(ask(client, first_byte, bytes), VERDICT_SERVED);
	for (int i = 0; i < 500 && client->open; i++)
		step();
	assert_false(client->open);
	return first_byte + bytes;
}

static void assert_one_person_was_served(void)
{
	assert_int_equal(seats(), 1);
	assert_int_equal(counters()->admitted, 1);
	assert_int_equal(counters()->viewers_stalled, 0);
	assert_full();
}

static void a_seat_lasts_through_a_seek_that_closes_first(void **state)
{
	watch(ann, 0, 5);
	hang_up(ann);
	assert_full();
	watch(ann, MIDDLE, 5);
	hang_up(ann);
	watch(ann, 0, 5);
	assert_one_person_was_served();
}

static u32 listed_viewers(void)
{
	struct viewer_report reports[1];

	return admission_viewers(stage.theatre.admission, reports, ARRAY_SIZE(reports));
}

static void a_person_is_listed_once_through_a_look_and_a_seek(void **state)
{
	watch(ann, 0, 5);
	assert_int_equal(ask(same_address, LATER, MIB), VERDICT_SERVED);
	assert_int_equal(listed_viewers(), 1);
	hang_up(same_address);
	assert_int_equal(ask(same_address, MIDDLE, TO_THE_END), VERDICT_SERVED);
	assert_int_equal(listed_viewers(), 1);
	/* When both go on, they are two people. */
	play(10);
	assert_int_equal(listed_viewers(), 2);
}

static void a_seat_lasts_through_a_seek_that_opens_first(void **state)
{
	watch(ann, 0, 5);
	assert_int_equal(ask(same_address, MIDDLE, TO_THE_END), VERDICT_SERVED);
	hang_up(ann);
	play(20);
	assert_true(same_address->bytes > 10 * MIB);
	assert_int_equal(ask(ann, 0, TO_THE_END), VERDICT_SERVED);
	hang_up(same_address);
	assert_one_person_was_served();
}

static void a_seat_follows_a_seek_that_leaves_its_old_connection_open(void **state)
{
	watch(ann, 0, 5);
	ann->bytes_per_s = 0;
	watch(same_address, MIDDLE, 20);
	assert_int_equal(admission_playing(stage.theatre.admission), 1);
	assert_one_person_was_served();
}

static void a_named_session_may_drag_the_slider_even_to_the_start(void **state)
{
	for (int i = 3; i < CLIENTS; i++) {
		stage.clients[i - 1].bytes_per_s = 0;
		stage.clients[i].address = ann->address;
		stage.clients[i].named = true;
		assert_int_equal(ask(&stage.clients[i], (CLIENTS - 1 - i) * 30 * MIB, TO_THE_END),
				 VERDICT_SERVED);
		play(0.1);
	}
	play(10);
	assert_true(stage.clients[CLIENTS - 1].bytes > 5 * MIB);
	assert_one_person_was_served();
}

static void a_reconnection_reads_nothing_twice_once_it_is_expected(void **state)
{
	const u64 unread = 300 * KIB;
	u64 position = 0;

	ann->bytes_per_s = 625000;
	for (int i = 0; i < 10; i++) {
		const struct read *read;

		assert_int_equal(ask(ann, position, TO_THE_END), VERDICT_SERVED);
		assert_true(i < 2 || admission_peek(stage.theatre.admission, &ann->cursor, &read,
						    stage.theatre.now_ns) >= (s64)unread);
		play(3.4);
		position += ann->bytes - unread;
		hang_up(ann);
	}
	assert_int_equal(counters()->seeks, 0);
	assert_one_person_was_served();
}

static void ranges_side_by_side_on_several_connections_are_one_viewing(void **state)
{
	u64 next = 0;

	for (int i = 0; i < 1500; i++, step()) {
		for (struct puppet *client = &stage.clients[3]; client < &stage.clients[7];
		     client++) {
			client->address = ann->address;
			if (client->open)
				continue;
			assert_int_equal(ask(client, next, MIB), VERDICT_SERVED);
			next += MIB;
		}
	}
	assert_true(next > 20 * MIB);
	assert_one_person_was_served();
}

static void a_short_seek_past_a_range_in_progress_is_served_at_once(void **state)
{
	u64 position = fetch(ann, 0, 3 * MIB);

	assert_int_equal(ask(ann, position, 2 * MIB), VERDICT_SERVED);
	assert_int_equal(ask(same_address, position + 9 * MIB, 2 * MIB), VERDICT_SERVED);
	hang_up(ann);
	play(0.2);
	assert_true(same_address->bytes > 0);
	assert_one_person_was_served();
}

static void a_short_seek_that_is_answered_from_memory_still_restarts_the_clock(void **state)
{
	watch(ann, 0, 20);
	assert_int_equal(ask(same_address, ann->cursor.position + KIB, TO_THE_END), VERDICT_SERVED);
	take(same_address, KIB);
	assert_int_equal(same_address->bytes, KIB);
	hang_up(ann);
	/* It had over 10 s in hand, and has none now. */
	theatre_freeze(&stage.theatre, stage.theatre.now_ns + 5 * NS_PER_S);
	play(1);
	assert_int_equal(counters()->viewers_stalled, 1);
}

/* As ffmpeg does through a fragmented MP4: it opens each request before it closes the last. */
static void short_skips_read_nothing_twice(void **state)
{
	u64 start_ns = stage.theatre.now_ns;

	assert_int_equal(ask(ann, 0, TO_THE_END), VERDICT_SERVED);
	ann->bytes_per_s = 0;
	same_address->bytes_per_s = 0;
	for (int i = 1; i <= 100; i++) {
		struct puppet *old = i % 2 ? ann : same_address, *new = i % 2 ? same_address : ann;

		assert_int_equal(ask(new, i * 625000ULL, TO_THE_END), VERDICT_SERVED);
		hang_up(old);
		for (take(new, MIB); !new->bytes; take(new, MIB))
			step();
	}
	assert_in_range(stage.theatre.now_ns - start_ns, 0, 3 * NS_PER_S);
	assert_int_equal(counters()->admitted, 1);
}

static void two_people_close_together_behind_one_address_are_parted(void **state)
{
	watch(ann, 0, 5);
	watch(same_address, ann->cursor.position - MIB, 4);
	assert_int_equal(seats(), 2);
	ann->bytes_per_s = 0;
	same_address->bytes = 0;
	play(30);
	assert_true(same_address->bytes > 25 * MIB);
	assert_int_equal(counters()->viewers_stalled, 0);
}

static void one_who_reconnects_just_where_anothers_range_ends_keeps_their_own_stream(void **state)
{
	struct stream *own;
	u64 byte;

	watch(ann, 0, 8);
	own = ann->cursor.stream;
	byte = ann->cursor.position - 256 * KIB;
	assert_int_equal(ask(same_address, 0, byte), VERDICT_SERVED);
	assert_int_equal(seats(), 2);
	hang_up(ann);
	assert_int_equal(ask(ann, byte, TO_THE_END), VERDICT_SERVED);
	assert_ptr_equal(ann->cursor.stream, own);
}

static void a_seek_on_ones_own_connection_does_not_join_another_who_is_near(void **state)
{
	fetch(ann, 0, 4 * MIB);
	assert_int_equal(ask(same_address, 0, 4 * MIB), VERDICT_SERVED);
	assert_int_equal(ask(ann, 6 * MIB, 2 * MIB), VERDICT_SERVED);
	assert_ptr_not_equal(ann->cursor.stream, same_address->cursor.stream);
	assert_int_equal(seats(), 2);
	assert_int_equal(counters()->seeks, 1);
}

static void a_lone_range_is_served_and_a_run_of_them_is_refused_within_3_mib(void **state)
{
	watch(ann, 0, 3);
	fetch(stranger, MIDDLE, 2 * MIB);
	for (u64 bytes = 64 * KIB; bytes <= 2 * MIB; bytes *= 2) {
		u64 position = 0;

		for (stranger->address++; ask(stranger, position, bytes) == VERDICT_SERVED;
		     position += bytes)
			while (stranger->open)
				step();
		assert_in_range(position, bytes, 2 * MIB);
	}
	assert_one_person_was_served();
}

static void ranges_keep_a_seat_even_with_a_new_connection_for_each(void **state)
{
	u64 position = 0;

	ann->bytes_per_s = 100 * MIB;
	for (int i = 0; i < 8; i++) {
		position = fetch(ann, i == 5 ? MIDDLE : position, 2400 * KIB);
		hang_up(ann);
		play(3);
		assert_full();
	}
	assert_one_person_was_served();
}

static void the_last_2_mib_have_the_seat_too(void **state)
{
	watch(ann, 0, 5);
	hang_up(ann);
	watch(ann, stage.titles[0].desc->bytes - 2 * MIB, 1);
	assert_int_equal(counters()->small_ranges, 0);
	assert_one_person_was_served();
}

static void a_pause_keeps_the_seat_and_lends_its_time(void **state)
{
	const struct calendar *calendar = &admission_seats(stage.theatre.admission)->calendar;

	watch(ann, 0, 5);
	ann->bytes_per_s = 0;
	play(290);
	assert_int_equal(calendar_network_kib(calendar, calendar->now, 0), 0);
	assert_int_equal(admission_playing(stage.theatre.admission), 0);
	assert_full();
	ann->bytes_per_s = MIB;
	play(10);
	assert_true(calendar_network_kib(calendar, calendar->now + 20, 0) > 0);
	assert_one_person_was_served();
}

static void after_a_longer_pause_it_is_served_and_comes_before_newcomers(void **state)
{
	struct puppet *late = &stage.clients[3];
	u64 position;

	watch(ann, 0, 5);
	position = ann->bytes;
	ann->bytes_per_s = 0;
	play(303);
	watch(late, 0, 3);
	ann->bytes_per_s = MIB;
	play(5);
	assert_true(ann->bytes > position);
	hang_up(late);
	for (int i = 0; i < 400; i++, step())
		assert_full();
	assert_int_equal(admission_playing(stage.theatre.admission), 1);
	assert_int_equal(counters()->admitted, 2);
}

/* Returns where it has got to. */
static u64 fetch_slices(struct puppet *client, u64 position, int count)
{
	while (count--)
		position = fetch(client, position, MIB);
	return position;
}

static void after_a_longer_pause_its_seeks_are_served_too(void **state)
{
	watch(ann, 0, 5);
	ann->bytes_per_s = 0;
	play(303);
	watch(stranger, 0, 3);
	ann->bytes_per_s = MIB;
	for (u64 place = 4; place-- > 0;) {
		hang_up(ann);
		assert_int_equal(ask(ann, place * 200 * MIB, TO_THE_END), VERDICT_SERVED);
		play(1);
		assert_true(ann->bytes > 0);
	}
	hang_up(stranger);
	play(7);
	assert_int_equal(seats(), 1);
	assert_int_equal(counters()->admitted, 2);
}

static void one_who_comes_back_may_look_at_the_index_first(void **state)
{
	watch(ann, 0, 5);
	hang_up(ann);
	play(20);
	watch(stranger, 0, 3);
	fetch(ann, stage.titles[0].desc->bytes - 100 * KIB, 100 * KIB);
	assert_int_equal(ask(ann, MIDDLE, TO_THE_END), VERDICT_SERVED);
}

static void a_player_of_ranges_may_come_back_elsewhere_and_seek(void **state)
{
	fetch_slices(ann, 0, 5);
	hang_up(ann);
	play(20);
	watch(stranger, 0, 3);
	ann->bytes_per_s = GIB;
	for (u64 place = 1; place <= 4; place++)
		fetch_slices(ann, place * 200 * MIB, 2);
}

static void ranges_keep_their_seat_through_a_seek_and_a_pause_at_once(void **state)
{
	u64 position;

	fetch_slices(ann, 0, 5);
	for (int closes = 0; closes <= 1; closes++) {
		struct puppet *old = closes ? same_address : ann,
			      *new = closes ? ann : same_address;

		if (closes)
			hang_up(old);
		position = fetch(new, closes ? LATER : MIDDLE, MIB);
		play(15);
		assert_full();
		fetch_slices(new, position, 5);
		assert_one_person_was_served();
	}
}

static void a_pause_is_held_by_any_of_its_connections(void **state)
{
	u64 position = 0;

	for (int i = 0; i < 6; i++)
		position = fetch(i % 2 ? same_address : ann, position, MIB);
	hang_up(same_address);
	play(60);
	assert_one_person_was_served();
	hang_up(ann);
	play(1);
	assert_int_equal(seats(), 0);
}

static void seeks_that_were_given_up_neither_count_nor_get_a_seat(void **state)
{
	watch(ann, 0, 5);
	for (u64 place = 1; place <= 4; place++) {
		assert_int_equal(ask(same_address, place * 200 * MIB, TO_THE_END), VERDICT_SERVED);
		play(0.04);
		hang_up(same_address);
	}
	play(2);
	assert_int_equal(seats(), 1);
	assert_int_equal(counters()->admitted, 1);
}

static void a_named_player_that_goes_back_to_an_old_connection_has_its_seat_again(void **state)
{
	ann->named = true;
	same_address->named = true;
	watch(ann, 0, 5);
	ann->bytes_per_s = 0;
	fetch(same_address, MIDDLE, 3 * MIB);
	hang_up(same_address);
	play(15);
	ann->bytes_per_s = MIB;
	play(20);
	hang_up(ann);
	assert_one_person_was_served();
}

static void a_run_of_ranges_that_comes_back_is_never_refused(void **state)
{
	u64 position = fetch(ann, fetch(ann, 0, MIB), 2 * MIB);

	hang_up(ann);
	play(600);
	watch(stranger, 0, 3);
	fetch(ann, fetch(ann, position, 2 * MIB), 2 * MIB);
}

static void one_who_has_left_frees_the_seat_within_seconds(void **state)
{
	watch(ann, 0, 5);
	hang_up(ann);
	play(6);
	assert_int_equal(seats(), 0);
	fetch(stranger, 0, 8 * MIB);
	hang_up(stranger);
	play(11);
	assert_int_equal(seats(), 0);
}

static void two_people_behind_one_address_have_a_seat_each(void **state)
{
	struct puppet *third = &stage.clients[3];

	third->address = ann->address;
	watch(ann, 0, 1);
	watch(same_address, 0, 1);
	watch(third, MIDDLE, 10);
	assert_int_equal(seats(), 3);
	assert_int_equal(counters()->admitted, 3);
	assert_int_equal(counters()->seeks, 0);
}

static void the_second_behind_one_address_does_not_unseat_the_first(void **state)
{
	watch(ann, 0, 3);
	assert_int_equal(ask(same_address, 0, TO_THE_END), VERDICT_UNAVAILABLE);
	for (int i = 3; i < CLIENTS; i++) {
		stage.clients[i].address = ann->address;
		assert_int_equal(ask(&stage.clients[i], MIDDLE + i * 10 * MIB, TO_THE_END),
				 i < 6 ? VERDICT_SERVED : VERDICT_UNAVAILABLE);
	}
	ann->bytes = 0;
	play(30);
	assert_int_equal(counters()->seeks, 0);
	assert_true(ann->bytes > 25 * 500000ULL);
}

static void the_connections_that_a_named_player_has_left_keep_nobody_out(void **state)
{
	const struct seats *all = admission_seats(stage.theatre.admission);

	for (int i = 3; i < CLIENTS; i++, play(0.1)) {
		stage.clients[i].address = ann->address;
		stage.clients[i].named = true;
		assert_int_equal(ask(&stage.clients[i], i * 30 * MIB, TO_THE_END), VERDICT_SERVED);
	}
	play(3);
	assert_int_equal(seats() + all->claimed[CLAIM_WAITING].count, 1);
}

static void a_look_at_the_end_holds_no_seat_afterwards(void **state)
{
	fetch(ann, stage.titles[0].desc->bytes - 1, 1);
	assert_int_equal(counters()->admitted, 0);
	fetch(stranger, stage.titles[0].desc->bytes - 2 * MIB, 2 * MIB);
	assert_int_equal(counters()->admitted, 1);
	assert_int_equal(seats(), 0);
}

static void those_over_their_limit_do_not_hold_up_the_queue(void **state)
{
	struct serving serving = admission_defaults();

	serving.hold_s = 0;
	admission_set(stage.theatre.admission, &serving);
	for (int i = 3; i < CLIENTS; i++) {
		stage.clients[i].address = ann->address;
		stage.clients[i].most_seats = 1;
		watch(&stage.clients[i], 0, 1);
		stage.clients[i].bytes_per_s = 0;
		play(7);
	}
	watch(stranger, 0, 1);
	stranger->bytes_per_s = 0;
	play(7);
	for (int i = 3; i < CLIENTS; i++)
		stage.clients[i].bytes_per_s = MIB;
	play(1);
	stranger->bytes_per_s = MIB;
	play(3);
	assert_int_equal(seats(), 2);
	assert_int_equal(admission_seats(stage.theatre.admission)->claimed[CLAIM_WAITING].count, 0);
}

static void a_drain_serves_those_with_seats_and_nobody_else(void **state)
{
	u64 position = fetch(ann, 0, 3 * MIB);

	admission_drain(stage.theatre.admission);
	fetch(ann, position, MIB);
	fetch(ann, LATER, MIB);
	assert_int_equal(ask(stranger, 0, KIB), VERDICT_UNAVAILABLE);
	assert_string_equal(error_message(), "the server is shutting down");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		with(room_for_one, a_seat_lasts_through_a_seek_that_closes_first),
		with(room_for_one, a_seat_lasts_through_a_seek_that_opens_first),
		with(room_for_one, a_person_is_listed_once_through_a_look_and_a_seek),
		with(room_for_one, a_seat_follows_a_seek_that_leaves_its_old_connection_open),
		with(room_for_one, a_named_session_may_drag_the_slider_even_to_the_start),
		with(room_for_one, a_reconnection_reads_nothing_twice_once_it_is_expected),
		with(room_for_one, ranges_side_by_side_on_several_connections_are_one_viewing),
		with(room_for_one, a_short_seek_past_a_range_in_progress_is_served_at_once),
		with(room_for_all,
		     a_short_seek_that_is_answered_from_memory_still_restarts_the_clock),
		with(room_for_all, short_skips_read_nothing_twice),
		with(room_for_all, two_people_close_together_behind_one_address_are_parted),
		with(room_for_all,
		     one_who_reconnects_just_where_anothers_range_ends_keeps_their_own_stream),
		with(room_for_all, a_seek_on_ones_own_connection_does_not_join_another_who_is_near),
		with(room_for_one,
		     a_lone_range_is_served_and_a_run_of_them_is_refused_within_3_mib),
		with(room_for_one, ranges_keep_a_seat_even_with_a_new_connection_for_each),
		with(room_for_one, the_last_2_mib_have_the_seat_too),
		with(room_for_one, a_pause_keeps_the_seat_and_lends_its_time),
		with(room_for_one, after_a_longer_pause_it_is_served_and_comes_before_newcomers),
		with(room_for_one, after_a_longer_pause_its_seeks_are_served_too),
		with(room_for_one, one_who_comes_back_may_look_at_the_index_first),
		with(room_for_one, a_player_of_ranges_may_come_back_elsewhere_and_seek),
		with(room_for_one, ranges_keep_their_seat_through_a_seek_and_a_pause_at_once),
		with(room_for_one, a_pause_is_held_by_any_of_its_connections),
		with(room_for_all, seeks_that_were_given_up_neither_count_nor_get_a_seat),
		with(room_for_one,
		     a_named_player_that_goes_back_to_an_old_connection_has_its_seat_again),
		with(room_for_one, a_run_of_ranges_that_comes_back_is_never_refused),
		with(room_for_one, one_who_has_left_frees_the_seat_within_seconds),
		with(room_for_all, two_people_behind_one_address_have_a_seat_each),
		with(room_for_one, the_second_behind_one_address_does_not_unseat_the_first),
		with(room_for_all, the_connections_that_a_named_player_has_left_keep_nobody_out),
		with(room_for_all, a_look_at_the_end_holds_no_seat_afterwards),
		with(room_for_all, those_over_their_limit_do_not_hold_up_the_queue),
		with(room_for_all, a_drain_serves_those_with_seats_and_nobody_else),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

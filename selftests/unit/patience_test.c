// SPDX-License-Identifier: GPL-2.0
/* Which readers of a mount are taken for players.  */
#include "stage.h"

#define PLAY_RATE 625000
#define LOOK_BYTES (256 * KIB)

static struct puppet *const reader = &stage.clients[0], *const viewer = &stage.clients[1];

static int open_stage(const char *network)
{
	stage_open(
		(const char *[SETTINGS]){
			[SETTING_NETWORK] = network, [SETTING_STRIPING] = "variable" },
		0);
	reader->named = true;
	reader->patient = true;
	reader->bytes_per_s = PLAY_RATE;
	play(10);
	return 0;
}

static int room_for_all(void **state)
{
	return open_stage(NULL);
}

static int room_for_one(void **state)
{
	return open_stage("10");
}

/* As a mount asks: for a little, and then for all the rest. */
static void read_from(u64 first_byte)
{
	hang_up(reader);
	assert_int_equal(ask(reader, first_byte, LOOK_BYTES), VERDICT_SERVED);
	for (int i = 0; i < 500 && reader->open; i++)
		step();
	assert_int_equal(ask(reader, first_byte + LOOK_BYTES, TO_THE_END), VERDICT_SERVED);
}

static void assert_readers(u32 promised, u32 in_slack)
{
	assert_int_equal(admission_patient_readers(stage.theatre.admission, true), promised);
	assert_int_equal(admission_patient_readers(stage.theatre.admission, false), in_slack);
	assert_int_equal(counters()->viewers_stalled, 0);
}

static void one_who_reads_at_the_pace_of_play_gets_a_seat_and_keeps_it_through_a_seek(void **state)
{
	read_from(0);
	play(6);
	assert_readers(1, 0);
	read_from(500 * MIB);
	play(2);
	assert_readers(1, 0);
	play(20);
	assert_true(reader->bytes > 21 * PLAY_RATE);
	assert_int_equal(counters()->admitted, 1);
}

/* What was on its way when the file was closed is asked for again. */
static void one_who_opens_the_file_for_each_range_gets_a_seat(void **state)
{
	reader->bytes_per_s = 100 * MIB;
	for (u64 range = 0; range < 10; range++) {
		read_from(range * 2 * PLAY_RATE);
		reader->bytes_per_s = 0;
		while (reader->bytes < 2ULL * PLAY_RATE) {
			take(reader, 2ULL * PLAY_RATE - reader->bytes);
			step();
		}
		hang_up(reader);
		reader->bytes_per_s = 100 * MIB;
		play(1.9);
	}
	assert_readers(1, 0);
	assert_int_equal(counters()->admitted, 1);
}

static void a_scan_and_a_copy_get_none(void **state)
{
	for (u64 place = 0; place < 10; place++) {
		read_from(place * 100 * MIB);
		play(1);
	}
	reader->bytes_per_s = 100 * MIB;
	read_from(0);
	play(20);
	assert_true(reader->bytes > 200 * PLAY_RATE);
	assert_readers(0, 1);
	assert_int_equal(counters()->admitted, 0);
}

static void one_who_fills_a_deep_buffer_gets_a_seat_before_that_is_spent(void **state)
{
	reader->bytes_per_s = 100 * MIB;
	read_from(0);
	while (reader->bytes < 60ULL * PLAY_RATE)
		step();
	assert_readers(0, 1);
	reader->bytes_per_s = PLAY_RATE;
	play(12);
	assert_readers(1, 0);
}

static void one_who_does_not_fit_is_served_and_gets_the_next_seat(void **state)
{
	assert_int_equal(ask(viewer, 0, TO_THE_END), VERDICT_SERVED);
	read_from(500 * MIB);
	play(30);
	assert_readers(0, 1);
	assert_true(reader->bytes > 4 * MIB);
	assert_int_equal(counters()->refused, 0);
	hang_up(viewer);
	play(20);
	assert_readers(1, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
#define TEST(name, setup) cmocka_unit_test_setup_teardown(name, setup, stage_close)
		TEST(one_who_reads_at_the_pace_of_play_gets_a_seat_and_keeps_it_through_a_seek,
		     room_for_all),
		TEST(one_who_opens_the_file_for_each_range_gets_a_seat, room_for_all),
		TEST(a_scan_and_a_copy_get_none, room_for_all),
		TEST(one_who_fills_a_deep_buffer_gets_a_seat_before_that_is_spent, room_for_all),
		TEST(one_who_does_not_fit_is_served_and_gets_the_next_seat, room_for_one),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

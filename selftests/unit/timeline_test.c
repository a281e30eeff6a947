// SPDX-License-Identifier: GPL-2.0
/* Schedules of files whose clocks are wrong. */
#include "media/timeline.h"
#include "unit.h"

#define SECONDS 60
#define FRAMES_PER_S 25
#define PACKET_BYTES 1000
#define TRACKS 2
#define ROUND_BYTES (FRAMES_PER_S * TRACKS * PACKET_BYTES)

typedef double clock_fn(u32 track, u32 frame, double true_s);

/* Two tracks take turns through a file. Returns how far off a clock was found to be. */
static double assert_even(bool may_jump, clock_fn *stated)
{
	struct timeline timeline = { may_jump, DEFAULT_ROUND_MS };
	struct sequence sequence;
	u64 byte = 0;

	for (u32 frame = 0; frame < SECONDS * FRAMES_PER_S; frame++) {
		for (u32 track = 0; track < TRACKS; track++, byte += PACKET_BYTES) {
			double time_s = stated(track, frame, (double)frame / FRAMES_PER_S);

			timeline_add(&timeline, &(struct packet_time){ track, time_s, time_s,
								       1.0 / FRAMES_PER_S, byte,
								       byte + PACKET_BYTES });
		}
	}
	timeline_end(&timeline);
	assert_int_equal(timeline_sequence(&timeline, byte, &sequence), 0);
	assert_int_equal(sequence.rounds, SECONDS);
	for (u32 i = 0; i < sequence.rounds; i++)
		assert_in_range(sequence.round_bytes[i], ROUND_BYTES * 9 / 10,
				ROUND_BYTES * 11 / 10);
	free(sequence.round_bytes);
	timeline_free(&timeline);
	return timeline.off_clock_s;
}

static double error_s;

static double now_and_then(u32 track, u32 frame, double true_s)
{
	return true_s + (frame % 200 == 100 + 7 * track ? error_s : 0);
}

static void a_wrong_timestamp_of_any_size_changes_nothing(void **state)
{
	for (u32 bit = 17; bit < 33; bit++) {
		for (int sign = -1; sign <= 1; sign += 2) {
			error_s = sign * (double)(1ULL << bit) / 90000;
			assert_even(true, now_and_then);
			assert_even(false, now_and_then);
		}
	}
}

static double one_track(u32 track, u32 frame, double true_s)
{
	return true_s + track * error_s;
}

static double from_the_middle(u32 track, u32 frame, double true_s)
{
	return true_s + (true_s >= 30 ? error_s : 0);
}

static void a_clock_that_is_hours_off_is_put_right(void **state)
{
	for (int sign = -1; sign <= 1; sign += 2) {
		error_s = sign * 7200;
		assert_even(true, one_track);
		assert_even(true, from_the_middle);
		assert_in_range(assert_even(false, one_track), 7199, 7201);
		assert_even(false, from_the_middle);
		error_s = sign * 50;
		assert_even(false, from_the_middle);
	}
}

static void assert_slides(bool may_jump, u32 seconds)
{
	struct timeline timeline = { may_jump, DEFAULT_ROUND_MS };
	struct sequence sequence;

	for (u64 slide = 0; slide < 5; slide++)
		timeline_add(&timeline, &(struct packet_time){ 0, seconds * slide, seconds * slide,
							       0, slide, slide + 1 });
	timeline_end(&timeline);
	assert_int_equal(timeline_sequence(&timeline, 5, &sequence), 0);
	assert_int_equal(sequence.rounds, 4 * seconds);
	free(sequence.round_bytes);
	timeline_free(&timeline);
}

static void a_slide_show_keeps_its_long_pauses(void **state)
{
	assert_slides(false, 15);
	assert_slides(false, 150);
	assert_slides(true, 15);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_wrong_timestamp_of_any_size_changes_nothing),
		cmocka_unit_test(a_clock_that_is_hours_off_is_put_right),
		cmocka_unit_test(a_slide_show_keeps_its_long_pauses),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

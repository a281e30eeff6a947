// SPDX-License-Identifier: GPL-2.0
/* One seat for a package's video and audio, through switches of rendition. */
#include "admission/state.h"
#include "stage.h"

#define BUFFER_S 30
/* An adaptive player wants a link that is this much faster than a rendition. */
#define HEADROOM 1.3

enum { LOW, HIGH, AUDIO };

static const u32 rates[] = { 150000, 600000, 16000, 600000, 600000, 600000 };

/* It has a connection for each track, and plays a segment once it has all of both. */
struct watcher {
	struct puppet *video, *audio;
	u32 rendition, segment;
	bool adaptive, watching, fetching;
	u64 asked_ns;
	s64 start_ns; /* when the film began, or zero before it has a segment */
	u32 stalls, high_segments;
	bool sends_cmcd;
};

static struct watcher watchers[CLIENTS / 2], *const ann = &watchers[0], *const bob = &watchers[1];

static u64 now_ns(void)
{
	return stage.theatre.now_ns;
}

static void open_package(const char **settings)
{
	stage_open_at(settings, 0, rates);
	for (u32 i = LOW; i <= AUDIO; i++)
		stage.library.titles[i].desc.bundle =
			(struct bundle){ i == AUDIO ? TRACK_AUDIO : TRACK_MAIN,
					 SEGMENT_ROUNDS * MS_PER_S };
	for (size_t i = 0; i < ARRAY_SIZE(watchers); i++) {
		watchers[i] = (struct watcher){ &stage.clients[2 * i], &stage.clients[2 * i + 1] };
		watchers[i].audio->address = watchers[i].video->address;
		watchers[i].audio->bytes_per_s = GIB;
		watchers[i].video->bytes_per_s = GIB;
	}
	play(10);
}

static int link_for_one_high(void **state)
{
	open_package((const char *[SETTINGS]){
		[SETTING_NETWORK] = "8", [SETTING_STRIPING] = "variable" });
	return 0;
}

static int four_disks(void **state)
{
	open_package((const char *[SETTINGS]){ [SETTING_SHARING] = "off" });
	return 0;
}

static struct request request_of(struct puppet *client, enum track track)
{
	return (struct request){ .party = party_of_track(client->address * TRACKS, TRACK_NONE,
							 track),
				 .client = client->address,
				 .line = &client->line,
				 .heaviest_main = &stage.titles[HIGH],
				 .heaviest_audio = &stage.titles[AUDIO],
				 .may_switch = true };
}

static enum verdict screen(struct watcher *watcher)
{
	const struct request request = request_of(watcher->video, TRACK_INDEX);

	return admission_screen(stage.theatre.admission, &request, now_ns());
}

static enum verdict ask_for(struct puppet *client, u32 rendition, u32 segment, u32 buffered_ms)
{
	struct request request = request_of(client, stage.titles[rendition].desc->bundle.track);
	enum verdict verdict;

	request.first_byte = (u64)segment * SEGMENT_ROUNDS * rates[rendition];
	request.end_byte = request.first_byte + (u64)SEGMENT_ROUNDS * rates[rendition];
	request.buffered_ms = buffered_ms;
	verdict = admission_open(stage.theatre.admission, &request, &stage.titles[rendition],
				 &client->cursor, now_ns());
	client->open = verdict == VERDICT_SERVED;
	return verdict;
}

static s64 in_hand_ns(const struct watcher *watcher)
{
	return watcher->start_ns + (s64)(watcher->segment * NS_PER_S * SEGMENT_ROUNDS) -
	       (s64)now_ns();
}

static enum verdict fetch_next(struct watcher *watcher)
{
	u32 buffered_ms =
		watcher->sends_cmcd ?
			MAX(watcher->start_ns ? in_hand_ns(watcher) / (s64)NS_PER_MS : 0, 1) :
			0;
	enum verdict verdict =
		ask_for(watcher->video, watcher->rendition, watcher->segment, buffered_ms);

	watcher->watching = verdict == VERDICT_SERVED;
	watcher->fetching = watcher->watching;
	watcher->asked_ns = now_ns();
	if (watcher->watching)
		assert_int_equal(ask_for(watcher->audio, AUDIO, watcher->segment, buffered_ms),
				 VERDICT_SERVED);
	return verdict;
}

static void attend(struct watcher *watcher)
{
	if (watcher->fetching && !watcher->video->open && !watcher->audio->open) {
		double rate = (double)rates[watcher->rendition] * SEGMENT_ROUNDS * NS_PER_S /
			      (double)(now_ns() - watcher->asked_ns);

		watcher->stalls += watcher->start_ns && in_hand_ns(watcher) < 0;
		if (!watcher->start_ns || in_hand_ns(watcher) < 0)
			watcher->start_ns -= in_hand_ns(watcher);
		watcher->segment++;
		watcher->high_segments += watcher->rendition == HIGH;
		watcher->fetching = false;
		if (watcher->adaptive)
			watcher->rendition = rate > HEADROOM * rates[HIGH] ? HIGH : LOW;
	}
	if (watcher->watching && !watcher->fetching &&
	    in_hand_ns(watcher) < (s64)(BUFFER_S * NS_PER_S))
		assert_int_equal(fetch_next(watcher), VERDICT_SERVED);
}

static void watch(double seconds)
{
	for (u64 end_ns = now_ns() + (u64)(seconds * NS_PER_S); now_ns() < end_ns;) {
		step();
		for (size_t i = 0; i < ARRAY_SIZE(watchers); i++)
			attend(&watchers[i]);
	}
}

/* Other people ask for plain titles meanwhile, faster than the disks could take them. */
static void watch_in_a_crowd(u32 seconds)
{
	for (u32 i = 0; i < 2 * seconds; i++, stage.players++) {
		theatre_arrive(&stage.theatre, AUDIO + 1 + stage.players % 3,
			       (struct viewing){ .watched_rounds = 150,
						 .buffer_s = BUFFER_S,
						 .starts_anywhere = true },
			       FIRST_PLAYER + stage.players);
		watch(0.5);
	}
}

static void assert_nobody_stalled(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(watchers); i++)
		assert_int_equal(watchers[i].stalls, 0);
	assert_int_equal(stage.theatre.tally.stalls, 0);
}

static void video_and_audio_are_one_seat_whichever_is_asked_for_first(void **state)
{
	assert_int_equal(screen(bob), VERDICT_SERVED);
	assert_int_equal(ask_for(ann->audio, AUDIO, 0, 0), VERDICT_SERVED);
	assert_int_equal(screen(bob), VERDICT_UNAVAILABLE);
	assert_int_equal(ask_for(bob->audio, AUDIO, 0, 0), VERDICT_UNAVAILABLE);
	assert_int_equal(ask_for(bob->video, LOW, 0, 0), VERDICT_UNAVAILABLE);
	play(4);
	assert_int_equal(screen(ann), VERDICT_SERVED);
	assert_int_equal(ask_for(ann->video, HIGH, 0, 0), VERDICT_SERVED);
	play(8);
	assert_false(ann->video->open);
	assert_int_equal(seats(), 1);
	assert_int_equal(counters()->admitted, 1);
	assert_int_equal(counters()->viewers_stalled + counters()->seeks, 0);
}

static void a_switch_up_at_the_start_and_one_down_and_up_again_all_fit(void **state)
{
	assert_int_equal(fetch_next(ann), VERDICT_SERVED);
	ann->rendition = HIGH;
	for (int i = 0; i < 90; i++) {
		ann->rendition = i < 30 || i > 60 ? HIGH : LOW;
		assert_int_equal(fetch_next(bob), VERDICT_UNAVAILABLE);
		watch(1);
		assert_int_equal(admission_seats(stage.theatre.admission)
					 ->claimed[CLAIM_WAITING]
					 .network_kib[0],
				 0);
	}
	assert_int_equal(seats(), 1);
	assert_int_equal(counters()->viewers_stalled, 0);
	assert_nobody_stalled();
}

/* Ann keeps to the light rendition, so Bob has room for the heavy one. */
static void seat_both(void)
{
	assert_int_equal(fetch_next(ann), VERDICT_SERVED);
	watch(12);
	bob->rendition = HIGH;
	assert_int_equal(fetch_next(bob), VERDICT_SERVED);
	watch(60);
}

static void a_switch_up_that_does_not_fit_is_paced_until_the_player_steps_down(void **state)
{
	seat_both();
	ann->rendition = HIGH;
	watch(5);
	ann->adaptive = true;
	watch(120);
	assert_in_range(ann->high_segments, 1, ann->segment / 3);
	assert_int_equal(seats(), 2);
	assert_nobody_stalled();
}

static void a_switch_up_that_does_not_fit_gets_the_next_room_before_a_newcomer(void **state)
{
	seat_both();
	ann->rendition = HIGH;
	watch(5);
	bob->watching = false;
	hang_up(bob->video);
	hang_up(bob->audio);
	for (int i = 0; i < 600; i++) {
		assert_int_equal(screen(&watchers[2]), VERDICT_UNAVAILABLE);
		watch(0.1);
	}
	assert_int_equal(admission_seats(stage.theatre.admission)->claimed[CLAIM_BOOKED].count, 1);
	assert_int_equal(seats(), 1);
	assert_int_equal(ann->stalls, 0);
}

static void on_full_disks_players_who_insist_on_switching_up_play_on(void **state)
{
	for (size_t i = 0; i < 4; i++)
		assert_int_equal(fetch_next(&watchers[i]), VERDICT_SERVED);
	watch_in_a_crowd(80);
	assert_true(stage.theatre.tally.refused > 40);
	for (size_t i = 0; i < 4; i++)
		watchers[i].rendition = HIGH;
	watch_in_a_crowd(100);
	assert_true(ann->high_segments > 15);
	assert_nobody_stalled();
}

static void adaptive_players_on_full_disks_never_stall_and_mostly_keep_their_quality(void **state)
{
	for (size_t i = 0; i < ARRAY_SIZE(watchers); i++) {
		watchers[i].adaptive = true;
		watchers[i].segment = 20 * i;
		assert_int_equal(fetch_next(&watchers[i]), VERDICT_SERVED);
		watch(0.5);
	}
	watch_in_a_crowd(300);
	watch(4);
	for (size_t i = 0; i < ARRAY_SIZE(watchers); i++)
		assert_in_range(watchers[i].high_segments, 300 / SEGMENT_ROUNDS * 3 / 4, 300);
	assert_int_equal(counters()->admitted, stage.theatre.tally.admitted + ARRAY_SIZE(watchers));
	assert_nobody_stalled();
}

static void a_player_may_sample_every_rendition_and_ask_for_its_first_segment_again(void **state)
{
	struct puppet *second = bob->video;

	second->address = ann->video->address;
	assert_int_equal(ask_for(ann->video, LOW, 0, 0), VERDICT_SERVED);
	assert_int_equal(ask_for(second, HIGH, 0, 0), VERDICT_SERVED);
	play(7);
	hang_up(ann->video);
	hang_up(second);
	ann->rendition = HIGH;
	assert_int_equal(fetch_next(ann), VERDICT_SERVED);
	watch(60);
	assert_int_equal(seats(), 1);
	assert_int_equal(counters()->admitted, 1);
	assert_nobody_stalled();
}

static void a_second_person_behind_the_address_is_a_newcomer(void **state)
{
	bob->video->address = ann->video->address;
	ann->rendition = HIGH;
	bob->rendition = HIGH;
	assert_int_equal(fetch_next(ann), VERDICT_SERVED);
	watch(30);
	assert_int_equal(screen(bob), VERDICT_SERVED);
	assert_int_equal(fetch_next(bob), VERDICT_UNAVAILABLE);
	watch(30);
	assert_nobody_stalled();
}

static void seeks_on_new_connections_keep_the_seat_even_to_the_start(void **state)
{
	static const u32 places[] = { 100, 200, 300, 150, 50, 0 };

	ann->rendition = HIGH;
	assert_int_equal(fetch_next(ann), VERDICT_SERVED);
	watch(20);
	for (size_t i = 0; i < ARRAY_SIZE(places); i++) {
		ann->watching = false;
		watch(places[i] ? 0.1 : 15);
		while (ann->fetching)
			watch(0.1);
		*ann = (struct watcher){ ann->video + 2, ann->audio + 2, HIGH, places[i] };
		ann->video->address = 0;
		ann->audio->address = 0;
		assert_int_equal(fetch_next(ann), VERDICT_SERVED);
	}
	watch(60);
	assert_int_equal(seats(), 1);
	assert_int_equal(counters()->admitted, 1);
	assert_int_equal(ann->stalls, 0);
}

static void a_player_that_says_what_it_has_in_hand_is_not_hurried(void **state)
{
	const struct stream *stream;

	assert_int_equal(ask_for(ann->video, LOW, 0, 0), VERDICT_SERVED);
	play(5);
	assert_int_equal(ask_for(ann->video, HIGH, 50, 20000), VERDICT_SERVED);
	stream = ann->video->cursor.stream;
	assert_int_equal(play_clock_due_ns(&stream->clock, stream->position),
			 now_ns() + 6 * NS_PER_S);
}

static void a_player_that_wants_a_second_segment_at_once_has_sought(void **state)
{
	const struct stream *stream;

	assert_int_equal(fetch_next(ann), VERDICT_SERVED);
	watch(21);
	ann->start_ns = 0;
	assert_int_equal(fetch_next(ann), VERDICT_SERVED);
	stream = ann->video->cursor.stream;
	assert_true(play_clock_due_ns(&stream->clock, stream->position) >
		    (s64)(now_ns() + 4 * NS_PER_S));
	while (!ann->start_ns)
		watch(0.02);
	assert_true(play_clock_due_ns(&stream->clock, stream->position) < (s64)now_ns());
}

/* Only CMCD tells such a seek from playing on. */
static void a_seek_to_the_end_of_a_full_buffer_does_not_stall(void **state)
{
	for (size_t i = 0; i < ARRAY_SIZE(watchers); i++) {
		watchers[i].rendition = HIGH;
		watchers[i].sends_cmcd = true;
		watchers[i].segment = 20 * i;
		assert_int_equal(fetch_next(&watchers[i]), VERDICT_SERVED);
		watch(0.5);
	}
	watch_in_a_crowd(100);
	for (size_t i = 0; i < ARRAY_SIZE(watchers); i++) {
		u64 sought_ns;

		while (watchers[i].fetching)
			watch(0.02);
		sought_ns = now_ns();
		watchers[i].start_ns = 0;
		assert_int_equal(fetch_next(&watchers[i]), VERDICT_SERVED);
		while (!watchers[i].start_ns)
			watch(0.02);
		assert_in_range(now_ns() - sought_ns, 0, (SEGMENT_ROUNDS + 1) * NS_PER_S);
		watch_in_a_crowd(5);
	}
	watch_in_a_crowd(30);
	assert_nobody_stalled();
}

static void a_crowd_of_segment_players_keeps_the_promise_as_a_disk_dies(void **state)
{
	static const enum habit habits[] = { HABIT_OPEN, HABIT_SEGMENTS, HABIT_SEGMENTS_SEEK };
	u64 watched_ns[ARRAY_SIZE(habits)];

	for (size_t i = 0; i < ARRAY_SIZE(habits); i++) {
		const struct viewing viewing = { .watched_rounds = 150,
						 .buffer_s = BUFFER_S,
						 .habit = habits[i],
						 .starts_anywhere = true };

		stage_open((const char *[SETTINGS]){ [SETTING_DISKS] = "2:nearline",
						     [SETTING_REDUNDANCY] = "mirror",
						     [SETTING_SHARING] = "off" },
			   1);
		arrivals(viewing, 10, 30);
		theatre_kill_disk(&stage.theatre, 0);
		arrivals(viewing, 5, 200);
		assert_true(stage.theatre.tally.refused > stage.theatre.tally.admitted / 2);
		assert_int_equal(stage.theatre.tally.stalls + stage.theatre.tally.broken, 0);
		watched_ns[i] = stage.theatre.watched_ns;
		stage_close(state);
	}
	assert_in_range(watched_ns[1], watched_ns[0] / 100 * 92, UINT64_MAX);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		with(link_for_one_high, video_and_audio_are_one_seat_whichever_is_asked_for_first),
		with(link_for_one_high, a_switch_up_at_the_start_and_one_down_and_up_again_all_fit),
		with(link_for_one_high,
		     a_switch_up_that_does_not_fit_is_paced_until_the_player_steps_down),
		with(link_for_one_high,
		     a_switch_up_that_does_not_fit_gets_the_next_room_before_a_newcomer),
		with(four_disks, on_full_disks_players_who_insist_on_switching_up_play_on),
		with(four_disks,
		     adaptive_players_on_full_disks_never_stall_and_mostly_keep_their_quality),
		with(link_for_one_high,
		     a_player_may_sample_every_rendition_and_ask_for_its_first_segment_again),
		with(link_for_one_high, a_second_person_behind_the_address_is_a_newcomer),
		with(link_for_one_high, seeks_on_new_connections_keep_the_seat_even_to_the_start),
		with(four_disks, a_player_that_says_what_it_has_in_hand_is_not_hurried),
		with(four_disks, a_player_that_wants_a_second_segment_at_once_has_sought),
		with(four_disks, a_seek_to_the_end_of_a_full_buffer_does_not_stall),
		cmocka_unit_test(a_crowd_of_segment_players_keeps_the_promise_as_a_disk_dies),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

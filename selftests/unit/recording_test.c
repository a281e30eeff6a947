// SPDX-License-Identifier: GPL-2.0
/* From a stream's bytes to segments, reels and clips, on disks in memory. */
#include "repair/reshape.h"
#include "store/membership.h"
#include "record/members.h"
#include "store/copies.h"
#include "../tools/made_stream.h"
#include "array.h"
#include "model/recording.h"
#include "record/reels.h"
#include "repair/scrub.h"
#include "store/change.h"
#include "store/clips.h"
#include "store/edit.h"
#include "store/locks.h"

#define NAME "cameras/door"
#define EPOCH_MS 1000000000000LL
#define SEAL_FRAMES (2 * FRAMES_PER_S)
#define MOST_SEGMENT_BYTES (4 * MIB)

/* A recorder that the test moves by hand, and all that it has been fed. */
static struct {
	struct reels reels;
	struct spool spool;
	struct record_writer fed;
	u64 frame, frame_bytes, bound_end;
	s64 wall_ms;
} it;

static void feed(const u8 *data, size_t bytes)
{
	record_put(&it.fed, data, bytes);
	assert_done(spool_add(&it.spool, data, bytes, it.wall_ms, it.wall_ms * NS_PER_MS));
}

static void begin_take(u64 rate, u64 reel_ms)
{
	u8 head[MADE_HEAD_BYTES];
	struct part last = {};

	assert_done(recordings_part_before(store.db, it.reels.recording, NO_END, &last));
	it.fed.length = last.footage.end_byte;
	spool_init(&it.spool,
		   &(struct footage){ .peak = rate,
				      .seal_ms = recording_seal_ms(DEFAULT_LOSS_S),
				      .expendable = it.reels.keep.bytes || it.reels.keep.seconds },
		   &last.footage, DEFAULT_ROUND_MS, (struct reel_size){ GIB, reel_ms });
	footage_free(&last.footage);
	it.frame = 0;
	it.frame_bytes = rate / FRAMES_PER_S;
	make_head(head);
	feed(head, sizeof(head));
}

static void seal(void)
{
	struct segment segment;

	for (bool more = true; more && spool_cut(&it.spool, MOST_SEGMENT_BYTES, &segment);) {
		assert_int_equal(sequence_bytes(&segment.sequence), segment.bytes);
		assert_done(reels_store(&it.reels, &segment));
		it.bound_end = segment.ends_reel ? segment.footage.end_byte :
						   segment.footage.reel_byte;
		more = segment.has_sequel;
		spool_pass(&it.spool, &segment);
	}
	assert_done(reels_trim(&it.reels, it.wall_ms));
	assert_done(reels_bind(&it.reels, it.bound_end));
	assert_done(change_settle(&store));
}

/* Each frame comes in two parts, and a seal may fall between them. */
static void film(u32 seconds)
{
	u8 *frame = allocate(it.frame_bytes, 1);

	for (u32 i = 0; i < seconds * FRAMES_PER_S; i++, it.wall_ms += FRAME_MS) {
		size_t first = random() % (i % 2 ? it.frame_bytes : FRAME_HEADER_BYTES);

		make_frame(frame, it.frame_bytes, 1, it.frame++);
		feed(frame, first);
		if (it.frame % SEAL_FRAMES == 3)
			seal();
		feed(frame + first, it.frame_bytes - first);
	}
	free(frame);
}

static void end_take(void)
{
	it.spool.has_ended = true;
	seal();
	assert_int_equal(spool_bytes(&it.spool), 0);
	spool_free(&it.spool);
}

static void start(const char *redundancy, u32 mebibytes)
{
	new_array(redundancy, (const u32[]){ mebibytes, mebibytes, mebibytes, mebibytes, 0 });
	it.reels = (struct reels){ &store, NAME };
	it.wall_ms = EPOCH_MS;
}

static int finish(void **state)
{
	assert_tiled(&store);
	free(it.fed.data);
	memset(&it, 0, sizeof(it));
	return close_array(state);
}

/* Each of its titles must have the very bytes that were fed, and each reel a head. Returns their end. */
static u64 check_footage(struct store *its, u64 *first_byte)
{
	struct copies copies;
	struct part part = {};
	u64 byte = 0;

	copies_init(&copies, its);
	for (; recordings_part_from(its->db, it.reels.recording, byte, &part) > 0;
	     byte = part.footage.end_byte) {
		const struct footage *footage = &part.footage;
		u64 copied = footage_copied_bytes(footage, part.bytes);
		u8 *data = allocate(round_up(part.bytes, BLOCK_BYTES), 1);
		struct title title;

		if (!byte)
			*first_byte = byte = footage->first_byte;
		assert_int_equal(footage->first_byte, byte);
		assert_int_equal(entries_get(its->db, part.id, &title.entry), 1);
		assert_int_equal(title_open(its, &title), 1);
		assert_done(
			copies_get(&copies, its, &title, data, 0, title.desc.blocks * BLOCK_BYTES));
		assert_memory_equal(data + copied, it.fed.data + byte, part.bytes - copied);
		if (footage->first_byte == footage->reel_byte)
			assert_memory_equal(data, it.fed.data, MADE_HEAD_BYTES);
		title_close(its, &title);
		free(data);
	}
	footage_free(&part.footage);
	copies_free(&copies);
	return byte;
}

static void assert_all_there(struct store *its)
{
	u64 first_byte = NO_END;

	assert_int_equal(check_footage(its, &first_byte), it.fed.length);
	assert_int_equal(first_byte, 0);
}

static struct recording summary(void)
{
	struct recording *recordings, first;

	assert_true(recordings_list(&store, &recordings) > 0);
	first = *recordings;
	free(recordings);
	return first;
}

static u32 count_titles(const char *path)
{
	struct id_list list = {};

	assert_done(entries_select(store.db, path, &list));
	free(list.ids);
	return list.count;
}

static void reels_keep_every_byte_and_their_protection(void **state)
{
	const char *const kinds[] = { "none", "mirror", "parity", "parity2" };

	for (u32 kind = 0; kind < ARRAY_SIZE(kinds); kind++) {
		struct store recovered;

		start(kinds[kind], 32);
		begin_take(300000, 10000);
		film(25);
		end_take();
		assert_int_equal(count_titles(NAME), 3);
		assert_all_there(&store);
		assert_int_equal(run_task(TASK_SCRUB).repaired_blocks, 0);
		set_absent(kind == 3 ? DISK_BIT(0) | DISK_BIT(2) : kind ? DISK_BIT(1) : 0);
		recover_into("recovered");
		assert_done(store_open(&recovered, "recovered", STORE_READ));
		assert_all_there(&recovered);
		store_close(&recovered);
		set_absent(0);
		finish(state);
	}
}

static void a_reel_has_the_schedule_of_its_packets(void **state)
{
	struct part part = {};
	struct descriptor desc;

	start("mirror", 32);
	begin_take(300000, 10000);
	film(20);
	end_take();
	assert_int_equal(recordings_part_before(store.db, NAME, NO_END, &part), 1);
	assert_int_equal(entries_descriptor(store.db, part.id, false, &desc), 1);
	assert_false(desc.unscheduled);
	assert_int_equal(desc.sequence.rounds, 10);
	for (u32 i = 0; i < desc.sequence.rounds; i++)
		assert_int_equal(desc.sequence.round_bytes[i], 300000 + (i ? 0 : MADE_HEAD_BYTES));
	descriptor_free(&desc);
	footage_free(&part.footage);
}

static void what_fills_no_block_is_stored_by_the_second_seal(void **state)
{
	u64 first_byte;

	start("parity", 32);
	begin_take(1200, 60000);
	for (int i = 0; i < 20; i++) {
		film(1 + i % 3);
		seal();
		assert_true(check_footage(&store, &first_byte) + BLOCK_BYTES >= it.fed.length);
		seal();
		assert_all_there(&store);
	}
	end_take();
	assert_int_equal(count_titles(NAME), 1);
	assert_all_there(&store);
}

static void a_recorder_that_starts_again_marks_the_gap_and_binds_what_was_loose(void **state)
{
	start("mirror", 32);
	begin_take(100000, 60000);
	film(9);
	assert_true(count_titles(NAME) > 3);
	spool_free(&it.spool);
	it.wall_ms = summary().end_ms + 7000;
	begin_take(100000, 60000);
	film(3);
	end_take();
	assert_int_equal(count_titles(NAME), 2);
	assert_int_equal(summary().gaps, 1);
	assert_int_equal(summary().lost_ms, 7000);
	assert_all_there(&store);
}

static void a_jump_in_the_streams_own_time_is_a_gap(void **state)
{
	start("none", 32);
	begin_take(100000, 60000);
	film(4);
	it.frame += 30 * FRAMES_PER_S;
	it.wall_ms += 30000;
	film(4);
	end_take();
	assert_int_equal(summary().gaps, 1);
	assert_int_equal(summary().lost_ms, 30000 + FRAME_MS);
	assert_all_there(&store);
}

static void a_clock_that_jumps_at_every_frame_makes_few_takes(void **state)
{
	u8 frame[2000];

	start("none", 32);
	begin_take(100000, 60000);
	for (u64 i = 0; i < 30ULL * FRAMES_PER_S; i++, it.wall_ms += FRAME_MS) {
		make_frame(frame, sizeof(frame), 1, i + i % 2 * 1000);
		feed(frame, sizeof(frame));
	}
	end_take();
	assert_int_equal(summary().gaps, 3);
	assert_all_there(&store);
}

static void input_with_no_more_packets_is_still_dropped_in_its_turn(void **state)
{
	u8 *padding = allocate(MIB / 4, 1);
	u64 first_byte;

	start("none", 16);
	it.reels.keep.bytes = 20 * MIB;
	begin_take(MIB, 60000);
	film(2);
	*padding = 0xec;
	put_size(padding + 1, padding + MIB / 4);
	for (int i = 1; i <= 320; i++, it.wall_ms += FRAME_MS) {
		feed(padding, MIB / 4);
		if (i % 16 == 0)
			seal();
	}
	end_take();
	assert_in_range(summary().bytes, 1, 20 * MIB);
	assert_int_equal(check_footage(&store, &first_byte), it.fed.length);
	free(padding);
}

static void a_disk_that_fails_a_write_is_given_up_only_if_it_is_alone_in_that(void **state)
{
	static struct members members = { &store, "state" };
	int rebuild;

	start("mirror", 32);
	members.vigils[0].failed = members.vigils[2].failed = true;
	assert_done(members_follow(&members));
	members.vigils[2].overdue = 1;
	assert_false(members.vigils[1].give_up(&members.vigils[1]));
	members.vigils[2].overdue = 0;
	for (u32 disk = 0; disk < 4; disk++)
		assert_non_null(store_device(&store, disk));
	assert_true(members.vigils[1].give_up(&members.vigils[1]));
	assert_false(members.vigils[2].give_up(&members.vigils[2]));
	assert_done(members_follow(&members));
	assert_int_equal(store.roster.bays[1].state, BAY_STALE);
	fake_disk_new(4, 32 * MIB);
	assert_done(
		replace_disk(&store, &(struct replacement){ "1", "4", "cheetah" }, &(u32){ 0 }));
	locks_set(store.locks, LOCK_TASKS + 1, LOCK_NONE);
	rebuild = locks_open_again(store.locks);
	assert_true(locks_set(rebuild, LOCK_TASKS + 1, LOCK_SOLE));
	members.vigils[1].failed = true;
	assert_done(members_follow(&members));
	assert_int_equal(store.roster.bays[1].state, BAY_STALE);
	close(rebuild);
}

static void a_replacement_that_is_cut_short_does_not_stop_it(void **state)
{
	static struct members members = { &store, "state" };
	struct store other;
	struct label label;

	start("mirror", 32);
	begin_take(100000, 60000);
	film(3);
	assert_done(store_open(&other, "state", STORE_WRITE));
	label = other.members[1].label;
	uuid_generate(label.uuid);
	assert_done(membership_fill_bay(&other, &label, false));
	store_close(&other);
	assert_done(members_follow(&members));
	film(3);
	end_take();
	assert_all_there(&store);
}

static void input_over_its_peak_and_its_burst_is_counted_and_goes_in_slack(void **state)
{
	u8 *frame = allocate(20000, 1);
	struct segment segment;

	start("none", 32);
	begin_take(100000, 60000);
	film(30);
	assert_int_equal(it.spool.over_peak_bytes, 0);
	for (int i = 0; i < 6 * BURST_S * FRAMES_PER_S; i++) {
		make_frame(frame, 20000, 1, it.frame++);
		feed(frame, 20000);
	}
	assert_int_equal(it.spool.over_peak_bytes, 5 * BURST_S * 100000 + MADE_HEAD_BYTES);
	for (int i = 0; i < 2; i++) {
		assert_true(spool_cut(&it.spool, MOST_SEGMENT_BYTES, &segment));
		assert_int_equal(segment.over_peak, !i);
		spool_pass(&it.spool, &segment);
	}
	spool_free(&it.spool);
	free(frame);
}

static void the_oldest_reels_go_by_size_and_by_age(void **state)
{
	u64 first_byte = 0;

	start("mirror", 32);
	it.reels.keep.bytes = 3000000;
	begin_take(100000, 4000);
	film(60);
	assert_in_range(summary().bytes, 3000000 - 400000, 3000000);
	it.reels.keep.seconds = 10;
	film(2);
	end_take();
	assert_in_range(it.wall_ms - summary().first_ms, 10000, 14000);
	assert_int_equal(check_footage(&store, &first_byte), it.fed.length);
	assert_int_equal(summary().bytes, it.fed.length - first_byte);
	assert_in_range(used_bytes(), summary().bytes, summary().bytes + 100000);
}

static void a_full_array_drops_expendable_footage_and_nothing_else(void **state)
{
	struct part oldest = {};
	char *saved;
	u64 kept;

	start("mirror", 12);
	assert_done(add_file(NAME "/notes", MIB, 1));
	it.reels.recording = "for good";
	begin_take(200000, 4000);
	film(12);
	end_take();
	kept = it.fed.length;
	it.reels = (struct reels){ &store, NAME, .keep.seconds = 86400 };
	begin_take(200000, 4000);
	film(6);
	assert_int_equal(recordings_part_from(store.db, NAME, 0, &oldest), 1);
	saved = recordings_title_name(NAME, &oldest.footage);
	assert_done(edit_rename(&store, saved, NAME "/saved.mkv", false));
	film(200);
	end_take();
	assert_in_range(summary().bytes, 6 * MIB, 20 * MIB);
	while (reels_give_way(&it.reels) > 0)
		;
	assert_int_equal(count_titles(NAME), 3);
	assert_int_equal(count_titles(NAME "/notes") + count_titles(NAME "/saved.mkv"), 2);
	assert_done(recordings_bytes(store.db, "for good", &it.bound_end));
	assert_int_equal(it.bound_end, kept);
	footage_free(&oldest.footage);
	free(saved);
}

static void footage_stays_a_recording_as_it_is_restriped_rebuilt_and_converted(void **state)
{
	start("mirror", 32);
	begin_take(200000, 10000);
	film(15);
	fit_disk(NULL, 4, 32 * MIB);
	run_task(TASK_RESTRIPE);
	film(2);
	fit_disk("1", 5, 32 * MIB);
	film(6);
	assert_done(reshape_convert(&store, "parity", NULL));
	film(2);
	run_task(TASK_RESTRIPE);
	end_take();
	assert_int_equal(count_titles(NAME), 3);
	store_set_problem(&store, 0, format_string("it is away"));
	assert_all_there(&store);
}

static void outrun(void *last_bytes, u64 done_bytes, u64 total_bytes)
{
	if (done_bytes > *(u64 *)last_bytes && it.fed.length < 20 * MIB)
		film(4);
	*(u64 *)last_bytes = done_bytes;
}

static void a_scrub_does_not_chase_a_recorder_that_is_faster(void **state)
{
	struct mend mend = { TASK_SCRUB, outrun, &(u64){ 0 } };

	start("mirror", 32);
	begin_take(100000, 4000);
	film(12);
	assert_done(mend_run(&store, &mend));
	end_take();
	assert_true(it.fed.length > 2400000);
	assert_in_range(mend.checked_bytes, 1000000, 1600000);
}

static struct clip *find(enum clip_kind kind, s64 from_ms, s64 to_ms)
{
	const struct clip_query query = { kind, from_ms == NO_TIME ? NO_TIME : EPOCH_MS + from_ms,
					  to_ms == NO_TIME ? NO_TIME : EPOCH_MS + to_ms };
	static struct clip *clip;
	s64 id;

	free(clip);
	assert_done(clips_find(&store, NAME, &query, &clip, &id));
	return clip;
}

static u64 byte_at(u32 seconds)
{
	return MADE_HEAD_BYTES + seconds * 100000ULL;
}

static void a_clip_goes_from_the_key_frame_before_its_time_and_ends_at_a_gap(void **state)
{
	struct clip *clip;

	start("none", 32);
	begin_take(100000, 6000);
	film(20);
	end_take();
	it.wall_ms += 10000;
	begin_take(100000, 6000);
	film(10);
	end_take();
	clip = find(CLIP_SPAN, 7500, 12500);
	assert_int_equal(clip->first_byte, byte_at(6));
	assert_int_equal(clip->end_byte, byte_at(14));
	assert_int_equal(clip->head_bytes, MADE_HEAD_BYTES);
	assert_int_equal(clip->next_ms, NO_TIME);
	clip = find(CLIP_SPAN, -5000, 35000);
	assert_int_equal(clip->first_byte, byte_at(0));
	assert_int_equal(clip->end_byte, byte_at(20));
	assert_int_equal(clip->next_ms, EPOCH_MS + 30000);
	assert_int_equal(find(CLIP_SPAN, 10000, 25000)->end_byte, byte_at(20));
	assert_int_equal(find(CLIP_SPAN, 25000, NO_TIME)->first_byte, byte_at(20) + byte_at(0));
	assert_int_equal(find(CLIP_SPAN, NO_TIME, NO_TIME)->first_byte, byte_at(20) + byte_at(4));
	assert_null(find(CLIP_SPAN, 22000, 28000));
	assert_null(find(CLIP_SPAN, 50000, 60000));
	assert_null(find(CLIP_SPAN, -9000, -5000));
}

static void a_playlist_has_whole_entries_and_keeps_their_numbers(void **state)
{
	int recorder;
	struct clip *clip;

	start("none", 32);
	recorder = locks_open_again(store.locks);
	assert_true(locks_set(recorder, recordings_lock(NAME), LOCK_SOLE));
	begin_take(100000, 6000);
	film(9);
	clip = find(CLIP_PLAYLIST, NO_TIME, NO_TIME);
	assert_int_equal(clip->end_byte, NO_END);
	assert_int_equal(clip->nr_entries, 4);
	for (u32 i = 0; i < clip->nr_entries; i++) {
		assert_int_equal(clip->entries[i].first_byte, byte_at(2 * i));
		assert_int_equal(clip->entries[i].end_byte, byte_at(2 * i + 2));
		assert_int_equal(clip->entries[i].length_ms, 2000);
	}
	spool_free(&it.spool);
	begin_take(100000, 6000);
	film(4);
	end_take();
	close(recorder);
	clip = find(CLIP_PLAYLIST, 6000, NO_TIME);
	assert_int_equal(clip->entry_number, 3);
	assert_int_equal(clip->nr_entries, 4);
	assert_true(clip->entries[1].torn && !clip->entries[0].torn && !clip->entries[3].torn);
	assert_int_equal(clip->entries[2].take_byte, clip->entries[1].end_byte);
	assert_int_equal(clip->entries[3].length_ms, 2000);
	assert_int_equal(clip->end_byte, it.fed.length);
	assert_int_equal(find(CLIP_PLAYLIST, 11000, NO_TIME)->take_number, 1);
}

static void a_newer_record_of_footage_is_refused_by_name(void **state)
{
	struct record_writer record;
	struct footage footage;

	record_begin(&record, &(struct record_type){ "", "EXEDRAFT", 2 });
	record_end(&record);
	assert_refused(footage_decode(&footage, record.data, record.length),
		       "record of footage has format version 2");
	free(record.data);
}

#define on_array(test) cmocka_unit_test_teardown(test, finish)

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(reels_keep_every_byte_and_their_protection),
		on_array(a_reel_has_the_schedule_of_its_packets),
		on_array(what_fills_no_block_is_stored_by_the_second_seal),
		on_array(a_recorder_that_starts_again_marks_the_gap_and_binds_what_was_loose),
		on_array(a_jump_in_the_streams_own_time_is_a_gap),
		on_array(a_clock_that_jumps_at_every_frame_makes_few_takes),
		on_array(input_with_no_more_packets_is_still_dropped_in_its_turn),
		on_array(a_disk_that_fails_a_write_is_given_up_only_if_it_is_alone_in_that),
		on_array(a_replacement_that_is_cut_short_does_not_stop_it),
		on_array(input_over_its_peak_and_its_burst_is_counted_and_goes_in_slack),
		on_array(the_oldest_reels_go_by_size_and_by_age),
		on_array(a_full_array_drops_expendable_footage_and_nothing_else),
		on_array(footage_stays_a_recording_as_it_is_restriped_rebuilt_and_converted),
		on_array(a_scrub_does_not_chase_a_recorder_that_is_faster),
		on_array(a_clip_goes_from_the_key_frame_before_its_time_and_ends_at_a_gap),
		on_array(a_playlist_has_whole_entries_and_keeps_their_numbers),
		cmocka_unit_test(a_newer_record_of_footage_is_refused_by_name),
	};

	return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}

/* SPDX-License-Identifier: GPL-2.0 */
/* A simulated node for admission's tests, and clients that a test moves by hand. */
#ifndef SELFTESTS_STAGE_H
#define SELFTESTS_STAGE_H

#include "sim/theatre.h"
#include "unit.h"

#define STEP_NS (20 * NS_PER_MS)
#define CLIENTS 24
#define TO_THE_END 0
/* Made-up players have addresses from here on. */
#define FIRST_PLAYER 1000

/* A client that a test moves by hand. */
struct puppet {
	struct cursor cursor;
	struct line line;
	u64 address;
	u32 title, most_seats;
	bool named, patient, open;
	const struct terms *recording;
	u64 bytes_per_s; /* that it reads; zero while it pauses */
	u64 bytes;
};

static struct {
	struct scenario *scenario;
	struct library library;
	struct theatre theatre;
	struct playable titles[CLIENTS];
	struct puppet clients[CLIENTS];
	u32 players;
} stage;

/* It looks for itself at every step. */
static inline void ignore_wake(struct cursor *cursor)
{
}

/* Each of the six titles has its bytes for a round in @rates, or with none is one of the papers' clips. */
static inline void stage_open_at(const char **settings, u32 seed, const u32 *rates)
{
	memset(&stage, 0, sizeof(stage));
	settings[SETTING_DISKS] = settings[SETTING_DISKS] ?: "4:cheetah";
	stage.scenario = scenario_new(settings, (char *[]){ NULL });
	assert_non_null(stage.scenario);
	for (u32 i = 0; i < stage.scenario->workload.count && rates; i++)
		for (u32 round = 0; round < CLIP_SECONDS; round++)
			stage.scenario->workload.titles[i].sequence.round_bytes[round] = rates[i];
	assert_int_equal(library_fill(&stage.library, stage.scenario), 0);
	theatre_init(&stage.theatre, stage.scenario, &stage.library, random_start(seed, 0));
	for (u32 i = 0; i < CLIENTS; i++) {
		u32 title = i % stage.library.count;

		stage.titles[i] = (struct playable){ &stage.library.titles[title].desc, title };
		stage.clients[i] =
			(struct puppet){ { ignore_wake }, .address = i, .bytes_per_s = MIB };
	}
}

/* With the papers' six clips of half an hour at 5 Mbit/s, or with no @seed, those at a constant rate. */
static inline void stage_open(const char **settings, u32 seed)
{
	static const u32 rates[] = { 625000, 625000, 625000, 625000, 625000, 625000 };

	stage_open_at(settings, seed, seed ? NULL : rates);
}

static inline const struct admission_counters *counters(void)
{
	return admission_counters(stage.theatre.admission);
}

static inline u32 seats(void)
{
	return seats_taken(admission_seats(stage.theatre.admission));
}

static inline enum verdict ask(struct puppet *client, u64 first_byte, u64 bytes)
{
	struct playable *title = &stage.titles[client->title];
	const struct request request = {
		.first_byte = first_byte,
		.end_byte = bytes ? MIN(first_byte + bytes, title->desc->bytes) :
				    title->desc->bytes,
		.party = client->address * MAX_TITLES + client->title,
		.named = client->named,
		.patient = client->patient,
		.client = client->address,
		.most_seats = client->most_seats,
		.line = &client->line,
		.recording = client->recording,
	};
	enum verdict verdict;

	assert_false(client->open);
	verdict = admission_open(stage.theatre.admission, &request, title, &client->cursor,
				 stage.theatre.now_ns);
	client->open = verdict == VERDICT_SERVED;
	client->bytes = 0;
	return verdict;
}

static inline void end_request(struct puppet *client)
{
	if (client->open)
		admission_close(stage.theatre.admission, &client->cursor, stage.theatre.now_ns);
	client->open = false;
}

static inline void hang_up(struct puppet *client)
{
	end_request(client);
	admission_hang_up(&client->line);
}

/* The read must be of the very place on the disk that the descriptor gives for its blocks. */
static inline void assert_holds(const struct read *read, u64 byte)
{
	const struct descriptor *desc = read->title->desc;
	u32 block = byte / BLOCK_BYTES;
	const struct piece *piece = &desc->pieces[descriptor_piece_of(desc, block)];

	assert_int_equal(read->state, READ_READY);
	assert_null(read->chunk->filler);
	assert_int_equal(read->chunk->key, read->title->key);
	assert_true(read->chunk->first_block <= read->first_block);
	assert_true(read->chunk->first_block + read->chunk->blocks >=
		    read->first_block + read->blocks);
	assert_in_range(block, read->first_block, read->first_block + read->blocks - 1);
	for (int copy = 0; copy <= desc->mirrored; copy++) {
		struct extent right = descriptor_extent(desc, piece, copy, block, 1);

		assert_int_equal(read->extent[copy].disk, right.disk);
		assert_int_equal(read->extent[copy].first_byte +
					 (block - read->first_block) * BLOCK_BYTES,
				 right.first_byte);
	}
}

static inline void take(struct puppet *client, u64 most)
{
	struct admission *admission = stage.theatre.admission;
	const struct read *read;
	s64 bytes;

	/* A socket that had room still has it when its client stops reading. */
	if (client->open && !most && client->cursor.starved)
		admission_peek(admission, &client->cursor, &read, stage.theatre.now_ns);
	while (client->open && most &&
	       (bytes = admission_peek(admission, &client->cursor, &read, stage.theatre.now_ns))) {
		assert_true(bytes > 0);
		assert_holds(read, client->cursor.position);
		bytes = MIN((u64)bytes, most);
		admission_consume(admission, &client->cursor, bytes, stage.theatre.now_ns);
		client->bytes += bytes;
		most -= bytes;
		if (client->cursor.position == client->cursor.end_byte)
			end_request(client);
	}
}

static inline void step(void)
{
	for (struct puppet *client = stage.clients; client < stage.clients + CLIENTS; client++)
		take(client, client->bytes_per_s * STEP_NS / NS_PER_S);
	theatre_play(&stage.theatre, stage.theatre.now_ns + STEP_NS);
}

static inline void play(double seconds)
{
	for (u64 i = 0; i < (u64)(seconds * NS_PER_S) / STEP_NS; i++)
		step();
}

/* Made-up players come for so many seconds, each from an address of its own. */
static inline void arrivals(struct viewing viewing, double each_second, u32 seconds)
{
	for (u32 i = 0; i < each_second * seconds; i++, stage.players++) {
		theatre_arrive(&stage.theatre, stage.players % stage.library.count, viewing,
			       FIRST_PLAYER + stage.players);
		play(1 / each_second);
	}
}

/* Once all have left, nothing may stay reserved, lent or counted. */
static inline int stage_close(void **state)
{
	const struct seats *left = admission_seats(stage.theatre.admission);
	const struct calendar *calendar = &left->calendar;
	static const struct claimed nothing[CLAIMS];

	for (u32 i = 0; i < CLIENTS; i++)
		hang_up(&stage.clients[i]);
	theatre_stop(&stage.theatre);
	play(15 + MOST_EARLY_ROUNDS);
	assert_memory_equal(left->claimed, nothing, sizeof(nothing));
	for (u64 round = calendar->now; round < calendar->now + calendar->horizon; round++) {
		for (u32 disk = 0; disk < calendar->capacity.nr_disks; disk++)
			assert_int_equal(calendar_disk_us(calendar, round, disk), 0);
		assert_int_equal(calendar_buffer_blocks(calendar, round), 0);
		assert_int_equal(calendar_network_kib(calendar, round, 0), 0);
	}
	assert_int_equal(drives_counters(stage.theatre.drives)->held_blocks,
			 counters()->chunk_blocks);
	assert_true(stage.scenario->sharing || !counters()->chunk_blocks);
	assert_int_equal(left->resident_blocks + left->sharers, 0);
	for (u32 i = 0; i < CLIENTS; i++)
		assert_int_equal(stage.titles[i].users, 0);
	theatre_free(&stage.theatre);
	library_free(&stage.library);
	scenario_free(stage.scenario);
	return 0;
}

#define with(set_up, test) cmocka_unit_test_setup_teardown(test, set_up, stage_close)

#endif

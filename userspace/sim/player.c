// SPDX-License-Identifier: GPL-2.0
#include "sim/player.h"

#define WAIT_ROUNDS 2
/* A first byte that takes this long is a stall. ExoPlayer gives up then. */
#define PATIENCE_NS (8 * NS_PER_S)
/* Seeks and pauses come at gaps that are even between these. */
#define LEAST_GAP_S 15
#define MOST_GAP_S 35
#define PAUSE_NS (15 * NS_PER_S)
#define REOPEN_NS (3 * NS_PER_S)
#define SLICE_BYTES MIB
/* A server may refuse a run of ranges until it has sent this much. */
#define ADMITTED_BYTES (3 * MIB)

const char *const habit_names[] = { "open",  "seek", "pause",	 "reopen",	  "slice",
				    "timed", "mix",  "segments", "segments-seek", NULL };

void tally_init(struct tally *tally)
{
	*tally = (struct tally){ .least_margin_ms = INT32_MAX };
}

void tally_free(struct tally *tally)
{
	free(tally->first_bytes.ms);
	free(tally->refusals.ms);
	free(tally->seeks.ms);
	free(tally->starts.ms);
}

static void add_wait(struct waits *waits, u64 ns)
{
	waits->ms = grow(waits->ms, waits->count, sizeof(*waits->ms));
	waits->ms[waits->count++] = (double)ns / NS_PER_MS;
}

double waits_percentile(struct waits *waits, u32 percent)
{
	if (!waits->count)
		return 0;
	sort_numbers(waits->ms, waits->count);
	return waits->ms[MIN((u64)waits->count * percent / 100, waits->count - 1)];
}

static u64 round_ns(const struct player *player)
{
	return (player->viewing.round_ms ?: MS_PER_S) * NS_PER_MS;
}

static u32 rounds_in(const struct player *player, u32 seconds)
{
	return div_round_up(seconds * NS_PER_S, round_ns(player));
}

static u64 film_bytes(const struct player *player)
{
	return player->viewing.round_end[player->viewing.rounds - 1];
}

/* It lands on the last byte of a round, which is the hardest place, and leaves @rounds after it. */
static void jump(struct player *player, u32 rounds)
{
	const struct viewing *viewing = &player->viewing;

	rounds = viewing->rounds > rounds + 1 ? rounds : 1;
	if (viewing->rounds <= rounds + 1)
		return;
	player->round = random_below(&player->random, viewing->rounds - rounds - 1);
	player->received = viewing->round_end[player->round] - 1;
	if (habit_has_segments(viewing->habit)) {
		player->round -= player->round % SEGMENT_ROUNDS;
		player->received = player->round ? viewing->round_end[player->round - 1] : 0;
	}
}

void player_init(struct player *player, const struct viewing *viewing, struct tally *tally,
		 struct random random)
{
	static const enum habit ways[] = { HABIT_OPEN, HABIT_REOPEN, HABIT_SLICE, HABIT_TIMED };
	enum habit habit = viewing->habit;
	bool mix = habit == HABIT_MIX;

	*player = (struct player){ *viewing, tally, random, habit };
	if (mix)
		player->fetching = ways[random_below(&player->random, ARRAY_SIZE(ways))];
	player->seek_ns = habit == HABIT_SEEK || habit == HABIT_SEGMENTS_SEEK ||
					  (mix && random_below(&player->random, 2)) ?
				  0 :
				  UINT64_MAX;
	player->pause_ns =
		habit == HABIT_PAUSE || (mix && random_below(&player->random, 2)) ? 0 : UINT64_MAX;
	if (viewing->starts_anywhere)
		jump(player, viewing->watched_rounds);
	player->rounds_left = MIN(viewing->watched_rounds, viewing->rounds - player->round);
}

static bool fetches_ranges(const struct player *player)
{
	return player->fetching == HABIT_SLICE || player->fetching == HABIT_TIMED ||
	       habit_has_segments(player->fetching);
}

bool player_asks_for_the_rest(const struct player *player)
{
	return !fetches_ranges(player);
}

static u64 next_gap_ns(struct player *player)
{
	return (LEAST_GAP_S * MS_PER_S +
		random_below(&player->random, (MOST_GAP_S - LEAST_GAP_S) * MS_PER_S)) *
	       NS_PER_MS;
}

/* The first seek or pause comes at any point of a gap, so that a crowd's are spread out. */
static void admit(struct player *player, u64 now_ns)
{
	if (player->admitted)
		return;
	player->admitted = true;
	player->tally->admitted++;
	player->tally->watching++;
	if (!player->seek_ns)
		player->seek_ns = now_ns + (u64)((double)next_gap_ns(player) *
						 random_fraction(&player->random));
	if (!player->pause_ns)
		player->pause_ns = now_ns + (u64)((double)next_gap_ns(player) *
						  random_fraction(&player->random));
}

static void report_stalls(struct player *player, u32 stalls, u64 ns)
{
	struct tally *tally = player->tally;

	player->stalls += stalls;
	player->stall_ns += ns;
	if (!player->admitted || !player->stalls)
		return;
	tally->stalled += !player->has_stalled;
	tally->stalls += player->stalls;
	tally->stall_ns += player->stall_ns;
	player->has_stalled = true;
	player->stalls = 0;
	player->stall_ns = 0;
}

static s64 margin_ns(const struct player *player, u64 now_ns)
{
	return player->play_ns + (s64)(player->round * round_ns(player)) - (s64)now_ns;
}

static void end(struct player *player, u32 *reason)
{
	player->gone = true;
	player->tally->watching -= player->admitted;
	++*reason;
}

/* Its buffer holds the round that it is playing, and so many more. */
static u64 buffer_room(const struct player *player, u64 now_ns)
{
	s64 end = player->round + player->rounds_left;

	if (now_ns < player->resume_ns)
		return 0;
	if (player->viewing.buffer_s && !player->playing)
		return 1;
	if (player->viewing.buffer_s)
		end = MIN(end, ((s64)now_ns - player->play_ns) / (s64)round_ns(player) +
				       rounds_in(player, player->viewing.buffer_s) + 1);
	end = MIN(end, player->viewing.rounds);
	return end > player->round ? player->viewing.round_end[end - 1] - player->received : 0;
}

/* It takes all of a range that it has asked for. */
u64 player_room(const struct player *player, u64 now_ns)
{
	if (!player->asking || player->gone)
		return 0;
	return fetches_ranges(player) ? player->asked_end - player->received :
					buffer_room(player, now_ns);
}

static enum move ask(struct player *player, enum move move, u64 now_ns)
{
	const struct viewing *viewing = &player->viewing;

	player->asked_end = film_bytes(player);
	if (player->fetching == HABIT_SLICE)
		player->asked_end = MIN(player->asked_end, player->received + SLICE_BYTES);
	if (player->fetching == HABIT_TIMED || habit_has_segments(player->fetching))
		player->asked_end =
			viewing->round_end[MIN(player->round + SEGMENT_ROUNDS, viewing->rounds) -
					   1];
	player->asking = true;
	player->reopen_ns = now_ns + REOPEN_NS;
	return move;
}

static enum move seek(struct player *player, u64 now_ns)
{
	bool overlaps = random_below(&player->random, 2);

	jump(player,
	     rounds_in(player, MOST_GAP_S + PAUSE_NS / NS_PER_S + player->viewing.buffer_s));
	player->seek_ns = now_ns + next_gap_ns(player);
	player->asked_ns = now_ns;
	player->playing = false;
	player->has_segment = false;
	player->sought = true;
	return ask(player,
		   !player->asking ? MOVE_ASK :
		   overlaps	   ? MOVE_OVERLAP :
				     MOVE_REOPEN,
		   now_ns);
}

static bool is_settled(const struct player *player, u64 now_ns)
{
	return player->admitted && player->playing &&
	       (player->has_segment || !habit_has_segments(player->fetching)) &&
	       now_ns >= player->resume_ns;
}

bool player_pause(struct player *player, u64 now_ns)
{
	if (!is_settled(player, now_ns) || margin_ns(player, now_ns) < 0)
		return false;
	player->resume_ns = now_ns + PAUSE_NS;
	player->play_ns += PAUSE_NS;
	return true;
}

enum move player_move(struct player *player, u64 now_ns)
{
	bool settled = is_settled(player, now_ns);

	if (player->gone)
		return MOVE_LEAVE;
	if (!player->asked_end) {
		player->asked_ns = now_ns;
		return ask(player, MOVE_ASK, now_ns);
	}
	/* It does neither while it is stalled, which would hide the stall. */
	if (settled && margin_ns(player, now_ns) >= 0 && now_ns >= player->seek_ns)
		return seek(player, now_ns);
	if (now_ns >= player->pause_ns && player_pause(player, now_ns))
		player->pause_ns = player->resume_ns + next_gap_ns(player);
	else if (settled && player->fetching == HABIT_REOPEN && now_ns >= player->reopen_ns)
		return ask(player, MOVE_REOPEN, now_ns);
	if (!player->asking && buffer_room(player, now_ns))
		return ask(player, MOVE_ASK, now_ns);
	return MOVE_NONE;
}

static void start_playing(struct player *player, u64 now_ns)
{
	u64 wait_ns = now_ns - player->asked_ns;

	add_wait(player->sought ? &player->tally->seeks : &player->tally->first_bytes, wait_ns);
	report_stalls(player, wait_ns > PATIENCE_NS, wait_ns - MIN(wait_ns, PATIENCE_NS));
	player->playing = true;
	player->play_ns = (s64)(now_ns + WAIT_ROUNDS * round_ns(player)) -
			  (s64)((player->round + !!player->received) * round_ns(player));
	if (habit_has_segments(player->fetching))
		player->play_ns =
			(s64)(now_ns + PATIENCE_NS) - (s64)(player->round * round_ns(player));
}

/* It starts at once. If that has taken longer than its patience, the first round is late. */
static void take_segment(struct player *player, u64 now_ns)
{
	if (player->has_segment)
		return;
	player->has_segment = true;
	player->play_ns -= MAX(margin_ns(player, now_ns), 0);
	add_wait(&player->tally->starts, now_ns - player->asked_ns);
}

void player_receive(struct player *player, u64 bytes, u64 now_ns)
{
	const struct viewing *viewing = &player->viewing;
	struct tally *tally = player->tally;

	if (!player->playing)
		start_playing(player, now_ns);
	player->received += bytes;
	player->total_bytes += bytes;
	tally->bytes += bytes;
	player->asking = player->received < player->asked_end;
	if (!fetches_ranges(player) || habit_has_segments(player->fetching) ||
	    player->total_bytes > ADMITTED_BYTES)
		admit(player, now_ns);
	if (habit_has_segments(player->fetching)) {
		if (player->asking)
			return;
		take_segment(player, now_ns);
	}
	for (; player->rounds_left && player->round < viewing->rounds &&
	       viewing->round_end[player->round] <= player->received;
	     player->round++, player->rounds_left--) {
		s64 margin = margin_ns(player, now_ns);

		if (player->admitted)
			tally->least_margin_ms =
				MIN(tally->least_margin_ms, margin / (s64)NS_PER_MS);
		report_stalls(player, margin < 0, MAX(-margin, 0));
		player->play_ns += MAX(-margin, 0);
	}
	if (!player->rounds_left || player->round == viewing->rounds) {
		admit(player, now_ns);
		report_stalls(player, 0, 0);
		end(player, &tally->finished);
	}
}

void player_break(struct player *player, u64 now_ns)
{
	admit(player, now_ns);
	end(player, &player->tally->broken);
}

void player_refuse(struct player *player, u64 now_ns)
{
	if (player->admitted) {
		player_break(player, now_ns);
		return;
	}
	if (!player->playing)
		add_wait(&player->tally->refusals, now_ns - player->asked_ns);
	end(player, &player->tally->refused);
}

void player_stop(struct player *player, u64 now_ns)
{
	s64 late_ns = player->playing ? -margin_ns(player, now_ns) :
					(s64)(now_ns - player->asked_ns - PATIENCE_NS);

	if (player->gone || !player->asked_end || late_ns <= 0)
		return;
	if (!player->playing)
		admit(player, now_ns);
	report_stalls(player, 1, late_ns);
}

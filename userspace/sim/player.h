/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A made-up player with its own clock, and no I/O. The simulator and the test viewer both run it.
 * It starts to play two rounds after its first byte, and stalls if a round's bytes are not all
 * there when it comes to them.
 */
#ifndef SIM_PLAYER_H
#define SIM_PLAYER_H

#include "base/random.h"

#define DEFAULT_PLAYER_BUFFER_S 4
#define SEGMENT_ROUNDS 4
#define HABIT_HELP "open, seek, pause, reopen, slice, timed, mix, segments or segments-seek"

enum habit {
	HABIT_OPEN, /* one open range */
	HABIT_SEEK, /* seeks about every 25 s */
	HABIT_PAUSE, /* pauses for 15 s, about as often */
	HABIT_REOPEN, /* closes every 3 s, and asks again for the rest */
	HABIT_SLICE, /* ranges of 1 MiB */
	HABIT_TIMED, /* ranges of 4 s */
	HABIT_MIX, /* each fetches in one of those ways, and may seek or pause as well */
	HABIT_SEGMENTS, /* plays each segment only when it has all of it, and starts with the first */
	HABIT_SEGMENTS_SEEK, /* the same, and seeks about every 25 s */
};

extern const char *const habit_names[];

static inline bool habit_has_segments(enum habit habit)
{
	return habit == HABIT_SEGMENTS || habit == HABIT_SEGMENTS_SEEK;
}

struct waits {
	double *ms;
	u32 count;
};

/* What a set of players has seen. A player who is refused adds to nothing else but first bytes. */
struct tally {
	u32 admitted, refused, finished, broken, stalls, stalled;
	u32 watching; /* now */
	u64 bytes, stall_ns;
	s64 least_margin_ms;
	struct waits first_bytes, refusals, seeks;
	struct waits starts; /* until a player of segments has its first */
};

struct viewing {
	const u64 *round_end; /* the film's bytes up to the end of each round */
	u32 rounds;
	u32 watched_rounds; /* after which the viewer leaves */
	u32 buffer_s; /* the most that it reads ahead, or zero for no limit */
	enum habit habit;
	bool starts_anywhere;
	u32 round_ms; /* zero stands for a second */
};

/* What its driver must do now. A request is for @received to @asked_end. */
enum move {
	MOVE_NONE,
	MOVE_ASK, /* on the connection that it has, if any */
	MOVE_REOPEN, /* close that first */
	MOVE_OVERLAP, /* close that when the new one has been answered */
	MOVE_LEAVE,
};

struct player {
	struct viewing viewing;
	struct tally *tally;
	struct random random;
	enum habit fetching;
	u64 received, asked_end;
	u64 total_bytes;
	u32 round,
		rounds_left; /* the first that it has not all of, and how many it will yet fetch */
	s64 play_ns; /* when the film would have begun */
	u64 asked_ns; /* of its first request, or of its last seek */
	u64 seek_ns, pause_ns, resume_ns, reopen_ns; /* when it next does each */
	u64 stall_ns; /* these two wait here until it is known to have been admitted */
	u32 stalls;
	bool has_segment; /* since it started or sought */
	bool asking, playing, sought, admitted, has_stalled, gone;
};

void tally_init(struct tally *tally);
void tally_free(struct tally *tally);
/* Zero if there are none. */
double waits_percentile(struct waits *waits, u32 percent);

void player_init(struct player *player, const struct viewing *viewing, struct tally *tally,
		 struct random random);
enum move player_move(struct player *player, u64 now_ns);
/* For 15 s, unless it is not playing now. */
bool player_pause(struct player *player, u64 now_ns);
/* Whether its request names no end. */
bool player_asks_for_the_rest(const struct player *player);
/* How many bytes it would take now. */
u64 player_room(const struct player *player, u64 now_ns);
void player_receive(struct player *player, u64 bytes, u64 now_ns);
/* Its request has had a 503, or something that is neither that nor the right bytes. */
void player_refuse(struct player *player, u64 now_ns);
void player_break(struct player *player, u64 now_ns);
/* The run is over. A wait that is already too long counts. */
void player_stop(struct player *player, u64 now_ns);

#endif

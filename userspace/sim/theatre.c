// SPDX-License-Identifier: GPL-2.0
#include "admission/footprint.h"
#include "sim/cameras.h"
#include "sim/theatre.h"

/* How often a player looks at its clock and its buffer. */
#define TICK_NS (100 * NS_PER_MS)
/* What the sockets at both ends hold between them. */
#define SOCKET_BYTES (512 * KIB)

/* A player, and the server's end of its connection. */
struct viewer {
	struct cursor cursor;
	struct house *house;
	struct player player;
	struct line line;
	struct playable *title;
	u64 address;
	u64 unread_bytes; /* in the sockets */
	u64 tick_ns;
	enum move move; /* that the server has yet to see */
	bool open, woken;
	TAILQ_ENTRY(viewer) link, woken_link;
};

/* A title as it would be if it were the one rendition of a package. */
struct rendition {
	struct playable playable;
	struct descriptor desc; /* which has nothing of its own to free */
};

struct house {
	struct playable *titles;
	struct rendition *renditions;
	struct random random;
	u32 arrivals;
	bool frozen;
	TAILQ_HEAD(, viewer) viewers; /* by their next tick */
	TAILQ_HEAD(, viewer) woken;
};

void theatre_init(struct theatre *theatre, const struct scenario *scenario,
		  const struct library *library, struct random random)
{
	const struct geometry *geometry = &scenario->geometry;
	struct house *house = allocate(1, sizeof(*house));
	u32 pool_blocks = scenario->costing.pool_bytes / BLOCK_BYTES;
	struct serving serving = admission_defaults();
	struct admission_setup setup = {
		.ops = &drives_ops,
		.costing = scenario->costing,
		.capacity = scenario->capacity,
		.round_ms = geometry->round_ms,
		.stride_blocks = geometry->stride_blocks,
		.loan_blocks = footprint_loan_blocks(pool_blocks, geometry->stride_blocks),
		.margin_percent = scenario->margin_percent,
		.sharing = scenario->sharing,
	};

	setup.driver =
		drives_new(&setup.costing, setup.round_ms, pool_blocks + setup.loan_blocks, random);
	*theatre = (struct theatre){ admission_new(&setup), setup.driver, .house = house };
	serving.lookahead_rounds = scenario->lookahead_rounds ?: serving.lookahead_rounds;
	serving.rebuild_percent = scenario->rebuild_percent;
	admission_set(theatre->admission, &serving);
	cameras_start(admission_leases(theatre->admission), scenario, scenario->cameras);
	tally_init(&theatre->tally);
	house->random = random;
	house->titles = allocate(library->count, sizeof(*house->titles));
	house->renditions = allocate(library->count, sizeof(*house->renditions));
	for (u32 i = 0; i < library->count; i++) {
		struct rendition *rendition = &house->renditions[i];

		house->titles[i] = (struct playable){ &library->titles[i].desc, i };
		*rendition = (struct rendition){ { &rendition->desc, i }, library->titles[i].desc };
		rendition->desc.bundle =
			(struct bundle){ TRACK_MAIN, SEGMENT_ROUNDS * geometry->round_ms };
	}
	TAILQ_INIT(&house->viewers);
	TAILQ_INIT(&house->woken);
}

static void wake(struct cursor *cursor)
{
	struct viewer *viewer = (struct viewer *)cursor;

	if (!viewer->woken)
		TAILQ_INSERT_TAIL(&viewer->house->woken, viewer, woken_link);
	viewer->woken = true;
}

static void close_request(struct theatre *theatre, struct viewer *viewer)
{
	if (viewer->open)
		admission_close(theatre->admission, &viewer->cursor, theatre->now_ns);
	viewer->open = false;
}

static void open_request(struct theatre *theatre, struct viewer *viewer)
{
	struct playable *title = viewer->title;
	const struct request request = {
		.first_byte = viewer->player.received,
		.end_byte = viewer->player.asked_end,
		.party = (viewer->address * MAX_TITLES + title->key) * TRACKS,
		.client = viewer->address,
		.line = &viewer->line,
		.heaviest_main = title->desc->bundle.track ? title : NULL
	};

	viewer->open = admission_open(theatre->admission, &request, title, &viewer->cursor,
				      theatre->now_ns) == VERDICT_SERVED;
	if (!viewer->open)
		player_refuse(&viewer->player, theatre->now_ns);
}

static bool send_some(struct theatre *theatre, struct viewer *viewer)
{
	const struct read *first;
	s64 bytes;

	if (!viewer->open || viewer->unread_bytes >= SOCKET_BYTES / 2)
		return false;
	bytes = admission_peek(theatre->admission, &viewer->cursor, &first, theatre->now_ns);
	if (bytes < 0)
		player_break(&viewer->player, theatre->now_ns);
	if (bytes <= 0)
		return false;
	bytes = MIN(bytes, (s64)(SOCKET_BYTES - viewer->unread_bytes));
	admission_consume(theatre->admission, &viewer->cursor, bytes, theatre->now_ns);
	viewer->unread_bytes += bytes;
	if (viewer->cursor.position == viewer->cursor.end_byte)
		close_request(theatre, viewer);
	return true;
}

/* The old request stays open under another cursor until the new one has been answered. */
static void overlap(struct theatre *theatre, struct viewer *viewer)
{
	struct cursor old = viewer->cursor;

	LIST_INSERT_AFTER(&viewer->cursor, &old, link);
	LIST_REMOVE(&viewer->cursor, link);
	old.starved = false;
	admission_hang_up(&viewer->line);
	open_request(theatre, viewer);
	send_some(theatre, viewer);
	admission_close(theatre->admission, &old, theatre->now_ns);
}

static void make_move(struct theatre *theatre, struct viewer *viewer, enum move move)
{
	if (move == MOVE_OVERLAP && viewer->open) {
		overlap(theatre, viewer);
		return;
	}
	if (move != MOVE_ASK) {
		close_request(theatre, viewer);
		admission_hang_up(&viewer->line);
	}
	if (move != MOVE_LEAVE)
		open_request(theatre, viewer);
}

static bool receive_some(struct theatre *theatre, struct viewer *viewer)
{
	u64 bytes = MIN(viewer->unread_bytes, player_room(&viewer->player, theatre->now_ns));

	if (bytes)
		player_receive(&viewer->player, bytes, theatre->now_ns);
	viewer->unread_bytes -= bytes;
	return bytes;
}

/* Returns whether the viewer has left, and the server has seen it. */
static bool attend(struct theatre *theatre, struct viewer *viewer)
{
	bool frozen = theatre->house->frozen, busy = true;

	while (busy) {
		busy = receive_some(theatre, viewer);
		if (!viewer->move) {
			viewer->move = player_move(&viewer->player, theatre->now_ns);
			viewer->unread_bytes = viewer->move ? 0 : viewer->unread_bytes;
		}
		if (frozen)
			continue;
		if (viewer->move)
			make_move(theatre, viewer, viewer->move);
		if (viewer->move == MOVE_LEAVE)
			return true;
		viewer->move = MOVE_NONE;
		busy |= send_some(theatre, viewer) || viewer->player.gone;
	}
	return false;
}

static void remove_viewer(struct house *house, struct viewer *viewer)
{
	if (viewer->woken)
		TAILQ_REMOVE(&house->woken, viewer, woken_link);
	TAILQ_REMOVE(&house->viewers, viewer, link);
	free(viewer);
}

static void attend_all(struct theatre *theatre)
{
	struct house *house = theatre->house;
	struct viewer *viewer;

	while ((viewer = TAILQ_FIRST(&house->viewers)) && viewer->tick_ns <= theatre->now_ns) {
		viewer->tick_ns += TICK_NS;
		TAILQ_REMOVE(&house->viewers, viewer, link);
		TAILQ_INSERT_TAIL(&house->viewers, viewer, link);
		if (attend(theatre, viewer))
			remove_viewer(house, viewer);
	}
	while (!house->frozen && (viewer = TAILQ_FIRST(&house->woken))) {
		TAILQ_REMOVE(&house->woken, viewer, woken_link);
		viewer->woken = false;
		if (attend(theatre, viewer))
			remove_viewer(house, viewer);
	}
}

void theatre_play(struct theatre *theatre, u64 until_ns)
{
	struct house *house = theatre->house;

	for (;;) {
		u64 next_ns;

		if (!house->frozen) {
			drives_collect(theatre->drives, theatre->admission, theatre->now_ns);
			admission_run(theatre->admission, theatre->now_ns);
		}
		attend_all(theatre);
		next_ns = drives_start(theatre->drives, theatre->now_ns);
		if (theatre->now_ns >= until_ns)
			return;
		if (house->frozen)
			next_ns = next_ns > theatre->now_ns ? next_ns : theatre->now_ns + NS_PER_MS;
		else
			next_ns = MIN(next_ns, admission_next_ns(theatre->admission));
		if (!TAILQ_EMPTY(&house->viewers))
			next_ns = MIN(next_ns, TAILQ_FIRST(&house->viewers)->tick_ns);
		next_ns = MAX(MIN(next_ns, until_ns), theatre->now_ns);
		theatre->watched_ns += theatre->tally.watching * (next_ns - theatre->now_ns);
		theatre->now_ns = next_ns;
	}
}

void theatre_freeze(struct theatre *theatre, u64 until_ns)
{
	theatre->house->frozen = true;
	theatre_play(theatre, until_ns);
	theatre->house->frozen = false;
}

void theatre_arrive(struct theatre *theatre, u32 title, struct viewing viewing, u64 address)
{
	struct house *house = theatre->house;
	const struct descriptor *desc = house->titles[title].desc;
	struct viewer *viewer = allocate(1, sizeof(*viewer));

	*viewer = (struct viewer){ .cursor.wake = wake,
				   .house = house,
				   .title = habit_has_segments(viewing.habit) ?
						    &house->renditions[title].playable :
						    &house->titles[title],
				   .address = address,
				   .tick_ns = theatre->now_ns + TICK_NS };
	viewing.round_end = desc->round_end;
	viewing.rounds = desc->sequence.rounds;
	viewing.round_ms = desc->round_ms;
	viewing.watched_rounds = viewing.watched_rounds ?: viewing.rounds;
	player_init(&viewer->player, &viewing, &theatre->tally,
		    random_start(random_below(&house->random, UINT32_MAX), house->arrivals++));
	TAILQ_INSERT_TAIL(&house->viewers, viewer, link);
	wake(&viewer->cursor);
}

void theatre_kill_disk(struct theatre *theatre, u32 disk)
{
	drives_kill(theatre->drives, disk);
	admission_set_disk_out(theatre->admission, disk, true);
}

void theatre_stop(struct theatre *theatre)
{
	struct viewer *viewer;

	while ((viewer = TAILQ_FIRST(&theatre->house->viewers))) {
		player_stop(&viewer->player, theatre->now_ns);
		theatre->tally.watching -= viewer->player.admitted && !viewer->player.gone;
		make_move(theatre, viewer, MOVE_LEAVE);
		remove_viewer(theatre->house, viewer);
	}
}

void theatre_free(struct theatre *theatre)
{
	theatre_stop(theatre);
	admission_free(theatre->admission);
	drives_free(theatre->drives);
	tally_free(&theatre->tally);
	free(theatre->house->titles);
	free(theatre->house->renditions);
	free(theatre->house);
}

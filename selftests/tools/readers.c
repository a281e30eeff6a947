// SPDX-License-Identifier: GPL-2.0
/*
 * Players of sim/player.h who read their films from a mount, each on a thread of its own. FILE and
 * FILE.rounds are as for "viewers". SIGTERM ends the run.
 */
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

#include "audience.h"
#include "base/options.h"
#include "base/thread.h"
#include "base/units.h"

#define READ_BYTES (64 * KIB)
#define TICK_US 100000

struct viewer {
	struct player player;
	const struct film *film;
	char *path;
	int fd;
	pthread_t thread;
};

/* Guards the tally, and so every player. It is let go for each wait. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct tally tally;
static atomic_bool to_stop;

static void reopen(struct viewer *viewer)
{
	if (viewer->fd >= 0)
		close(viewer->fd);
	viewer->fd = open(viewer->path, O_RDONLY);
	require(viewer->fd >= 0, viewer->path);
}

static bool is_right(const struct film *film, const char *data, u64 offset, size_t bytes)
{
	static const char zeroes[READ_BYTES];

	return !memcmp(data, film->data ? film->data + offset : zeroes, bytes);
}

/* It opens the file for each request, as a server of media does. In place of overlapping two, it seeks. */
static void step(struct viewer *viewer)
{
	struct player *player = &viewer->player;
	enum move move = player_move(player, monotonic_ns());
	size_t bytes = MIN(player_room(player, monotonic_ns()), READ_BYTES);
	char data[READ_BYTES];
	ssize_t got = 0;

	pthread_mutex_unlock(&lock);
	if (move == MOVE_ASK || move == MOVE_REOPEN)
		reopen(viewer);
	if (bytes)
		got = pread(viewer->fd, data, bytes, (off_t)player->received);
	else
		usleep(TICK_US);
	pthread_mutex_lock(&lock);
	if (got > 0 && is_right(viewer->film, data, player->received, got))
		audience_receive(player, viewer->film, got);
	else if (bytes)
		player_break(player, monotonic_ns());
}

static void *watch(void *context)
{
	struct viewer *viewer = context;

	pthread_mutex_lock(&lock);
	while (!viewer->player.gone && !to_stop)
		step(viewer);
	player_stop(&viewer->player, monotonic_ns());
	pthread_mutex_unlock(&lock);
	close(viewer->fd);
	return NULL;
}

static void on_signal(int number)
{
	to_stop = true;
}

int main(int argc, char **argv)
{
	static const struct usage usage = {
		"readers", "DIR FILE...", 2, ANY_NUMBER,
		"Play the titles that are in DIR, and report as JSON."
	};
	const char *count_text = NULL, *rounds_text = NULL, *gap_text = NULL, *habit_text = NULL,
		   *seed_text = NULL, *seek = NULL;
	const struct option_spec options[] = {
		{ "count", "N", &count_text, "players, who take the files in turn (1)" },
		{ "rounds", "N", &rounds_text, "each leaves after reading this many (3600)" },
		{ "habit", "NAME", &habit_text,
		  "open, seek, pause, reopen, slice, timed or mix (open)" },
		{ "seek", NULL, &seek, "start at a random place" },
		{ "seed", "N", &seed_text, "for places and times (1)" },
		{ "gap", "MS", &gap_text, "between their arrivals (0)" },
		{},
	};
	char **operands = options_parse(argv, &usage, options);
	u32 nr_films = argv + argc - operands - 1, count = 1, rounds = 3600, gap_ms = 0,
	    habit = HABIT_OPEN, seed = 1;
	static struct viewer *viewers;
	static struct film *films;

	require(!parse_count("--count", count_text, 1, 10000, &count) &&
			!parse_count("--rounds", rounds_text, 1, 100000, &rounds) &&
			!parse_count("--gap", gap_text, 0, 60000, &gap_ms) &&
			!parse_count("--seed", seed_text, 0, UINT32_MAX, &seed) &&
			!parse_choice("--habit", habit_text, habit_names, &habit),
		NULL);
	require(nr_films, "no files");
	signal(SIGTERM, on_signal);
	tally_init(&tally);
	films = allocate(nr_films, sizeof(*films));
	viewers = allocate(count, sizeof(*viewers));
	for (u32 i = 0; i < nr_films; i++)
		load_film(&films[i], operands[i + 1]);
	for (u32 i = 0; i < count; i++) {
		const struct film *film = &films[i % nr_films];
		const struct viewing viewing = { film->round_end,	  film->rounds, rounds,
						 DEFAULT_PLAYER_BUFFER_S, habit,	seek };

		viewers[i] = (struct viewer){ .film = film,
					      .path = format_string("%s/%s", *operands, film->name),
					      .fd = -1 };
		player_init(&viewers[i].player, &viewing, &tally, random_start(seed, i));
		errno = thread_start(&viewers[i].thread, NULL, watch, &viewers[i]);
		require(!errno, "a thread");
		usleep(gap_ms * US_PER_MS);
	}
	for (u32 i = 0; i < count; i++)
		pthread_join(viewers[i].thread, NULL);
	audience_report(&tally, 0);
	return 0;
}

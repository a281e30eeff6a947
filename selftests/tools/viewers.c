// SPDX-License-Identifier: GPL-2.0
/*
 * Many viewers at once, each a player of sim/player.h on an address of its own.
 *
 * FILE is what the title of that name must hold, or absent for a title of
 * zeroes. FILE.rounds is the output of "exedra probe". A player of segments
 * watches the package that selftests/cut-segments makes of it.
 *
 * SIGUSR1 has them all pause at once, and so all press play at once. SIGTERM
 * ends the run, as --seconds does.
 */
#include <errno.h>
#include <netinet/in.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <unistd.h>

#include "audience.h"
#include "base/options.h"
#include "base/units.h"
#include "sim/popularity.h"

#define PORT 8080
#define LENGTH_HEADER "\r\nContent-Length:"
#define SILENCE_NS (60 * NS_PER_S)
/* How often each looks at its clock and its buffer. */
#define TICK_MS 100
#define BUFFER_BYTES (256 * KIB)
/* With a limit on its buffer, the kernel must not hold much more behind the player's back. */
#define DEFAULT_SOCKET_KIB 128
#define EVENTS 256
/* Of a crowd, before it looks at the answers. Otherwise it would time its own queue. */
#define ARRIVALS_AT_ONCE 128
#define MOST_VIEWERS 100000
#define MAX_ZIPF 10
/* Runs with different seeds have different addresses, from 127.1.0.0 on. */
#define ADDRESS_SETS 100
#define ADDRESSES_IN_SET 0x20000
#define FIRST_ADDRESS 0x7f010000

struct viewer {
	struct player player;
	const struct film *film;
	u32 address;
	int fd, old_fd; /* negative for none; the second stays open until the first is answered */
	bool in_body, ranged, full;
	bool has_manifest;
	u64 manifest_bytes; /* that are still to come */
};

static struct {
	u32 count, rounds, gap_ms, buffer_s, socket_kib, seconds, seed, habit;
	double zipf;
	const char *seek, *discard, *give_up, *one_address;
} settings = { .count = 1,
	       .rounds = 3600,
	       .buffer_s = DEFAULT_PLAYER_BUFFER_S,
	       .socket_kib = DEFAULT_SOCKET_KIB,
	       .seed = 1 };

static struct tally tally;
static int epoll;
static atomic_bool to_pause, to_stop;

/* The number who are watching, summed over the ticks since the first refusal. */
static struct {
	u64 sum, ticks;
} carried;

static void hang_up(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}

static void dial(struct viewer *viewer)
{
	struct sockaddr_in to = { AF_INET, htons(PORT), { htonl(INADDR_LOOPBACK) } };
	struct sockaddr_in from = { AF_INET, 0, { htonl(viewer->address) } };
	struct epoll_event event = { EPOLLIN | EPOLLET, { .ptr = viewer } };
	int fd = socket(AF_INET, SOCK_STREAM, 0), bytes = (int)(settings.socket_kib * KIB);

	require(fd >= 0 && !bind(fd, (struct sockaddr *)&from, sizeof(from)), "bind");
	if (settings.buffer_s)
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof(bytes));
	require(!connect(fd, (struct sockaddr *)&to, sizeof(to)), "connect");
	require(!epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &event), "epoll");
	viewer->fd = fd;
}

static void ask(struct viewer *viewer)
{
	const struct player *player = &viewer->player;
	char range[64] = "", file[32] = "", *text;

	if (viewer->fd < 0)
		dial(viewer);
	if (!viewer->has_manifest)
		snprintf(file, sizeof(file), "/index.m3u8");
	else if (habit_has_segments(settings.habit))
		snprintf(file, sizeof(file), "/%u.ts", player->round / SEGMENT_ROUNDS);
	else if (!player_asks_for_the_rest(player))
		snprintf(range, sizeof(range), "Range: bytes=%" PRIu64 "-%" PRIu64 "\r\n",
			 player->received, player->asked_end - 1);
	else if (player->received)
		snprintf(range, sizeof(range), "Range: bytes=%" PRIu64 "-\r\n", player->received);
	text = format_string("GET /media/%s%s HTTP/1.1\r\nHost: localhost\r\n%s\r\n",
			     viewer->film->name, file, range);
	send(viewer->fd, text, strlen(text), MSG_NOSIGNAL);
	free(text);
	viewer->ranged = *range;
	viewer->in_body = false;
}

static void make_move(struct viewer *viewer, enum move move)
{
	if (move == MOVE_NONE)
		return;
	hang_up(&viewer->old_fd);
	if (move == MOVE_OVERLAP) {
		viewer->old_fd = viewer->fd;
		viewer->fd = -1;
	}
	if (move != MOVE_ASK)
		hang_up(&viewer->fd);
	if (move != MOVE_LEAVE)
		ask(viewer);
}

static void read_headers(struct viewer *viewer)
{
	char text[4096] = "";
	ssize_t got = recv(viewer->fd, text, sizeof(text) - 1, MSG_PEEK | MSG_DONTWAIT);
	const char *end = strstr(text, "\r\n\r\n");

	if (!end && (got > 0 || (got < 0 && errno == EAGAIN)))
		return;
	require(!end || recv(viewer->fd, text, end + 4 - text, 0) > 0, "headers");
	hang_up(&viewer->old_fd);
	viewer->in_body = !strncmp(text, viewer->ranged ? "HTTP/1.1 206" : "HTTP/1.1 200", 12);
	if (!strncmp(text, "HTTP/1.1 503", 12) && strcasestr(text, "\r\nRetry-After: "))
		player_refuse(&viewer->player, monotonic_ns());
	else if (!viewer->in_body)
		player_break(&viewer->player, monotonic_ns());
	else if (!viewer->has_manifest)
		viewer->manifest_bytes =
			strtoull(strcasestr(text, LENGTH_HEADER) + strlen(LENGTH_HEADER), NULL, 10);
}

static void read_manifest(struct viewer *viewer)
{
	ssize_t got = recv(viewer->fd, NULL, viewer->manifest_bytes, MSG_DONTWAIT | MSG_TRUNC);

	if (got <= 0) {
		if (!got || errno != EAGAIN)
			player_break(&viewer->player, monotonic_ns());
		return;
	}
	viewer->manifest_bytes -= got;
	viewer->has_manifest = !viewer->manifest_bytes;
	if (viewer->has_manifest)
		ask(viewer);
}

static void read_body(struct viewer *viewer)
{
	static char buffer[BUFFER_BYTES], zeroes[BUFFER_BYTES];
	struct player *player = &viewer->player;
	const char *data = viewer->film->data;

	for (;;) {
		u64 room = player_room(player, monotonic_ns());
		ssize_t got;

		viewer->full = !room;
		if (!room)
			return;
		got = recv(viewer->fd, buffer, MIN(sizeof(buffer), room),
			   MSG_DONTWAIT | (settings.discard ? MSG_TRUNC : 0));
		if (got < 0 && errno == EAGAIN)
			return;
		if (got <= 0 || (!settings.discard &&
				 memcmp(buffer, data ? data + player->received : zeroes, got)))
			player_break(player, monotonic_ns());
		else
			audience_receive(player, viewer->film, got);
	}
}

static void attend(struct viewer *viewer, bool readable)
{
	if (readable && viewer->fd >= 0 && !viewer->in_body)
		read_headers(viewer);
	if (readable && viewer->in_body)
		(viewer->has_manifest ? read_body : read_manifest)(viewer);
	make_move(viewer, player_move(&viewer->player, monotonic_ns()));
}

static void on_signal(int number)
{
	*(number == SIGUSR1 ? &to_pause : &to_stop) = true;
}

static void tick(struct viewer *viewers, u32 count)
{
	bool pausing = atomic_exchange(&to_pause, false);

	for (u32 i = 0; i < count && pausing; i++)
		player_pause(&viewers[i].player, monotonic_ns());
	for (u32 i = 0; i < count; i++)
		if (!viewers[i].player.gone)
			attend(&viewers[i], viewers[i].full);
	carried.sum += tally.refused ? tally.watching : 0;
	carried.ticks += !!tally.refused;
}

/* Until the next tick, or the next arrival. */
static int wait_ms(u32 asked, u64 elapsed_ns)
{
	u64 arrival_ms = (u64)asked * settings.gap_ms;

	if (asked == settings.count)
		return TICK_MS;
	return MIN(arrival_ms - MIN(arrival_ms, elapsed_ns / NS_PER_MS), TICK_MS);
}

static void watch(struct viewer *viewers)
{
	u64 start_ns = monotonic_ns(), now_ns = start_ns, tick_ns = start_ns, heard_ns = start_ns;
	u64 end_ns = settings.seconds ? start_ns + settings.seconds * NS_PER_S : UINT64_MAX;
	u32 asked = 0;

	while (tally.refused + tally.finished + tally.broken < settings.count && now_ns < end_ns &&
	       !(settings.give_up && (tally.stalls || tally.broken)) && !to_stop) {
		struct epoll_event events[EVENTS];
		int ready;

		for (u32 last = MIN(asked + ARRIVALS_AT_ONCE, settings.count);
		     asked < last && start_ns + asked * NS_PER_MS * settings.gap_ms <= now_ns;
		     asked++)
			attend(&viewers[asked], false);
		ready = epoll_wait(epoll, events, EVENTS, wait_ms(asked, now_ns - start_ns));
		for (int i = 0; i < ready; i++)
			attend(events[i].data.ptr, true);
		now_ns = monotonic_ns();
		heard_ns = ready > 0 || asked < settings.count ? now_ns : heard_ns;
		require(now_ns < heard_ns + SILENCE_NS, "the server is silent");
		if (now_ns < tick_ns)
			continue;
		tick_ns = now_ns + TICK_MS * NS_PER_MS;
		tick(viewers, asked);
	}
	for (u32 i = 0; i < asked; i++)
		player_stop(&viewers[i].player, now_ns);
}

static void prepare(struct viewer *viewer, const struct film *film, u32 index)
{
	const struct viewing viewing = { film->round_end,   film->rounds,   settings.rounds,
					 settings.buffer_s, settings.habit, settings.seek,
					 film->round_ms };

	*viewer = (struct viewer){ .film = film,
				   .fd = -1,
				   .old_fd = -1,
				   .has_manifest = !habit_has_segments(settings.habit) };
	viewer->address =
		settings.one_address ?
			INADDR_LOOPBACK :
			FIRST_ADDRESS + settings.seed % ADDRESS_SETS * ADDRESSES_IN_SET + index;
	player_init(&viewer->player, &viewing, &tally, random_start(settings.seed, index));
}

static void prepare_all(struct viewer *viewers, const struct film *films, u32 nr_films)
{
	/* Each player has the sequence of its index, so this one is no player's. */
	struct random random = random_start(settings.seed, MOST_VIEWERS);
	struct popularity popularity;

	popularity_init(&popularity, nr_films, settings.zipf, 0);
	for (u32 i = 0; i < settings.count; i++)
		prepare(&viewers[i], &films[popularity_draw(&popularity, &random, i, 0)], i);
	popularity_free(&popularity);
}

static char **parse(char **argv)
{
	static const struct usage usage = { "viewers", "FILE...", 1, ANY_NUMBER,
					    "Watch titles on 127.0.0.1:8080, and report as JSON." };
	const char *count = NULL, *rounds = NULL, *gap = NULL, *buffer = NULL, *seconds = NULL,
		   *seed = NULL, *habit = NULL, *socket_kib = NULL, *zipf = NULL;
	const struct option_spec options[] = {
		{ "count", "N", &count, "viewers, who take the files in turn (1)" },
		{ "rounds", "N", &rounds, "each leaves after fetching this many (3600)" },
		{ "seconds", "N", &seconds, "all leave after this long" },
		{ "habit", "NAME", &habit, HABIT_HELP " (open)" },
		{ "zipf", "S", &zipf, "take file i in proportion to i^-S, and not in turn" },
		{ "seek", NULL, &settings.seek, "start at a random place" },
		{ "seed", "N", &seed, "for places, times and addresses (1)" },
		{ "gap", "MS", &gap, "between their requests (0)" },
		{ "buffer", "SECONDS", &buffer,
		  "the most that each reads ahead; 0 is no limit (4)" },
		{ "socket", "KIB", &socket_kib, "what the kernel may hold for each besides (128)" },
		{ "one-address", NULL, &settings.one_address, "all come from 127.0.0.1" },
		{ "discard", NULL, &settings.discard, "count the bytes, and do not look at them" },
		{ "give-up", NULL, &settings.give_up, "stop at the first stall or error" },
		{},
	};
	char **paths = options_parse(argv, &usage, options);

	require(!parse_count("--count", count, 1, MOST_VIEWERS, &settings.count) &&
			!parse_count("--gap", gap, 0, 60000, &settings.gap_ms) &&
			!parse_count("--rounds", rounds, 1, 100000, &settings.rounds) &&
			!parse_count("--seconds", seconds, 1, 100000, &settings.seconds) &&
			!parse_count("--socket", socket_kib, 1, 4096, &settings.socket_kib) &&
			!parse_count("--seed", seed, 0, UINT32_MAX, &settings.seed) &&
			!parse_real("--zipf", zipf, 0, MAX_ZIPF, &settings.zipf) &&
			!parse_choice("--habit", habit, habit_names, &settings.habit) &&
			!parse_count("--buffer", buffer, 0, 3600, &settings.buffer_s),
		NULL);
	return paths;
}

int main(int argc, char **argv)
{
	char **paths = parse(argv);
	u32 nr_films = argv + argc - paths;
	static struct viewer *viewers;
	static struct film *films;

	require(nr_films, "no files");
	signal(SIGUSR1, on_signal);
	signal(SIGTERM, on_signal);
	tally_init(&tally);
	epoll = epoll_create1(0);
	films = allocate(nr_films, sizeof(*films));
	viewers = allocate(settings.count, sizeof(*viewers));
	for (u32 i = 0; i < nr_films; i++)
		load_film(&films[i], paths[i]);
	require(!mlockall(MCL_CURRENT), "mlockall");
	prepare_all(viewers, films, nr_films);
	watch(viewers);
	audience_report(&tally, (double)carried.sum / (double)MAX(carried.ticks, 1));
	return 0;
}

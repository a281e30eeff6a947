// SPDX-License-Identifier: GPL-2.0
/*
 * Many viewers at once, each with its own clock. One starts to play two seconds
 * after its first byte, and stalls if a round's bytes are not there in time.
 *
 * FILE is what the title of that name must hold, or absent for a title of
 * zeroes. FILE.rounds is the output of "exedra probe".
 */
#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/error.h"
#include "base/options.h"
#include "base/random.h"
#include "base/units.h"

#define PORT 8080
#define WAIT_NS (2 * NS_PER_S)
#define SILENCE_MS 60000
#define BUFFER_BYTES (256 * KIB)

struct film {
	const char *name;
	const char *data;
	u64 *round_end;
	u32 rounds;
};

struct viewer {
	const struct film *film;
	bool in_body;
	u64 received, asked_ns, play_ns; /* the last is when its film would have begun */
	u32 round, end_round;
};

static struct {
	u32 admitted, refused, finished, broken, stalls;
	s64 least_margin_ms;
} tally = { .least_margin_ms = INT32_MAX };

static u32 *first_byte_ms, nr_first_bytes;

static void require(bool condition, const char *what)
{
	if (!condition) {
		notice("%s: %m", what);
		exit(EXIT_FAILURE);
	}
}

static void load_film(struct film *film, const char *path)
{
	char *rounds_path = format_string("%s.rounds", path), line[256];
	FILE *rounds = fopen(rounds_path, "r");
	int fd = open(path, O_RDONLY);
	u64 end = 0;

	require(rounds, rounds_path);
	film->name = basename(path);
	while (fgets(line, sizeof(line), rounds)) {
		if (*line == '#')
			continue;
		film->round_end = grow(film->round_end, film->rounds, sizeof(u64));
		film->round_end[film->rounds++] = end += strtoull(line, NULL, 10);
	}
	if (fd >= 0) {
		film->data = mmap(NULL, end, PROT_READ, MAP_SHARED | MAP_POPULATE, fd, 0);
		require(film->data != MAP_FAILED, path);
	}
	fclose(rounds);
	free(rounds_path);
}

static int ask(struct viewer *viewer)
{
	struct sockaddr_in address = { AF_INET, htons(PORT), { htonl(INADDR_LOOPBACK) } };
	int fd = socket(AF_INET, SOCK_STREAM, 0);

	require(fd >= 0 && !connect(fd, (struct sockaddr *)&address, sizeof(address)), "connect");
	viewer->asked_ns = monotonic_ns();
	dprintf(fd, "GET /media/%s HTTP/1.1\r\nHost: localhost\r\n", viewer->film->name);
	dprintf(fd, viewer->received ? "Range: bytes=%" PRIu64 "-\r\n\r\n" : "\r\n",
		viewer->received);
	return fd;
}

static bool read_headers(struct viewer *viewer, int fd)
{
	char text[4096] = "";
	size_t length = 0;

	while (!strstr(text, "\r\n\r\n"))
		require(length < sizeof(text) - 1 && read(fd, text + length++, 1) == 1, "headers");
	viewer->in_body = !strncmp(text, viewer->received ? "HTTP/1.1 206" : "HTTP/1.1 200", 12);
	if (viewer->in_body)
		tally.admitted++;
	else if (!strncmp(text, "HTTP/1.1 503", 12) && strstr(text, "\r\nRetry-After: "))
		tally.refused++;
	else
		tally.broken++;
	return viewer->in_body;
}

static bool read_body(struct viewer *viewer, int fd)
{
	static char buffer[BUFFER_BYTES], zeroes[BUFFER_BYTES];
	const struct film *film = viewer->film;
	u64 wanted = film->round_end[viewer->end_round - 1] - viewer->received;
	ssize_t got = read(fd, buffer, MIN(sizeof(buffer), wanted));
	u64 now_ns = monotonic_ns();

	if (got <= 0 || memcmp(buffer, film->data ? film->data + viewer->received : zeroes, got)) {
		tally.broken++;
		return false;
	}
	if (!viewer->play_ns) {
		first_byte_ms[nr_first_bytes++] = (now_ns - viewer->asked_ns) / NS_PER_MS;
		/* One who seeks lands at the end of a round, which is the hardest place. */
		viewer->play_ns =
			now_ns + WAIT_NS - (viewer->round + !!viewer->received) * NS_PER_S;
	}
	viewer->received += got;
	for (; viewer->round < viewer->end_round &&
	       film->round_end[viewer->round] <= viewer->received;
	     viewer->round++) {
		s64 margin_ns = (s64)(viewer->play_ns + viewer->round * NS_PER_S - now_ns);

		tally.least_margin_ms = MIN(tally.least_margin_ms, margin_ns / (s64)NS_PER_MS);
		if (margin_ns < 0) {
			tally.stalls++;
			viewer->play_ns -= margin_ns;
		}
	}
	tally.finished += viewer->round == viewer->end_round;
	return viewer->round < viewer->end_round;
}

static void watch(struct viewer *viewers, struct pollfd *sockets, u32 total, u32 gap_ms)
{
	u64 start_ns = monotonic_ns();
	u32 count = 0;

	for (u32 left = total; left;) {
		for (; count < total && start_ns + count * NS_PER_MS * gap_ms <= monotonic_ns();
		     count++)
			sockets[count] = (struct pollfd){ ask(&viewers[count]), POLLIN };
		require(poll(sockets, count, count < total ? 1 : SILENCE_MS) > 0 || count < total,
			"the server is silent");
		for (u32 i = 0; i < count; i++) {
			if (!sockets[i].revents ||
			    (viewers[i].in_body ? read_body : read_headers)(&viewers[i],
									    sockets[i].fd))
				continue;
			close(sockets[i].fd);
			sockets[i].fd = -1;
			left--;
		}
	}
}

static void place(struct viewer *viewer, const struct film *film, u32 rounds, struct random *random)
{
	viewer->film = film;
	if (random && film->rounds > rounds + 1) {
		viewer->round = random_up_to(random, film->rounds - rounds - 1) + 1;
		viewer->received = film->round_end[viewer->round - 1] - 1;
		viewer->round--;
	}
	viewer->end_round = MIN(viewer->round + rounds, film->rounds);
}

static int by_value(const void *a, const void *b)
{
	return *(const int *)a - *(const int *)b;
}

int main(int argc, char **argv)
{
	static const struct usage usage = { "viewers", "FILE...", 1, ANY_NUMBER,
					    "Watch titles on 127.0.0.1:8080, and report as JSON." };
	const char *count_text = NULL, *rounds_text = NULL, *gap_text = NULL, *seek = NULL;
	const struct option_spec options[] = {
		{ "count", "N", &count_text, "viewers, who take the files in turn (1)" },
		{ "rounds", "N", &rounds_text, "leave after this many (3600)" },
		{ "seek", NULL, &seek, "start at a random place" },
		{ "gap", "MS", &gap_text, "between their requests (0)" },
		{},
	};
	char **paths = options_parse(argv, &usage, options);
	u32 count = 1, rounds = 3600, gap_ms = 0, nr_films = argv + argc - paths;
	static struct pollfd *sockets;
	static struct viewer *viewers;
	static struct film *films;
	struct random random = random_start(1, 0);

	require(!parse_count("--count", count_text, 1, 10000, &count) &&
			!parse_count("--gap", gap_text, 0, SILENCE_MS, &gap_ms) &&
			!parse_count("--rounds", rounds_text, 1, 100000, &rounds),
		error_message());
	require(nr_films, "no files");
	films = allocate(nr_films, sizeof(*films));
	viewers = allocate(count, sizeof(*viewers));
	sockets = allocate(count, sizeof(*sockets));
	for (u32 i = 0; i < nr_films; i++)
		load_film(&films[i], paths[i]);
	first_byte_ms = allocate(count, sizeof(u32));
	require(!mlockall(MCL_CURRENT), "mlockall");
	for (u32 i = 0; i < count; i++)
		place(&viewers[i], &films[i % nr_films], rounds, seek ? &random : NULL);
	watch(viewers, sockets, count, gap_ms);
	qsort(first_byte_ms, nr_first_bytes, sizeof(u32), by_value);
	printf("{\"admitted\": %u, \"refused\": %u, \"finished\": %u, \"broken\": %u, \"stalls\": %u, \"least_margin_ms\": %" PRId64
	       ", \"first_byte_p50_ms\": %u, \"first_byte_p95_ms\": %u}\n",
	       tally.admitted, tally.refused, tally.finished, tally.broken, tally.stalls,
	       tally.least_margin_ms, first_byte_ms[nr_first_bytes / 2],
	       first_byte_ms[nr_first_bytes * 95 / 100]);
	return 0;
}

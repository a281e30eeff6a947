/* SPDX-License-Identifier: GPL-2.0 */
/* What the made-up players over HTTP and those on a mount share: their films, and their report. */
#ifndef SELFTESTS_AUDIENCE_H
#define SELFTESTS_AUDIENCE_H

#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>

#include "sim/player.h"
#include "tool.h"

#define NAMED_STALLS 3

/* In the comment with which "exedra probe" starts. */
#define ROUND_LENGTH "rounds of "

struct film {
	const char *name;
	const char *data;
	u64 *round_end;
	u32 rounds, round_ms;
};

static inline void load_film(struct film *film, const char *path)
{
	char *rounds_path = format_string("%s.rounds", path), line[256];
	FILE *rounds = fopen(rounds_path, "r");
	int fd = open(path, O_RDONLY);
	u64 end = 0;

	require(rounds, rounds_path);
	film->name = basename(path);
	while (fgets(line, sizeof(line), rounds)) {
		const char *length = strstr(line, ROUND_LENGTH);

		if (length)
			film->round_ms = strtoul(length + strlen(ROUND_LENGTH), NULL, 10);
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

static inline void audience_receive(struct player *player, const struct film *film, size_t bytes)
{
	u32 stalls = player->tally->stalls, round = player->round;
	u64 now_ns = monotonic_ns();

	player_receive(player, bytes, now_ns);
	if (player->tally->stalls > stalls && stalls < NAMED_STALLS)
		notice("%s stalls in round %u, %" PRIu64 " ms after its %s", film->name, round,
		       (u64)((now_ns - player->asked_ns) / NS_PER_MS),
		       player->sought ? "last seek" : "first request");
}

static inline void audience_report(struct tally *tally, double carried)
{
	printf("{\"admitted\": %u, \"refused\": %u, \"finished\": %u, \"broken\": %u, \"carried\": %.1f",
	       tally->admitted, tally->refused, tally->finished, tally->broken, carried);
	printf(", \"stalls\": %u, \"stalled\": %u, \"stall_seconds\": %.1f, \"bytes\": %" PRIu64
	       ", \"least_margin_ms\": %" PRId64,
	       tally->stalls, tally->stalled, (double)tally->stall_ns / NS_PER_S, tally->bytes,
	       tally->least_margin_ms);
	printf(", \"first_byte_p50_ms\": %.0f, \"first_byte_p95_ms\": %.0f, \"answer_max_ms\": %.0f",
	       waits_percentile(&tally->first_bytes, 50), waits_percentile(&tally->first_bytes, 95),
	       MAX(waits_percentile(&tally->first_bytes, 100),
		   waits_percentile(&tally->refusals, 100)));
	printf(", \"start_p50_ms\": %.0f, \"start_max_ms\": %.0f",
	       waits_percentile(&tally->starts, 50), waits_percentile(&tally->starts, 100));
	printf(", \"seeks\": %u, \"seek_p95_ms\": %.0f, \"seek_max_ms\": %.0f}\n",
	       tally->seeks.count, waits_percentile(&tally->seeks, 95),
	       waits_percentile(&tally->seeks, 100));
}

#endif

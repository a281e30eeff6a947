// SPDX-License-Identifier: GPL-2.0
/*
 * A camera that sends made_stream.h by its own clock, or someone who checks or watches what one has sent.
 * Each ends with a line of JSON: the camera on standard error, and the others on standard output.
 */
#include <stdatomic.h>
#include <signal.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "base/options.h"
#include "base/units.h"
#include "made_stream.h"
#include "tool.h"

#define FRAME_NS (FRAME_MS * NS_PER_MS)
/* A viewer starts so long after the first byte, and reads no further ahead than that. */
#define WAIT_NS (2 * NS_PER_S)
#define BUFFER_NS (4 * NS_PER_S)

static u64 frame_bytes, frames = UINT64_MAX;
static u32 seed = 1;
static u8 head[MADE_HEAD_BYTES], *frame;
static atomic_bool to_stop;

static void on_signal(int number)
{
	to_stop = true;
}

static void sleep_until(u64 ns)
{
	const struct timespec until = timespec_of_ns((s64)ns);

	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
}

static bool has_power(const char *path)
{
	char line[2] = "Y";

	if (path)
		file_line(path, line, sizeof(line));
	return *line == 'Y';
}

/* It is held up by as much as a frame has been taken late. */
static void send_all(bool is_paced, const char *power)
{
	u64 start_ns = monotonic_ns(), number = 0, held_ns = 0;
	bool is_heard = !write_all(STDOUT_FILENO, head, sizeof(head));

	while (is_heard && number < frames && !to_stop && has_power(power)) {
		make_frame(frame, frame_bytes, seed, number);
		is_heard = !write_all(STDOUT_FILENO, frame, frame_bytes);
		if (is_paced && !to_stop)
			held_ns = MAX(held_ns, monotonic_ns() - (start_ns + number * FRAME_NS));
		number += is_heard;
		if (is_paced)
			sleep_until(start_ns + number * FRAME_NS);
	}
	fprintf(stderr, "{\"frames\": %" PRIu64 ", \"bytes\": %" PRIu64 ", \"held_up_ms\": %.0f}\n",
		number, sizeof(head) + number * frame_bytes, (double)held_ns / NS_PER_MS);
}

/* The stream may start at any frame, and end anywhere. */
static void check_all(bool is_paced)
{
	u8 *got = allocate(MAX(frame_bytes, sizeof(head)), 1);
	size_t bytes = fread(got, 1, sizeof(head), stdin);
	u64 start_ns = monotonic_ns() + WAIT_NS, first = 0, count = 0, stalls = 0;

	require(!memcmp(got, head, bytes), "the head is wrong");
	while (count < frames && !to_stop && (bytes = fread(got, 1, frame_bytes, stdin))) {
		if (!count && bytes >= FRAME_HEADER_BYTES)
			first = frame_number(got);
		make_frame(frame, frame_bytes, seed, first + count);
		require(!memcmp(got, frame, bytes), "a frame is wrong");
		if (is_paced && monotonic_ns() > start_ns + count * FRAME_NS) {
			start_ns = monotonic_ns() - count * FRAME_NS + WAIT_NS;
			stalls++;
		}
		count += bytes == frame_bytes;
		if (is_paced)
			sleep_until(start_ns + count * FRAME_NS - BUFFER_NS);
	}
	printf("{\"first\": %" PRIu64 ", \"frames\": %" PRIu64 ", \"stalls\": %" PRIu64 "}\n",
	       first, count, stalls);
	free(got);
}

int main(int argc, char **argv)
{
	static const struct usage usage = { "camera", "RATE", 1, 1,
					    "Send a stream of so many bytes a second." };
	const char *seconds = NULL, *seed_text = NULL, *fast = NULL, *check = NULL, *watch = NULL,
		   *power = NULL;
	const struct option_spec options[] = {
		{ "seconds", "N", &seconds, "how long (until SIGTERM)" },
		{ "seed", "N", &seed_text, "which camera it is (1)" },
		{ "fast", NULL, &fast, "do not wait for the clock" },
		{ "while", "FILE", &power, "stop once that says N" },
		{ "check", NULL, &check, "compare standard input with the stream" },
		{ "watch", NULL, &watch, "the same by a player's clock, counting stalls" },
		{},
	};
	const char *rate = *options_parse(argv, &usage, options);
	u32 length_s = 0;

	require(!parse_size("RATE", rate, KIB, GIB, &frame_bytes) &&
			!parse_count("--seconds", seconds, 1, INT32_MAX, &length_s) &&
			!parse_count("--seed", seed_text, 0, UINT16_MAX, &seed),
		NULL);
	frames = (u64)length_s * FRAMES_PER_S ?: frames;
	frame_bytes /= FRAMES_PER_S;
	frame = allocate(frame_bytes, 1);
	make_head(head);
	signal(SIGTERM, on_signal);
	signal(SIGPIPE, SIG_IGN);
	if (check || watch)
		check_all(watch);
	else
		send_all(!fast, power);
	return 0;
}

// SPDX-License-Identifier: GPL-2.0
/* exedra status --watch: what the daemon's page shows, on a terminal. */
#include <langinfo.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "cli/cli.h"

/* Sweeps end at no fixed time, so rates are taken over several seconds. */
#define RATE_SAMPLES 8
#define LEVELS 8
#define BYTES_PER_MS_IN_MBIT 125
/* What is left of a screen for viewers, and of a line for the coming rounds. */
#define OTHER_LINES 9
#define COLUMNS_BESIDE_DEVICE 34
#define VIEWER_COLUMNS 18
#define CLEAR_SCREEN "\033[H\033[J"

static struct winsize screen;

static const json_t *disk_of(const json_t *report, size_t index)
{
	return json_array_get(json_object_get(report, "disks"), index);
}

static double growth(const json_t *now, const json_t *before, const char *key)
{
	return MAX(real_at(now, key) - real_at(before, key), 0);
}

static void print_coming(const json_t *disk, u32 column)
{
	static const char *const bars[] = { "·", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█" };
	static const char *const plain[] = { ".", "1", "2", "3", "4", "5", "6", "7", "8" };
	const char *const *levels = strcmp(nl_langinfo(CODESET), "UTF-8") ? plain : bars;
	const json_t *coming = json_object_get(disk, "coming_us");

	for (size_t i = 0; i < json_array_size(coming) && column + i < screen.ws_col; i++) {
		double full = json_number_value(json_array_get(coming, i)) /
			      MAX(real_at(disk, "capacity_us"), 1);

		fputs(levels[(int)ceil(MIN(full, 1) * LEVELS)], stdout);
	}
}

static void print_disk(const json_t *disk, const json_t *before, double elapsed_ms,
		       u32 device_width)
{
	double percent = 100 / (elapsed_ms * US_PER_MS);

	printf("%4" PRIu64 " ", number_at(disk, "index"));
	print_padded(text_at(disk, "device"), device_width);
	printf("%-10s %7.0f%% %6.0f%% ", text_at(disk, "state"),
	       percent * growth(disk, before, "reserved_us"),
	       percent * growth(disk, before, "busy_us"));
	if (json_is_real(json_object_get(disk, "rebuild_progress")))
		fputs(rebuild_text(disk).text, stdout);
	else if (strcmp(text_at(disk, "state"), "failed"))
		print_coming(disk, device_width + COLUMNS_BESIDE_DEVICE);
	putchar('\n');
}

static void print_viewers(const json_t *report, int lines)
{
	const json_t *viewers = json_object_get(report, "viewers");
	size_t shown = MIN(json_array_size(viewers), (size_t)MAX(lines, 0));
	u64 all = number_at(report, "viewers_total");

	if (shown)
		printf("\n%-8s %8s TITLE\n", "VIEWER", "POSITION");
	for (size_t i = 0; i < shown; i++) {
		const json_t *viewer = json_array_get(viewers, i);

		printf("%-8s %7.0f%% %.*s\n", text_at(viewer, "state"),
		       100 * real_at(viewer, "position_bytes") / MAX(real_at(viewer, "bytes"), 1),
		       screen.ws_col - VIEWER_COLUMNS, text_at(viewer, "title"));
	}
	if (shown && all > shown)
		printf("and %" PRIu64 " more\n", all - shown);
}

static void print_screen(const json_t *now, const json_t *before)
{
	double elapsed_ms = MAX(growth(now, before, "round"), 1) * real_at(now, "round_ms");
	size_t disks = json_array_size(json_object_get(now, "disks"));
	size_t advice = json_array_size(json_object_get(now, "advice"));
	const json_t *recordings = json_object_get(now, "recordings");
	u32 device_width =
		column_width(json_object_get(now, "disks"), "device", LEAST_DEVICE_WIDTH);
	const char *health = json_is_true(json_object_get(now, "healthy")) ? "healthy" :
									     "needs attention";

	printf("%s: %" PRIu64 " viewers, and about %" PRIu64 " more would fit\n",
	       json_is_true(json_object_get(now, "draining")) ? "shutting down" : health,
	       number_at(now, "streams_active"), number_at(now, "streams_headroom"));
	printf("%" PRIu64 " have stalled, %" PRIu64 " refused, %.0f Mbit/s sent\n",
	       number_at(now, "viewers_stalled"), number_at(now, "streams_refused"),
	       growth(now, before, "bytes_sent") / BYTES_PER_MS_IN_MBIT / elapsed_ms);
	print_fullness("", now);
	printf("\nDISK %-*s %-10s RESERVED    BUSY COMING ROUNDS\n", device_width, "DEVICE",
	       "STATE");
	for (size_t i = 0; i < disks; i++)
		print_disk(disk_of(now, i),
			   report_find_disk(before, number_at(disk_of(now, i), "index")),
			   elapsed_ms, device_width);
	print_advice(now);
	print_recordings(recordings);
	print_viewers(now, screen.ws_row - OTHER_LINES -
				   (int)(disks + 2 * advice + 3 * json_array_size(recordings)));
}

/* Takes @report over, and returns the oldest that is kept. A new daemon counts from zero. */
static const json_t *remember(json_t *samples, json_t *report)
{
	while (json_array_size(samples) == RATE_SAMPLES ||
	       number_at(json_array_get(samples, 0), "round") > number_at(report, "round"))
		json_array_remove(samples, 0);
	json_array_append_new(samples, report);
	return json_array_get(samples, 0);
}

static void refresh(json_t *samples)
{
	json_t *report = NULL;
	int serving = control_ask(option_state_dir, "status", &report);

	if (option_json) {
		print_result(serving > 0 ? report : json_pack("{sb}", "serving", false), NULL);
		return;
	}
	/* Only a terminal is redrawn. Anything else gets one screen after another. */
	fputs(ioctl(STDOUT_FILENO, TIOCGWINSZ, &screen) ? "\n" : CLEAR_SCREEN, stdout);
	if (!screen.ws_col)
		screen = (struct winsize){ .ws_row = 24, .ws_col = 80 };
	if (serving > 0)
		print_screen(report, remember(samples, report));
	else
		puts(serving ? error_message() : "exedrad is not running");
}

int watch_daemon(void)
{
	json_t *samples = json_array();

	setlocale(LC_CTYPE, "");
	for (refresh(samples); !fflush(stdout); refresh(samples))
		sleep(1);
	json_decref(samples);
	return fail("cannot write the output: %m");
}

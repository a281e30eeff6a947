// SPDX-License-Identifier: GPL-2.0
/* Output that several commands have in common. */
#include <math.h>
#include <stdio.h>
#include <unistd.h>

#include "cli/cli.h"

#define WORTH_TELLING 0.05
#define BAR_WIDTH 30
#define REDRAW_NS (100 * NS_PER_MS)
#define CLEAR_LINE "\r\033[K"

int print_result(json_t *result, void (*as_text)(const json_t *result))
{
	if (!result)
		return -1;
	if (option_json) {
		json_dumpf(result, stdout, JSON_REAL_PRECISION(REAL_DIGITS));
		putchar('\n');
	} else {
		as_text(result);
	}
	json_decref(result);
	return 0;
}

int print_item(json_t *item, size_t *count, void (*as_text)(const json_t *item))
{
	if (!item)
		return -1;
	if (option_json) {
		fputs(*count ? ", " : "[", stdout);
		json_dumpf(item, stdout, JSON_REAL_PRECISION(REAL_DIGITS));
	} else {
		as_text(item);
	}
	++*count;
	json_decref(item);
	return 0;
}

void print_list_end(size_t count)
{
	if (option_json)
		puts(count ? "]" : "[]");
}

u64 number_at(const json_t *object, const char *key)
{
	return json_integer_value(json_object_get(object, key));
}

double real_at(const json_t *object, const char *key)
{
	return json_number_value(json_object_get(object, key));
}

const char *text_at(const json_t *object, const char *key)
{
	return json_string_value(json_object_get(object, key)) ?: "-";
}

struct size_text duration_text(const json_t *title)
{
	u32 seconds = number_at(title, "rounds") * number_at(title, "round_ms") / MS_PER_S;
	struct size_text result = { "-" };

	if (number_at(title, "rounds"))
		snprintf(result.text, sizeof(result.text), "%u:%02u:%02u", seconds / 3600,
			 seconds / 60 % 60, seconds % 60);
	return result;
}

struct rebuild_text rebuild_text(const json_t *disk)
{
	bool has_end = json_is_integer(json_object_get(disk, "rebuild_seconds_left"));
	struct rebuild_text result;

	snprintf(result.text, sizeof(result.text), "%.0f%% rebuilt%s%s%s",
		 100 * real_at(disk, "rebuild_progress"), has_end ? ", " : "",
		 has_end ? time_text(number_at(disk, "rebuild_seconds_left")).text : "",
		 has_end ? " left" : "");
	return result;
}

static void print_disk(const json_t *disk, bool serving)
{
	printf("%4" PRIu64 "  %-14s %-10s %-9s %7s %7s", number_at(disk, "index"),
	       text_at(disk, "device"), text_at(disk, "state"), text_at(disk, "model"),
	       size_text(number_at(disk, "bytes")).text,
	       size_text(number_at(disk, "free_bytes")).text);
	if (serving)
		printf(" %7.0f%%", 100 * real_at(disk, "reserved_now_us") /
					   MAX(real_at(disk, "capacity_us"), 1));
	putchar('\n');
	if (json_is_string(json_object_get(disk, "problem")))
		printf("      %s\n", text_at(disk, "problem"));
	else if (json_is_real(json_object_get(disk, "rebuild_progress")))
		printf("      %s\n", rebuild_text(disk).text);
	if (json_is_true(json_object_get(disk, "leaving")))
		puts("      it is being emptied, and can leave when it is no longer listed");
	if (real_at(disk, "unusable_time") > WORTH_TELLING)
		printf("      the mix of disks leaves %.0f%% of its time unused\n",
		       100 * real_at(disk, "unusable_time"));
	if (real_at(disk, "unusable_bytes") > WORTH_TELLING * real_at(disk, "bytes"))
		printf("      %s of it cannot be filled, since the other disks have no room to protect that\n",
		       size_text(number_at(disk, "unusable_bytes")).text);
}

void print_redundancy(const char *heading, const json_t *report)
{
	printf("%s%s", heading, text_at(report, "redundancy"));
	if (json_is_string(json_object_get(report, "placement")))
		printf(", %s placement", text_at(report, "placement"));
	if (number_at(report, "stripe_pieces"))
		printf(" over up to %" PRIu64 " pieces", number_at(report, "stripe_pieces"));
	if (json_is_string(json_object_get(report, "reservation")))
		printf(", %s reservation%s", text_at(report, "reservation"),
		       strcmp(text_at(report, "reservation"), "dynamic") ?
			       "" :
			       "; viewers may stall if a disk fails");
	if (json_is_string(json_object_get(report, "converting_from")))
		printf("; still being converted from %s", text_at(report, "converting_from"));
	putchar('\n');
}

void print_advice(const json_t *report)
{
	const json_t *advice = json_object_get(report, "advice");

	for (size_t i = 0; i < json_array_size(advice); i++)
		printf("%snext: %s\n", i ? "" : "\n", json_string_value(json_array_get(advice, i)));
}

static void print_next_steps(const json_t *report)
{
	const json_t *others = json_object_get(report, "other_disks");
	const json_t *spares = json_object_get(report, "spares");

	for (size_t i = 0; i < json_array_size(spares); i++)
		printf("   -  %-14s spare      %s\n", text_at(json_array_get(spares, i), "device"),
		       text_at(json_array_get(spares, i), "uuid"));
	for (size_t i = 0; i < json_array_size(others); i++)
		printf("   -  %-14s %s\n", text_at(json_array_get(others, i), "device"),
		       text_at(json_array_get(others, i), "kind"));
	print_advice(report);
}

static const char *state_of_recording(const json_t *recording)
{
	if (!json_is_true(json_object_get(recording, "running")))
		return "stopped";
	return json_is_true(json_object_get(recording, "promised")) ? "recording" : "unreserved";
}

static void print_recordings(const json_t *recordings)
{
	if (json_array_size(recordings))
		printf("\n%-24s %-10s %7s %7s  %-12s LOST\n", "RECORDING", "STATE", "PEAK", "SIZE",
		       "SPAN");
	for (size_t i = 0; i < json_array_size(recordings); i++) {
		const json_t *it = json_array_get(recordings, i);

		printf("%-24s %-10s %7s %7s  %-12s ", text_at(it, "name"), state_of_recording(it),
		       size_text(number_at(it, "peak_bytes_per_s")).text,
		       size_text(number_at(it, "bytes")).text,
		       time_text((u64)fdim(real_at(it, "newest"), real_at(it, "oldest"))).text);
		if (number_at(it, "gaps"))
			printf("%s in %" PRIu64 " gap%s\n",
			       time_text((u64)real_at(it, "lost_seconds")).text,
			       number_at(it, "gaps"), number_at(it, "gaps") > 1 ? "s" : "");
		else
			puts("nothing");
		if (number_at(it, "over_peak_bytes"))
			printf("      %s of its input was over its peak\n",
			       size_text(number_at(it, "over_peak_bytes")).text);
	}
}

void print_array(const json_t *report)
{
	bool serving = json_is_true(json_object_get(report, "serving"));
	const json_t *disks = json_object_get(report, "disks");

	printf("array    %s\n", text_at(report, "uuid"));
	printf("layout   %s striping, strides of %s\n", text_at(report, "striping"),
	       size_text(number_at(report, "stride_bytes")).text);
	print_redundancy("copies   ", report);
	if (json_object_get(report, "usable_bytes"))
		printf("space    %s usable, %s used, %s free\n",
		       size_text(number_at(report, "usable_bytes")).text,
		       size_text(number_at(report, "used_bytes")).text,
		       size_text(number_at(report, "free_bytes")).text);
	if (number_at(report, "format") == 1)
		puts("format   1, which holds only media and wastes space; 'exedra upgrade' converts it");
	if (json_is_real(json_object_get(report, "scrub_progress")))
		printf("scrub    %.0f%% done\n", 100 * real_at(report, "scrub_progress"));
	if (json_is_real(json_object_get(report, "restripe_progress")))
		printf("restripe %.0f%% done\n", 100 * real_at(report, "restripe_progress"));
	printf("titles   %" PRIu64 "\n", number_at(report, "titles"));
	if (serving)
		printf("viewers  %" PRIu64 " now, %" PRIu64 " admitted, %" PRIu64
		       " refused, %" PRIu64 " stalled\n",
		       number_at(report, "streams_active"), number_at(report, "streams_admitted"),
		       number_at(report, "streams_refused"), number_at(report, "viewers_stalled"));
	else
		puts("viewers  none: exedrad is not running");
	if (number_at(report, "mount_readers_promised") ||
	    number_at(report, "mount_readers_in_slack"))
		printf("mount    %" PRIu64 " readers are promised, and %" PRIu64
		       " are served from slack\n",
		       number_at(report, "mount_readers_promised"),
		       number_at(report, "mount_readers_in_slack"));
	printf("\nDISK  %-14s %-10s %-9s %7s %7s%s\n", "DEVICE", "STATE", "MODEL", "SIZE", "FREE",
	       serving ? " RESERVED" : "");
	for (size_t i = 0; i < json_array_size(disks); i++)
		print_disk(json_array_get(disks, i), serving);
	print_next_steps(report);
	print_recordings(json_object_get(report, "recordings"));
}

void print_progress(const char *name, u64 done_bytes, u64 total_bytes)
{
	double done = (double)done_bytes / (double)MAX(total_bytes, 1);
	static u64 drawn_ns;
	char bar[BAR_WIDTH + 1] = "";

	if (monotonic_ns() - drawn_ns < REDRAW_NS || !isatty(STDERR_FILENO))
		return;
	drawn_ns = monotonic_ns();
	memset(bar, '#', (size_t)(MIN(done, 1) * BAR_WIDTH));
	fprintf(stderr, CLEAR_LINE "[%-*s] %3.0f%% of %s  %.30s", BAR_WIDTH, bar, 100 * done,
		size_text(total_bytes).text, name);
}

void print_progress_end(void)
{
	if (isatty(STDERR_FILENO))
		fputs(CLEAR_LINE, stderr);
}

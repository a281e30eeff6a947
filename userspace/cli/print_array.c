// SPDX-License-Identifier: GPL-2.0
/* An array's report as text, for "status" and "format". */
#include <math.h>
#include <stdio.h>

#include "cli/cli.h"

#define WORTH_TELLING 0.05
#define LEAST_MODEL_WIDTH 9
#define LEAST_RECORDING_WIDTH 24

struct widths {
	u32 device, model;
};

static void print_disk(const json_t *disk, struct widths widths, bool serving)
{
	printf("%4" PRIu64 "  ", number_at(disk, "index"));
	print_padded(text_at(disk, "device"), widths.device);
	printf("%-10s ", text_at(disk, "state"));
	print_padded(text_at(disk, "model"), widths.model);
	printf("%7s %7s", size_text(number_at(disk, "bytes")).text,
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

void print_advice(const json_t *report)
{
	const json_t *advice = json_object_get(report, "advice");

	for (size_t i = 0; i < json_array_size(advice); i++)
		printf("%snext: %s\n", i ? "" : "\n", json_string_value(json_array_get(advice, i)));
}

static void print_outsider(const json_t *disk, u32 device_width)
{
	fputs("   -  ", stdout);
	print_padded(text_at(disk, "device"), device_width);
	if (json_object_get(disk, "kind"))
		puts(text_at(disk, "kind"));
	else
		printf("%-10s %s\n", "spare", text_at(disk, "uuid"));
}

static void print_disks(const json_t *report, bool serving)
{
	const json_t *disks = json_object_get(report, "disks");
	const json_t *spares = json_object_get(report, "spares");
	const json_t *others = json_object_get(report, "other_disks");
	struct widths widths = { column_width(disks, "device", LEAST_DEVICE_WIDTH),
				 column_width(disks, "model", LEAST_MODEL_WIDTH) };

	widths.device =
		column_width(spares, "device", column_width(others, "device", widths.device));
	printf("\nDISK  %-*s %-10s %-*s %7s %7s%s\n", widths.device, "DEVICE", "STATE",
	       widths.model, "MODEL", "SIZE", "FREE", serving ? " RESERVED" : "");
	for (size_t i = 0; i < json_array_size(disks); i++)
		print_disk(json_array_get(disks, i), widths, serving);
	for (size_t i = 0; i < json_array_size(spares); i++)
		print_outsider(json_array_get(spares, i), widths.device);
	for (size_t i = 0; i < json_array_size(others); i++)
		print_outsider(json_array_get(others, i), widths.device);
}

static const char *state_of_recording(const json_t *recording)
{
	if (!json_is_true(json_object_get(recording, "running")))
		return "stopped";
	return json_is_true(json_object_get(recording, "promised")) ? "recording" : "unreserved";
}

void print_recordings(const json_t *recordings)
{
	u32 width = column_width(recordings, "name", LEAST_RECORDING_WIDTH);

	if (json_array_size(recordings))
		printf("\n%-*s %-10s %7s %7s  %-12s LOST\n", width, "RECORDING", "STATE", "PEAK",
		       "SIZE", "SPAN");
	for (size_t i = 0; i < json_array_size(recordings); i++) {
		const json_t *it = json_array_get(recordings, i);

		print_padded(text_at(it, "name"), width);
		printf("%-10s %7s %7s  %-12s ", state_of_recording(it),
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

void print_fullness(const char *heading, const json_t *report)
{
	const json_t *fullness = json_object_get(report, "fullness");

	printf("%s%.0f%% of the disks' time, %.0f%% of the memory and %.0f%% of the network are taken\n",
	       heading, 100 * real_at(fullness, "disk"), 100 * real_at(fullness, "buffer"),
	       100 * real_at(fullness, "network"));
}

void print_array(const json_t *report)
{
	bool serving = json_is_true(json_object_get(report, "serving"));

	printf("array    %s\n", text_at(report, "uuid"));
	printf("layout   %s striping, strides of %s, rounds of %g s\n", text_at(report, "striping"),
	       size_text(number_at(report, "stride_bytes")).text,
	       real_at(report, "round_ms") / MS_PER_S);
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
	if (json_object_get(report, "fullness"))
		print_fullness("load     ", report);
	if (number_at(report, "mount_readers_promised") ||
	    number_at(report, "mount_readers_in_slack"))
		printf("mount    %" PRIu64 " readers are promised, and %" PRIu64
		       " are served from slack\n",
		       number_at(report, "mount_readers_promised"),
		       number_at(report, "mount_readers_in_slack"));
	print_disks(report, serving);
	print_advice(report);
	print_recordings(json_object_get(report, "recordings"));
}

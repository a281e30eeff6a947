// SPDX-License-Identifier: GPL-2.0
/* Output that several commands have in common. */
#include <stdio.h>
#include <unistd.h>

#include "base/unicode.h"
#include "cli/cli.h"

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

u32 column_width(const json_t *rows, const char *key, u32 least)
{
	for (size_t i = 0; i < json_array_size(rows); i++) {
		u32 columns = unicode_columns(text_at(json_array_get(rows, i), key));

		least = MAX(least, columns);
	}
	return least;
}

void print_padded(const char *text, u32 width)
{
	printf("%s%*s ", text, (int)(width - MIN(width, unicode_columns(text))), "");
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

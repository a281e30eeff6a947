// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <unistd.h>

#include "base/error.h"
#include "base/units.h"
#include "cli/cli.h"
#include "model/recording.h"
#include "record/record.h"

#define LEAST_KEPT_BYTES MIB

/* A size has its unit in upper case, so that 30m is minutes and 30M is megabytes. */
static int parse_keep(const char *text, struct keep *keep)
{
	const char *unit = text + strspn(text, "0123456789");
	u64 *limit = isupper((u8)*unit) ? &keep->bytes : &keep->seconds;

	if (*limit)
		return fail("--keep may be given once for an age and once for a size");
	if (limit == &keep->bytes)
		return parse_size("--keep", text, LEAST_KEPT_BYTES, INT64_MAX, limit);
	if (parse_duration("--keep", text, limit))
		return fail(
			"--keep takes an age such as 90m, 12h or 30d, or a size such as 500G, not '%s'",
			text);
	return 0;
}

int command_record(char **argv)
{
	static const struct usage usage = {
		"exedra record", "NAME", 1, 1,
		"Record MPEG-TS, Matroska or fragmented MP4 from standard input, until that ends.\nA recording of that name is continued. It can be watched at /media/NAME while it grows."
	};
	const char *peak = NULL, *loss = NULL, *keep[2] = {};
	const struct option_spec options[] = {
		{ "peak", "SIZE", &peak, "the most bytes a second that it is admitted for" },
		{ "keep", "AGE|SIZE", keep,
		  "drop the oldest footage beyond 30d or 500G, say, or on a full array",
		  .most = ARRAY_SIZE(keep) },
		{ "loss", "SECONDS", &loss, "the most that a power cut may cost (10)" },
		OPTION_STATE_DIR,
		{},
	};
	const char *name = *options_parse(argv, &usage, options);
	struct record_settings settings = { option_state_dir, name, STDIN_FILENO,
					    .loss_s = DEFAULT_LOSS_S };

	if (!peak)
		return fail(
			"give --peak, in bytes a second: 1M is enough for a camera of 8 Mbit/s");
	if (parse_size("--peak", peak, LEAST_PEAK, MOST_PEAK, &settings.peak) ||
	    parse_count("--loss", loss, LEAST_LOSS_S, MOST_LOSS_S, &settings.loss_s))
		return -1;
	for (size_t i = 0; i < ARRAY_SIZE(keep) && keep[i]; i++)
		if (parse_keep(keep[i], &settings.keep))
			return -1;
	if (isatty(STDIN_FILENO))
		return fail(
			"pipe a stream in, as in 'ffmpeg -i SOURCE -c copy -f mpegts - | exedra record'");
	return record_run(&settings);
}

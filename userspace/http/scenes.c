// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>
#include <stdio.h>
#include <time.h>

#include "http/clip_url.h"
#include "http/scenes.h"

#define LEAST_TARGET_S 2
/* What EXT-X-MAP needs, and with it lengths that have fractions. */
#define HLS_VERSION 6
#define DATE_BYTES 32

static void print_heading(FILE *out, const struct clip *clip, bool starts_at_first)
{
	u64 target_s = LEAST_TARGET_S;

	for (u32 i = 0; i < clip->nr_scenes; i++)
		target_s = MAX(target_s, (clip->scenes[i].length_ms + MS_PER_S / 2) / MS_PER_S);
	fprintf(out,
		"#EXTM3U\n#EXT-X-VERSION:%d\n#EXT-X-TARGETDURATION:%" PRIu64
		"\n#EXT-X-MEDIA-SEQUENCE:%" PRIu64 "\n#EXT-X-DISCONTINUITY-SEQUENCE:%u",
		HLS_VERSION, target_s, clip->scene_number, clip->take_number);
	if (starts_at_first)
		fputs("\n#EXT-X-START:TIME-OFFSET=0", out);
}

static void print_take(FILE *out, const struct scene *first)
{
	time_t seconds = first->wall_ms / (s64)MS_PER_S;
	char date[DATE_BYTES] = "";
	struct tm parts;

	if (first->container != CONTAINER_TS)
		fprintf(out, "\n#EXT-X-MAP:URI=\"%" PRIu64 HEAD_MARK "%s\"", first->take_byte,
			container_names(first->container).suffix);
	if (gmtime_r(&seconds, &parts) && strftime(date, sizeof(date), "%FT%T", &parts))
		fprintf(out, "\n#EXT-X-PROGRAM-DATE-TIME:%s.%03dZ", date,
			(int)(first->wall_ms % (s64)MS_PER_S));
}

char *scenes_playlist(const struct clip *clip, bool starts_at_first)
{
	char *text = NULL;
	size_t length;
	FILE *out = open_memstream(&text, &length);

	if (!out)
		abort();
	print_heading(out, clip, starts_at_first);
	for (const struct scene *scene = clip->scenes; scene < clip->scenes + clip->nr_scenes; scene++) {
		bool follows_gap = scene > clip->scenes && scene->take_byte != scene[-1].take_byte;

		if (follows_gap)
			fputs("\n#EXT-X-DISCONTINUITY", out);
		if (follows_gap || scene == clip->scenes)
			print_take(out, scene);
		fprintf(out, "%s\n#EXTINF:%u.%03u,\n%" PRIu64 "-%" PRIu64 "%s",
			scene->torn ? "\n#EXT-X-GAP" : "", (u32)(scene->length_ms / MS_PER_S),
			(u32)(scene->length_ms % MS_PER_S), scene->first_byte, scene->end_byte,
			container_names(scene->container).suffix);
	}
	if (clip->end_byte != NO_END)
		fputs("\n#EXT-X-ENDLIST", out);
	fclose(out);
	return text;
}

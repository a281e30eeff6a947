// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>
#include <stdio.h>
#include <time.h>

#include "http/clip_url.h"
#include "http/m3u8.h"

#define LEAST_TARGET_S 2
/* What EXT-X-MAP needs, and with it lengths that have fractions. */
#define HLS_VERSION 6
#define DATE_BYTES 32

static void print_heading(FILE *out, const struct clip *clip, bool starts_at_first)
{
	u64 target_s = LEAST_TARGET_S;

	for (u32 i = 0; i < clip->nr_entries; i++)
		target_s = MAX(target_s, (clip->entries[i].length_ms + MS_PER_S / 2) / MS_PER_S);
	fprintf(out,
		"#EXTM3U\n#EXT-X-VERSION:%d\n#EXT-X-TARGETDURATION:%" PRIu64
		"\n#EXT-X-MEDIA-SEQUENCE:%" PRIu64 "\n#EXT-X-DISCONTINUITY-SEQUENCE:%u",
		HLS_VERSION, target_s, clip->entry_number, clip->take_number);
	if (starts_at_first)
		fputs("\n#EXT-X-START:TIME-OFFSET=0", out);
}

static void print_take(FILE *out, const struct playlist_entry *first)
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

char *m3u8_text(const struct clip *clip, bool starts_at_first)
{
	char *text = NULL;
	size_t length;
	FILE *out = open_memstream(&text, &length);

	if (!out)
		abort();
	print_heading(out, clip, starts_at_first);
	for (const struct playlist_entry *entry = clip->entries;
	     entry < clip->entries + clip->nr_entries; entry++) {
		bool follows_gap = entry > clip->entries && entry->take_byte != entry[-1].take_byte;

		if (follows_gap)
			fputs("\n#EXT-X-DISCONTINUITY", out);
		if (follows_gap || entry == clip->entries)
			print_take(out, entry);
		fprintf(out, "%s\n#EXTINF:%u.%03u,\n%" PRIu64 "-%" PRIu64 "%s",
			entry->torn ? "\n#EXT-X-GAP" : "", (u32)(entry->length_ms / MS_PER_S),
			(u32)(entry->length_ms % MS_PER_S), entry->first_byte, entry->end_byte,
			container_names(entry->container).suffix);
	}
	if (clip->end_byte != NO_END)
		fputs("\n#EXT-X-ENDLIST", out);
	fclose(out);
	return text;
}

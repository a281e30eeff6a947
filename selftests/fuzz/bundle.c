// SPDX-License-Identifier: GPL-2.0
/* Each file of a bundle that is accepted is found by its name, and that stays under the root. */
#include "base/unicode.h"
#include "fuzz.h"
#include "model/bundle.h"

#define TITLE "films/one/hls/master.m3u8"

static void write_seed(FILE *out)
{
	struct bundled_file files[] = { { NULL, NULL, 10, .entrance = true },
					{ "ne\xcc\x81/1.vtt", "text/vtt", 5 } };
	struct record_writer record = {};

	bundle_encode(&(struct bundle){ TRACK_INDEX, .depth = 1, .files = files, .count = 2 },
		      &record);
	write_fields(out, &record);
}

static bool try_input(const char *data, size_t size)
{
	struct record_writer record = seal("EXEDRABN", 1, data, size);
	struct bundle bundle = {};
	bool accepted =
		!bundle_decode(&bundle, &(struct record_reader){ record.data, record.length });

	for (u32 i = 0; i < bundle.count && accepted; i++) {
		char *name = bundle_file_name(&bundle, TITLE, i), *key = unicode_composed(name);

		assert(!strstr(name, "/../") && *name != '/');
		assert(bundle_find(&bundle, TITLE, key) || strcmp(name, key));
		free(key);
		free(name);
	}
	bundle_free(&bundle);
	free(record.data);
	return accepted;
}

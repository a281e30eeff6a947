// SPDX-License-Identifier: GPL-2.0
/* Where a disk says that its journal is. Whatever is accepted must be written back as it was. */
#include "fuzz.h"
#include "store/journal_record.h"

static void write_seed(FILE *out)
{
	struct page_run runs[] = { { 0, { 64, 32 } }, { 32, { 900, 5 } } };
	struct record_writer record;

	anchor_encode(&(struct anchor){ "disk", 3, 35, runs, ARRAY_SIZE(runs) }, &record);
	write_fields(out, &record);
}

static bool try_input(const char *data, size_t size)
{
	struct record_writer record = seal("EXEDRAJA", 1, data, size), again = {};
	struct anchor anchor;
	bool accepted = !anchor_decode(&anchor, record.data, record.length);

	if (accepted) {
		anchor_encode(&anchor, &again);
		assert(again.length == record.length &&
		       !memcmp(again.data, record.data, again.length));
	}
	free(anchor.runs);
	free(again.data);
	free(record.data);
	return accepted;
}

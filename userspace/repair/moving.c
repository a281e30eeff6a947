// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "repair/moving.h"
#include "store/locks.h"

static int read_old(void *context, u8 *data, u64 offset, size_t bytes)
{
	struct moving *moving = context;
	const struct descriptor *desc = &moving->title->desc;
	struct playback_read read = {};
	struct playback playback;

	moving->mend->report(moving->mend->context, moving->progress.done_bytes + offset,
			     moving->progress.total_bytes);
	if (moving->gives_way && locks_are_held(moving->store->locks, LOCK_LISTED))
		return fail("titles are being copied out of the array");
	playback_init(&playback, desc, offset, MIN(offset + bytes, desc->bytes));
	while (playback_next_read(&playback, &read)) {
		copies_gather(&moving->copies, moving->store, moving->title, &read, false);
		if (moving->copies.missing)
			return copies_report_loss(&moving->copies, moving->store, moving->title,
						  &read);
		memcpy(data + (read.first_block * BLOCK_BYTES - offset), moving->copies.data,
		       read.blocks * BLOCK_BYTES);
	}
	moving->mend->checked_bytes += MIN(bytes, desc->bytes - offset);
	return 0;
}

void moving_init(struct moving *moving, struct store *store, struct mend *mend, settled_fn *settled,
		 void *context)
{
	*moving = (struct moving){ store, mend, intake_new(store, settled, context) };
	copies_init(&moving->copies, store);
}

void moving_free(struct moving *moving)
{
	copies_free(&moving->copies);
	intake_free(moving->intake);
}

int moving_add(struct moving *moving, const struct title *title, const struct piece *pieces,
	       bool keeps_layout)
{
	const struct title_entry *old = &title->entry;
	struct ingest ingest = {
		.name = old->name,
		.origin = old->name,
		.type = old->type,
		.bytes = old->bytes,
		.modified_ns = old->modified_ns,
		.media = old->media,
		.sequence = &title->desc.sequence,
		.bundle = &title->desc.bundle,
		.striping = moving->store->array.striping,
		.popularity = old->popularity,
		.read = read_old,
		.source = moving,
		.moved = title,
		.pieces = pieces,
		.keeps_layout = keeps_layout,
	};

	moving->title = title;
	striping_parse(old->striping.text, &ingest.striping);
	return intake_add(moving->intake, &ingest);
}

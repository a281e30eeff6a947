// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "model/layout.h"
#include "repair/moving.h"
#include "store/locks.h"

static int read_old(void *context, u8 *data, u64 offset, size_t bytes)
{
	struct moving *moving = context;

	if (mend_report(moving->mend, moving->progress.done_bytes + offset,
			moving->progress.total_bytes))
		return -1;
	if (moving->gives_way && locks_are_held(moving->store->locks, LOCK_LISTED))
		return fail("titles are being copied out of the array");
	if (copies_get(&moving->copies, moving->store, moving->title, data, offset, bytes))
		return -1;
	moving->mend->checked_bytes += MIN(bytes, moving->title->desc.bytes - offset);
	return 0;
}

/* A title keeps a striping that was chosen for it, if it can. */
static struct striping striping_for(const struct store *store, const struct title *title)
{
	struct striping usual = layout_automatic(&store->array.geometry, title->desc.parities);
	struct striping striping = store->array.striping;

	striping_parse(title->entry.striping.text, &striping);
	if ((striping.kind == usual.kind && striping.grain == usual.grain) ||
	    layout_check(striping, &store->array.geometry, &store->redundancy))
		return (struct striping){ STRIPING_AUTO };
	return striping;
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

int moving_add(struct moving *moving, const struct title *title, const struct descriptor *shifted,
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
		.sequence = title->desc.unscheduled ? NULL : &title->desc.sequence,
		.bundle = &title->desc.bundle,
		.footage = &title->desc.footage,
		.striping = striping_for(moving->store, title),
		.popularity = old->popularity,
		.read = read_old,
		.source = moving,
		.moved = title,
		.shifted = shifted,
		.keeps_layout = keeps_layout,
	};

	moving->title = title;
	return intake_add(moving->intake, &ingest);
}

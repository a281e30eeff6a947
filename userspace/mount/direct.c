// SPDX-License-Identifier: GPL-2.0
#include "mount/direct.h"
#include "mount/stores.h"
#include "store/locks.h"

struct range {
	struct file *file;
	u8 *data;
	u64 offset;
	size_t bytes;
};

/* The file has the title locked already, and for longer than this opening lasts. */
static struct title *load_title(struct store *store, s64 id)
{
	struct title *title = allocate(1, sizeof(*title));

	error_set("the catalogue has lost its title");
	if (entries_get_stored(store->db, id, &title->entry) > 0 &&
	    title_open_stored(store, title) > 0) {
		locks_set(store->locks, id, LOCK_NONE);
		return title;
	}
	free(title);
	return NULL;
}

static int read_range(struct opening *opening, void *context)
{
	const struct range *range = context;
	struct file *file = range->file;
	const struct title *title;

	pthread_mutex_lock(&file->direct_lock);
	file->stored = file->stored ?: load_title(&opening->store, file->title);
	title = file->stored;
	pthread_mutex_unlock(&file->direct_lock);
	if (!title)
		return -1;
	if (!title_fits_array(&opening->store, &title->desc) ||
	    file->first_byte + file->title_bytes > title->desc.bytes)
		return fail("the descriptor of '%s' is not for this array", title->entry.name);
	return copies_get(&opening->copies, &opening->store, title, range->data,
			  file->first_byte + range->offset, range->bytes);
}

int direct_read(struct file *file, u8 *data, u64 offset, size_t bytes)
{
	return stores_use(file->mount->stores, STORE_READ, read_range,
			  &(struct range){ file, data, offset, bytes });
}

// SPDX-License-Identifier: GPL-2.0
/*
 * Reads are gathered into a load, across as many titles as that takes. A thread for each disk reads
 * its part of one load, in the order of the sectors, while the load before it goes to the sink.
 */
#include <pthread.h>

#include "base/error.h"
#include "store/copies.h"
#include "store/haul.h"
#include "store/locks.h"

#define LOAD_BYTES_PER_DISK (8 * MIB)
#define MOST_LOAD_BYTES (128 * MIB)
/* Each may keep a title open. */
#define MOST_LOAD_ITEMS 4096
#define LOADS 2
/* Small titles are opened so many at a time, since starting a transaction costs more than reading a row. */
#define OPENED_AT_ONCE 256

struct cargo {
	struct title title;
	struct unpacking unpacking;
	char *problem; /* why it could not be opened, or NULL */
};

/* One read, or with no blocks, the end of a title. */
struct item {
	struct cargo *cargo;
	struct playback_read read;
	struct extent extent; /* the copy that is tried, or NO_DISK */
	u8 *data;
	bool intact;
};

struct driver {
	pthread_t thread;
	bool started;
	const struct device *device;
	struct item **items;
	u32 count;
	u64 bytes, end_byte; /* of those so far, and where the last ends */
};

struct load {
	struct item items[MOST_LOAD_ITEMS], *sorted[MOST_LOAD_ITEMS];
	u32 count;
	u64 bytes, capacity;
	u8 *buffer;
	struct driver drivers[MAX_DISKS];
};

struct haul {
	struct store *store;
	const struct file_sink *sink;
	struct load loads[LOADS];
	u32 filling; /* which of them; the other is being read */
	struct copies copies;
};

/* Neighbours on the disk are neighbours in the buffer, so one call reads them all. */
static void *drive(void *context)
{
	const struct driver *driver = context;

	for (u32 first = 0, end; first < driver->count; first = end) {
		const struct item *item = driver->items[first];
		u64 bytes = 0;

		for (end = first; end < driver->count && driver->items[end]->extent.first_byte ==
								 item->extent.first_byte + bytes;
		     end++)
			bytes += driver->items[end]->read.blocks * BLOCK_BYTES;
		if (device_read(driver->device, item->data, bytes, item->extent.first_byte))
			continue;
		for (u32 i = first; i < end; i++)
			driver->items[i]->intact = true;
	}
	return NULL;
}

static int by_place(const void *a, const void *b)
{
	const struct extent *one = &(*(struct item *const *)a)->extent;
	const struct extent *other = &(*(struct item *const *)b)->extent;

	if (one->disk != other->disk)
		return one->disk < other->disk ? -1 : 1;
	return (one->first_byte > other->first_byte) - (one->first_byte < other->first_byte);
}

static void launch(const struct haul *haul, struct load *load)
{
	u8 *data;

	if (load->bytes > load->capacity) {
		free(load->buffer);
		load->capacity = load->bytes + load->bytes / 4;
		load->buffer = allocate_aligned(load->capacity);
	}
	for (u32 i = 0; i < load->count; i++)
		load->sorted[i] = &load->items[i];
	qsort(load->sorted, load->count, sizeof(struct item *), by_place);
	data = load->buffer;
	for (u32 i = 0; i < load->count && load->sorted[i]->extent.disk != NO_DISK; i++) {
		struct driver *driver = &load->drivers[load->sorted[i]->extent.disk];

		load->sorted[i]->data = data;
		data += load->sorted[i]->read.blocks * BLOCK_BYTES;
		if (!driver->count++)
			driver->items = &load->sorted[i];
	}
	for (u32 disk = 0; disk < haul->store->nr_disks; disk++) {
		struct driver *driver = &load->drivers[disk];

		driver->device = &haul->store->members[disk].device;
		driver->started = driver->count &&
				  !pthread_create(&driver->thread, NULL, drive, driver);
	}
}

static bool is_right(const struct item *item)
{
	const u32 *checksums = item->cargo->title.desc.checksums + item->read.first_block;
	bool right = item->intact;

	for (u32 i = 0; i < item->read.blocks && right; i++)
		right = block_checksum(item->data + i * BLOCK_BYTES) == checksums[i];
	return right;
}

/* What went wrong is read again, block by block and from all of its stripe. NULL comes with a message. */
static const u8 *data_of(struct haul *haul, const struct item *item)
{
	const struct title *title = &item->cargo->title;

	if (is_right(item))
		return item->data;
	if (!haul->copies.blocks)
		copies_init(&haul->copies, haul->store);
	copies_gather(&haul->copies, haul->store, title, item->read.first_block, item->read.blocks,
		      OWN_UNIT);
	if (!haul->copies.missing)
		return copies_own(&haul->copies);
	copies_report_loss(&haul->copies, haul->store, title);
	return NULL;
}

/* Once a title that is one file has failed, the rest of it is of no use. */
static bool is_given_up(const struct cargo *cargo)
{
	return cargo->problem || (cargo->unpacking.problem && !cargo->title.entry.track);
}

static void deliver(struct haul *haul, const struct item *item)
{
	struct cargo *cargo = item->cargo;

	if (item->read.blocks) {
		if (!is_given_up(cargo))
			unpacking_take(&cargo->unpacking, data_of(haul, item),
				       item->read.first_block * BLOCK_BYTES,
				       item->read.blocks * BLOCK_BYTES);
		return;
	}
	unpacking_finish(&cargo->unpacking, cargo->problem);
	title_close(haul->store, &cargo->title);
	free(cargo->problem);
	free(cargo);
}

/* The load that has been filled is read while the other is delivered. That is then the one to fill. */
static void turn(struct haul *haul)
{
	struct load *read = &haul->loads[!haul->filling];

	for (u32 disk = 0; disk < MAX_DISKS; disk++)
		if (read->drivers[disk].started)
			pthread_join(read->drivers[disk].thread, NULL);
	launch(haul, &haul->loads[haul->filling]);
	for (u32 i = 0; i < read->count; i++)
		deliver(haul, &read->items[i]);
	memset(read->drivers, 0, sizeof(read->drivers));
	read->count = 0;
	read->bytes = 0;
	haul->filling = !haul->filling;
}

/* The copy that goes on from its disk's last read, while that is short, and else the idler disk's. */
static struct extent choose_copy(const struct haul *haul, const struct load *load,
				 const struct playback_read *read)
{
	struct extent best = { NO_DISK };

	for (int copy = 0; copy < COPIES && read->blocks; copy++) {
		const struct extent *extent = &read->extent[copy];

		if (extent->disk == NO_DISK || !store_device(haul->store, extent->disk))
			continue;
		if (load->drivers[extent->disk].end_byte == extent->first_byte &&
		    load->drivers[extent->disk].bytes < LOAD_BYTES_PER_DISK)
			return *extent;
		if (best.disk == NO_DISK ||
		    load->drivers[extent->disk].bytes < load->drivers[best.disk].bytes)
			best = *extent;
	}
	return best;
}

static void add_item(struct haul *haul, struct item item)
{
	struct load *load = &haul->loads[haul->filling];
	u64 bytes = item.read.blocks * BLOCK_BYTES;

	item.extent = choose_copy(haul, load, &item.read);
	if (item.extent.disk != NO_DISK) {
		load->drivers[item.extent.disk].bytes += bytes;
		load->drivers[item.extent.disk].end_byte = item.extent.first_byte + bytes;
	}
	load->items[load->count++] = item;
	load->bytes += bytes;
	if (load->count == MOST_LOAD_ITEMS ||
	    load->bytes >= MIN(haul->store->nr_disks * LOAD_BYTES_PER_DISK, MOST_LOAD_BYTES))
		turn(haul);
}

/* The last item stands for the title's end. So @cargo lasts for as long as this is at it. */
static void add_cargo(struct haul *haul, struct cargo *cargo)
{
	const struct unpacking *wanted = &cargo->unpacking;
	struct item item = { cargo };
	struct playback playback;

	unpacking_init(&cargo->unpacking, &cargo->title, haul->sink);
	if (wanted->end_byte && !cargo->problem) {
		playback_init(&playback, &cargo->title.desc, wanted->first_byte, wanted->end_byte);
		while (!is_given_up(cargo) && playback_next_read(&playback, &item.read))
			add_item(haul, item);
	}
	add_item(haul, (struct item){ cargo });
}

static struct haul *haul_new(struct store *store, const struct file_sink *sink)
{
	struct haul *haul = allocate(1, sizeof(*haul));

	haul->store = store;
	haul->sink = sink;
	return haul;
}

static void haul_finish(struct haul *haul)
{
	for (u32 i = 0; i < LOADS; i++)
		turn(haul);
	for (u32 i = 0; i < LOADS; i++)
		free(haul->loads[i].buffer);
	copies_free(&haul->copies);
	free(haul);
}

void haul_title(struct store *store, struct title *title, const struct file_sink *sink)
{
	struct haul *haul = haul_new(store, sink);

	add_cargo(haul, duplicate(&(struct cargo){ *title }, 1, sizeof(struct cargo)));
	haul_finish(haul);
}

static int by_id(const void *a, const void *b)
{
	return (*(const s64 *)a > *(const s64 *)b) - (*(const s64 *)a < *(const s64 *)b);
}

struct opening {
	const s64 *next, *end; /* the ids that are still to open */
	struct cargo *cargoes[OPENED_AT_ONCE];
	u32 count;
	u32 gone; /* in all */
};

static int open_in_snapshot(struct store *store, struct opening *opening)
{
	int found = sql_script(store->db, "BEGIN");
	u64 bytes = 0;

	while (found >= 0 && opening->next < opening->end && opening->count < OPENED_AT_ONCE &&
	       bytes < LOAD_BYTES_PER_DISK) {
		struct cargo *cargo = allocate(1, sizeof(*cargo));

		found = entries_get(store->db, *opening->next++, &cargo->title.entry);
		opening->gone += !found;
		if (found <= 0) {
			free(cargo);
			continue;
		}
		if (title_open(store, &cargo->title) <= 0)
			cargo->problem = format_string("%s", error_message());
		opening->cargoes[opening->count++] = cargo;
		bytes += cargo->title.entry.bytes;
	}
	if (found < 0)
		notice("%s", error_message());
	return sql_end(store->db, MIN(found, 0));
}

/* A title may have been reaped between the snapshot and its lock, unless nothing has changed. */
static int haul_some(struct haul *haul, struct opening *opening)
{
	sqlite3 *db = haul->store->db;
	s64 before = 0, after = 0;
	bool known = !catalogue_version(db, &before);
	int err = open_in_snapshot(haul->store, opening);
	bool changed = !known || catalogue_version(db, &after) || before != after;

	for (u32 i = 0; i < opening->count; i++) {
		struct cargo *cargo = opening->cargoes[i];
		struct title_entry entry;

		if (changed && !cargo->problem &&
		    entries_get(db, cargo->title.entry.id, &entry) <= 0)
			cargo->problem = format_string("%s", error_message());
		add_cargo(haul, cargo);
	}
	opening->count = 0;
	return err;
}

int haul_titles(struct store *store, struct id_list *list, const struct file_sink *sink)
{
	struct opening opening = { list->ids };
	struct haul *haul;
	int err = 0;

	if (!list->count)
		return 0;
	qsort(list->ids, list->count, sizeof(*list->ids), by_id);
	opening.end = list->ids + list->count;
	locks_set(store->locks, LOCK_LISTED, LOCK_SHARED);
	haul = haul_new(store, sink);
	while (!err && opening.next < opening.end)
		err = haul_some(haul, &opening);
	haul_finish(haul);
	locks_set(store->locks, LOCK_LISTED, LOCK_NONE);
	if (err)
		return fail("the catalogue could not be read to the end");
	if (opening.gone)
		return fail(
			"%u titles were removed, replaced or moved meanwhile; run the command again",
			opening.gone);
	return 0;
}

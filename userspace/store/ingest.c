// SPDX-License-Identifier: GPL-2.0
/*
 * A title is reserved, hidden and locked, and then written. Those that are pending are flushed
 * together, and published in one change. Whatever is hidden and unlocked is reaped by whoever comes
 * next, so a reservation need not survive a power cut.
 */
#include <stdio.h>
#include <time.h>

#include "store/recordings.h"
#include "base/error.h"
#include "store/change.h"
#include "store/filing.h"
#include "store/locks.h"
#include "store/membership.h"
#include "store/nodes.h"
#include "store/placing.h"
#include "store/slots.h"

/* What an interruption may cost, against a flush of every disk and a commit. */
#define MOST_PENDING_NS (2 * NS_PER_S)
#define MOST_PENDING_BYTES (256 * MIB)
/* The journal always has room for a change of this size. */
#define MOST_PENDING_CARD_BYTES (512 * KIB)
#define CARD_OVERHEAD_BYTES 256

struct pending {
	struct title title;
	struct record_writer record; /* its descriptor */
	char *origin;
	bool is_named, replace, lazy;
	s64 moved_id, folder; /* or zero */
	struct share *vacated; /* what the moved title is left with, or NULL for all that it has */
	struct id_list segments; /* whose blocks it takes over */
	char *problem; /* why it is not published, or NULL */
};

struct intake {
	struct store *store;
	settled_fn *settled;
	void *context;
	struct batch *batch;
	char *write_problem; /* any pending title may have been in that write */
	struct pending *pending;
	size_t count;
	u64 bytes, card_bytes, began_ns;
};

struct intake *intake_new(struct store *store, settled_fn *settled, void *context)
{
	struct intake *intake = allocate(1, sizeof(*intake));

	*intake = (struct intake){ store, settled, context, batch_new(store) };
	return intake;
}

void intake_hurry(struct intake *intake, u64 bytes)
{
	batch_hurry(intake->batch, bytes);
}

static void encode(const struct store *store, struct pending *pending)
{
	free(pending->record.data);
	(store_has_slots(store) ? descriptor_encode_v1 : descriptor_encode)(&pending->title.desc,
									    &pending->record);
}

static int take_space(const struct store *store, const struct ingest *ingest,
		      struct pending *pending)
{
	struct title *title = &pending->title;

	if (ingest->shifted)
		pending->vacated = allocate(MAX_DISKS, sizeof(*pending->vacated));
	if (ingest->bound	 ? placing_bound(store, ingest, title) :
	    ingest->shifted	 ? placing_shifted(store, ingest, title, pending->vacated) :
	    ingest->keeps_layout ? placing_again(store, ingest->moved, title) :
				   placing_new(store, ingest, title))
		return -1;
	for (size_t i = 0; ingest->bound && i < ingest->segments->count; i++)
		id_list_append(&pending->segments, ingest->segments->ids[i]);
	encode(store, pending);
	return space_take_descriptor(store, title->entry.id, title->desc.pieces->disk[PRIMARY],
				     pending->record.length);
}

/* A bundle, and a title that replaces another, get the name only as it is published. */
static int reserve_within(struct store *store, const struct ingest *ingest, struct pending *pending)
{
	struct title_entry *entry = &pending->title.entry;
	s64 holder;
	int held = ingest->moved || ingest->bundle || ingest->inode ?
			   1 :
			   change_check_name(store, ingest->name, ingest->replace, HOW_TO_REPLACE,
					     &holder);

	if (held > 0 && !ingest->moved && store_has_slots(store))
		return fail("remove the old '%s' first, since " HOW_TO_UPGRADE, ingest->name);
	if (held < 0 || membership_follow_shape(store) || entries_reserve(store->db, entry))
		return -1;
	if (!locks_set(store->locks, entry->id, LOCK_SOLE))
		return fail("cannot lock the new title: %m");
	pending->is_named = !held;
	if ((!held && entries_set_name(store->db, entry->id, ingest->name)) ||
	    (store_has_slots(store) && slots_reserve(store, entry)))
		return -1;
	return ingest->bytes ? take_space(store, ingest, pending) : 0;
}

static void pending_free(struct store *store, struct pending *pending)
{
	if (pending->title.entry.id)
		title_close(store, &pending->title);
	shares_free(pending->vacated, MAX_DISKS);
	free(pending->record.data);
	free(pending->segments.ids);
	free(pending->origin);
	free(pending->problem);
}

/* A slot is written before the title is published, so its reservation must be on the platters. */
static int reserve(struct store *store, const struct ingest *ingest, struct pending *pending)
{
	struct title_entry *entry = &pending->title.entry;
	bool fits = !store_has_slots(store) || strlen(ingest->type) <= MAX_SLOT_TYPE_BYTES;
	int err = (store_has_slots(store) ? sql_begin : sql_begin_lazy)(store->db);

	if (err)
		return -1;
	*pending = (struct pending){ .origin = format_string("%s", ingest->origin),
				     .replace = ingest->replace,
				     .lazy = ingest->lazy,
				     .folder = ingest->folder,
				     .moved_id = ingest->moved ? ingest->moved->entry.id : 0 };
	*entry = (struct title_entry){ .added = ingest->moved ? ingest->moved->entry.added :
								time(NULL),
				       .modified_ns = ingest->modified_ns,
				       .striping = striping_text(ingest->striping),
				       .popularity = ingest->popularity,
				       .media = ingest->media,
				       .inode = ingest->inode };
	snprintf(entry->name, sizeof(entry->name), "%s", ingest->name);
	snprintf(entry->type, sizeof(entry->type), "%s", fits ? ingest->type : UNKNOWN_TYPE);
	err = reserve_within(store, ingest, pending);
	/* Its id will be another's, so the lock goes before the transaction does. */
	if (err)
		pending_free(store, pending);
	if (sql_end(store->db, err) && !err) {
		pending_free(store, pending);
		return -1;
	}
	return err;
}

static int note_write(struct intake *intake, int err)
{
	if (err && !intake->write_problem)
		intake->write_problem = format_string("%s", error_message());
	return err;
}

static int copy_data(struct intake *intake, const struct ingest *ingest, struct descriptor *desc)
{
	bool unwritten = false;
	int err = ingest->bound ?
			  0 :
			  filing_copy(intake->store, ingest, desc, intake->batch, &unwritten);

	return unwritten ? note_write(intake, err) : err;
}

static int write_descriptor(struct intake *intake, struct pending *pending)
{
	struct card card;
	int err;

	encode(intake->store, pending);
	err = card_locate(intake->store, &pending->title.entry, &pending->record, &card) ?:
		      note_write(intake, card_write_descriptor(intake->store, &card,
							       &pending->record, intake->batch));
	card_free(&card);
	return err;
}

static int write_slots(const struct store *store, const struct pending *pending)
{
	struct card card;
	int err = card_locate(store, &pending->title.entry, &pending->record, &card) ?:
			  slots_write(store, &card);

	card_free(&card);
	return err;
}

/* The moved title may have been renamed, given a new time, or found damaged, since it was read. */
static int succeed(struct change *change, struct pending *pending)
{
	struct title_entry *entry = &pending->title.entry, old;
	const struct store *store = change->store;
	int found = entries_get(store->db, pending->moved_id, &old);

	if (found <= 0)
		return found ?: 1;
	memcpy(entry->name, old.name, sizeof(entry->name));
	memcpy(entry->type, old.type, sizeof(entry->type));
	entry->modified_ns = old.modified_ns;
	entry->inode = entry_inode(&old);
	if (!pending->vacated)
		return change_hide(change, old.id, 0);
	entry->damaged = old.damaged;
	return space_hand_over(store, old.id, pending->vacated) ||
			       space_hand_over(store, entry->id, pending->title.desc.shares) ?
		       -1 :
		       change_hide(change, old.id, entry->id);
}

/* Returns 1 if one of them has been removed, renamed or moved since it was read. */
static int absorb_segments(struct change *change, struct pending *pending)
{
	static const struct share none[MAX_DISKS];
	const struct id_list *segments = &pending->segments;
	const struct store *store = change->store;
	struct title_entry *entry = &pending->title.entry, segment;

	for (size_t i = 0; i < segments->count; i++) {
		int found = recordings_have(store->db, segments->ids[i]);

		if (!found)
			error_set("a segment has changed meanwhile");
		if (found <= 0 || entries_get(store->db, segments->ids[i], &segment) <= 0)
			return found ? -1 : 1;
		entry->damaged |= segment.damaged;
	}
	for (size_t i = 0; i < segments->count; i++)
		if (space_hand_over(store, segments->ids[i], none) ||
		    change_hide(change, segments->ids[i], entry->id))
			return -1;
	return space_hand_over(store, entry->id, pending->title.desc.shares);
}

static int name_in_folder(sqlite3 *db, s64 inode, struct title_entry *entry)
{
	char *name = nodes_name_in(db, inode, basename(entry->name));
	int err;

	if (!name)
		return -1;
	err = name_check(name);
	snprintf(entry->name, sizeof(entry->name), "%s", name);
	free(name);
	return err;
}

/* Its folder had the name before, so it gets no new time. */
static int take_place_of_file(struct change *change, struct pending *pending)
{
	struct title_entry *entry = &pending->title.entry, old;
	sqlite3 *db = change->store->db;
	int found = entries_get_inode(db, entry->inode, &old);

	if (found < 0)
		return -1;
	if (found) {
		memcpy(entry->name, old.name, sizeof(entry->name));
		entry->popularity = old.popularity;
		return change_hide(change, old.id, 0);
	}
	if (!pending->folder)
		return fail_as(ESTALE, "it has been removed");
	return name_in_folder(db, pending->folder, entry) ?:
		       change_free_name(change, entry->name, true, "");
}

/* Returns 1, with a message, if only this title is to be left out. */
static int make_way(struct change *change, struct pending *pending)
{
	s64 holder = 0;
	int held;

	if (pending->moved_id)
		return succeed(change, pending);
	if (pending->segments.count)
		return absorb_segments(change, pending);
	if (pending->title.entry.inode)
		return take_place_of_file(change, pending);
	if (pending->is_named || pending->title.entry.track)
		return 0;
	held = change_check_name(change->store, pending->title.entry.name, true, "", &holder);
	return held > 0 ? change_remove(change, holder) : -held;
}

/* For all of a package before any of it is in view, since the old one is found by the same name. */
static int make_way_for_package(struct intake *intake, struct change *change)
{
	int err = 0;

	for (const struct pending *pending = intake->pending;
	     pending < intake->pending + intake->count && !err; pending++)
		if (pending->title.entry.track && !pending->moved_id)
			err = change_free_names(change, pending->title.entry.name,
						&pending->title.desc.bundle, pending->replace,
						HOW_TO_REPLACE);
	return err;
}

static int publish_all(struct intake *intake)
{
	struct store *store = intake->store;
	struct change change;
	int err = 0;

	if ((intake->pending->lazy ? change_begin_lazy : change_begin)(&change, store))
		return -1;
	for (u32 disk = 0; disk < store->nr_disks && !err; disk++)
		err = membership_check(store, disk);
	err = err ?: membership_follow_shape(store);
	for (size_t i = 0; i < intake->count && !err; i++)
		err = membership_check_layout(store, &intake->pending[i].title.desc);
	err = err ?: make_way_for_package(intake, &change);
	for (struct pending *pending = intake->pending;
	     pending < intake->pending + intake->count && !err; pending++) {
		/* Viewers may open it as soon as it is committed. */
		locks_set(store->locks, pending->title.entry.id, LOCK_SHARED);
		err = make_way(&change, pending);
		if (err > 0) {
			pending->problem = format_string("%s", error_message());
			err = 0;
		} else if (!err) {
			err = change_publish(&change, &pending->title, &pending->record);
			if (!err && !pending->title.entry.inode)
				err = change_note_title(&change, pending->title.entry.id, true);
		}
	}
	return change_end(&change, err);
}

/* The slots go last, so that none points to what is not there. */
static int store_all(struct intake *intake)
{
	if (intake->write_problem)
		return fail("%s", intake->write_problem);
	if (batch_sync(intake->batch))
		return -1;
	for (size_t i = 0; i < intake->count && store_has_slots(intake->store); i++)
		if (write_slots(intake->store, &intake->pending[i]))
			return -1;
	return intake->count ? publish_all(intake) : 0;
}

/* No write of theirs may be left in the batch once their space is free. */
static void settle_all(struct intake *intake, const char *problem)
{
	batch_free(intake->batch);
	for (size_t i = 0; i < intake->count; i++) {
		struct pending *pending = &intake->pending[i];
		const char *why = problem ?: pending->problem;

		if (why)
			error_set("%s", why);
		intake->settled(intake->context, pending->origin, why ? NULL : &pending->title);
		pending_free(intake->store, pending);
	}
	free(intake->pending);
	free(intake->write_problem);
	*intake = (struct intake){ intake->store, intake->settled, intake->context,
				   batch_new(intake->store) };
}

/* Any @failed title is given up with them. It keeps the last message. */
static void commit(struct intake *intake, struct pending *failed)
{
	char *message = format_string("%s", error_message());
	char *problem = store_all(intake) ? format_string("%s", error_message()) : NULL;

	settle_all(intake, problem);
	if (failed)
		pending_free(intake->store, failed);
	if (title_reap(intake->store) && !problem && !failed)
		notice("warning: some space is not free yet: %s", error_message());
	error_set("%s", message);
	free(message);
	free(problem);
}

void intake_commit(struct intake *intake)
{
	if (intake->count)
		commit(intake, NULL);
}

static int prepare(struct intake *intake, bool lazy)
{
	intake_commit(intake);
	if (!lazy)
		change_catch_up(intake->store);
	intake->began_ns = monotonic_ns();
	return (lazy ? membership_prepare_lazy : membership_prepare)(intake->store) ?:
		       title_reap(intake->store);
}

/* What is pending may hold the name, or replace a title and so free its space. */
static int begin_title(struct intake *intake, const struct ingest *ingest, struct pending *pending)
{
	if (intake->count && ingest->bytes < MOST_PENDING_BYTES &&
	    !reserve(intake->store, ingest, pending))
		return 0;
	return prepare(intake, ingest->lazy) ?: reserve(intake->store, ingest, pending);
}

static bool is_due(const struct intake *intake)
{
	return store_has_slots(intake->store) || intake->bytes >= MOST_PENDING_BYTES ||
	       intake->card_bytes >= MOST_PENDING_CARD_BYTES ||
	       monotonic_ns() - intake->began_ns >= MOST_PENDING_NS;
}

/* On success the intake has @pending. */
static int fill(struct intake *intake, const struct ingest *ingest, struct pending *pending)
{
	if (ingest->bytes &&
	    (copy_data(intake, ingest, &pending->title.desc) || write_descriptor(intake, pending)))
		return -1;
	title_describe(intake->store, &pending->title.desc, &pending->title.entry);
	intake->pending = grow(intake->pending, intake->count, sizeof(*pending));
	intake->pending[intake->count++] = *pending;
	intake->bytes += ingest->bytes;
	intake->card_bytes += CARD_OVERHEAD_BYTES + strlen(ingest->name) +
			      MIN(pending->record.length, MAX_INLINE_BYTES);
	return 0;
}

int intake_add(struct intake *intake, const struct ingest *given)
{
	struct ingest ingest = *given;
	struct pending pending;

	if (!ingest.sequence && store_has_slots(intake->store))
		return fail("it has no schedule, and " HOW_TO_UPGRADE);
	if (placing_check(intake->store, &ingest) || begin_title(intake, &ingest, &pending))
		return -1;
	if (fill(intake, &ingest, &pending)) {
		commit(intake, &pending);
		return -1;
	}
	if (is_due(intake))
		intake_commit(intake);
	return 0;
}

/* Nobody hears of those that are pending. It keeps the last message. */
static void abandon(struct intake *intake, struct pending *failed)
{
	batch_free(intake->batch);
	intake->batch = batch_new(intake->store);
	while (intake->count)
		pending_free(intake->store, &intake->pending[--intake->count]);
	commit(intake, failed);
}

/* A switch moves a seat from one rendition to another, so they all have the same disks. */
int intake_add_package(struct intake *intake, const struct ingest *ingests, u32 count)
{
	struct store *store = intake->store;
	int err = prepare(intake, false);

	for (u32 i = 0; i < count && !err; i++)
		err = change_check_names(store, ingests[i].name, ingests[i].bundle,
					 ingests[i].replace, HOW_TO_REPLACE);
	for (u32 i = 0; i < count && !err; i++) {
		struct ingest ingest = ingests[i];
		struct pending pending;
		bool reserved;

		ingest.beside = i > 1 ? &intake->pending[1].title.entry : NULL;
		reserved = !placing_check(store, &ingest) && !reserve(store, &ingest, &pending);
		err = reserved ? fill(intake, &ingest, &pending) : -1;
		if (err)
			abandon(intake, reserved ? &pending : NULL);
	}
	intake_commit(intake);
	return err;
}

void intake_free(struct intake *intake)
{
	intake_commit(intake);
	batch_free(intake->batch);
	free(intake);
}

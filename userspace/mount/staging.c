// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "media/sandbox.h"
#include "media/type.h"
#include "model/layout.h"
#include "mount/direct.h"
#include "mount/files.h"
#include "mount/staging.h"
#include "mount/stores.h"
#include "store/change.h"
#include "store/ingest.h"

#define COPIED_BYTES (4 * MIB)

static int copy_title(struct file *file, int staged, u64 bytes)
{
	u8 *data = resize(NULL, COPIED_BYTES, 1);
	int err = 0;

	for (u64 done = 0; done < bytes && !err; done += COPIED_BYTES) {
		size_t length = MIN(COPIED_BYTES, bytes - done);

		err = direct_read(file, data, done, length);
		if (!err && write_all(staged, data, length))
			err = media_cannot_spool();
	}
	free(data);
	return err;
}

/* Gives it a temporary file, if it has none, with at most so many of its bytes. */
static int stage(struct file *file, u64 kept_bytes)
{
	int staged;

	if (file->staged >= 0)
		return 0;
	staged = media_new_spool();
	if (staged < 0)
		return -1;
	if (copy_title(file, staged, MIN(kept_bytes, file->title_bytes))) {
		close(staged);
		return -1;
	}
	file->staged = staged;
	return 0;
}

static void note_change(struct file *file, u64 bytes)
{
	struct attributes attributes = file->attributes;

	attributes.bytes = bytes;
	attributes.modified_ns = wall_clock_ns();
	files_set_attributes(file, &attributes);
	file->dirty = true;
	file->failed = false;
	file->closed = false;
}

int staging_write(struct file *file, const void *data, u64 offset, size_t bytes)
{
	if (stage(file, UINT64_MAX))
		return -1;
	if (lseek(file->staged, (off_t)offset, SEEK_SET) < 0 ||
	    write_all(file->staged, data, bytes)) {
		media_cannot_spool();
		/* What went beyond the end must not show if the file grows later. */
		if (ftruncate(file->staged, (off_t)file->attributes.bytes))
			return media_cannot_spool();
		return -1;
	}
	note_change(file, MAX(file->attributes.bytes, offset + bytes));
	return 0;
}

int staging_truncate(struct file *file, u64 bytes)
{
	if (bytes == file->attributes.bytes)
		return staging_set_time(file, wall_clock_ns());
	if (stage(file, bytes))
		return -1;
	if (ftruncate(file->staged, (off_t)bytes))
		return media_cannot_spool();
	note_change(file, bytes);
	return 0;
}

/* A file that has been removed may be used all the same, for as long as it is open. */
static int unless_removed(int err)
{
	int code = error_take_code();

	error_set_code(code);
	return code == ESTALE ? 0 : err;
}

int staging_set_time(struct file *file, s64 modified_ns)
{
	struct attributes attributes = file->attributes;
	struct mount *mount = file->mount;
	int err = 0;

	if (!file->dirty) {
		err = unless_removed(node_set_time(catalogue_take(&mount->editing),
						   attributes.inode, modified_ns));
		catalogue_give(&mount->editing);
	}
	attributes.modified_ns = modified_ns;
	if (!err)
		files_set_attributes(file, &attributes);
	mount->changes++;
	return err;
}

/* The file's name from the root, which the caller frees. */
static char *name_of(const struct file *file)
{
	struct store *store = catalogue_take(&file->mount->looking);
	char *name = NULL;
	struct node node;

	if (file->folder)
		name = nodes_name_in(store->db, file->folder, file->part);
	else if ((nodes_get(store->db, file->attributes.inode, &node) ?:
			  fail_as(ESTALE, "it has been removed")) > 0)
		name = format_string("%s", node.name);
	catalogue_give(&file->mount->looking);
	return name;
}

/* rsync and others write "film.ts" as ".film.ts.Xa1b2c" or "film.ts.partial". The caller frees it. */
static char *likely_name(const char *name)
{
	char *shorter = format_string("%s", name), *dot = strrchr(basename(shorter), '.');

	if (dot && !strcmp(media_type_of_name(name), UNKNOWN_TYPE)) {
		*dot = '\0';
		if (!media_has_suffix_of_media(shorter))
			*dot = '.';
	}
	return shorter;
}

struct storing {
	struct ingest ingest;
	char *problem; /* why it has not been published, or NULL */
	s64 added_s;
};

static int read_staged(void *media, u8 *data, u64 offset, size_t bytes)
{
	return media_read(media, data, offset, bytes);
}

static void on_settled(void *context, const char *origin, const struct title *title)
{
	struct storing *storing = context;

	if (title)
		storing->added_s = title->entry.added;
	else
		storing->problem = format_string("%s", error_message());
}

static int add_title(struct store *store, struct storing *storing)
{
	struct intake *intake = intake_new(store, on_settled, storing);
	int err = intake_add(intake, &storing->ingest);

	intake_free(intake);
	if (!err && storing->problem)
		err = fail("%s", storing->problem);
	free(storing->problem);
	storing->problem = NULL;
	return err;
}

/* The space of what has just been removed is free only once the disks know of that. */
static int add_with_all_room(struct opening *opening, void *context)
{
	struct store *store = &opening->store;
	struct storing *storing = context;
	int code;

	storing->ingest.striping = store->array.striping;
	if (!add_title(store, storing))
		return 0;
	code = error_take_code();
	if (code == ENOSPC)
		return change_settle(store) ?: add_title(store, storing);
	error_set_code(code);
	return -1;
}

static int store_as(struct file *file, const char *name, const char *likely)
{
	struct attributes attributes = file->attributes;
	struct media media = { likely, file->staged, attributes.bytes };
	struct mount *mount = file->mount;
	char type[MAX_TYPE_BYTES + 1];
	struct storing storing;
	struct stat st;
	int err;

	if (fstat(file->staged, &st))
		return media_cannot_spool();
	media.modified_ns = timespec_to_ns(st.st_mtim);
	if (!sandbox_probe(&media, mount->round_ms, type) && media.bytes &&
	    (media.playable || media_has_suffix_of_media(likely)))
		notice("warning: '%s' gets no schedule, so its viewers are promised nothing: %s",
		       name, error_message());
	storing =
		(struct storing){ { name, name, type, attributes.bytes, attributes.modified_ns,
				    media.playable, media.sequence.rounds ? &media.sequence : NULL,
				    .may_lose_schedule = true, .popularity = DEFAULT_POPULARITY,
				    .replace = true, .lazy = true, .read = read_staged,
				    .source = &media, .inode = attributes.inode,
				    .folder = file->folder } };
	err = stores_use(mount->stores, STORE_WRITE, add_with_all_room, &storing);
	free(media.sequence.round_bytes);
	attributes.stored_ns = storing.added_s * (s64)NS_PER_S;
	if (!err)
		files_set_attributes(file, &attributes);
	return err;
}

int staging_store(struct file *file)
{
	char *name, *likely;
	int err;

	if (!file->dirty)
		return 0;
	name = name_of(file);
	likely = name ? likely_name(name) : NULL;
	err = unless_removed(name ? store_as(file, name, likely) : -1);
	if (err)
		error_set("cannot store '%s': %s", name ?: file->part ?: "a file", error_message());
	else
		files_forget_place(file);
	file->dirty = err;
	file->failed = err;
	file->mount->changes++;
	free(likely);
	free(name);
	return err;
}

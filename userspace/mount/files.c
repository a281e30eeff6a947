// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "base/unicode.h"
#include "media/file.h"
#include "mount/files.h"
#include "store/locks.h"

/* A title may be moved, and so get a new id, between its finding and its locking. */
#define OPEN_TRIES 3

/* Those that have never been stored are all in one bucket, where their names can be searched. */
#define UNSTORED_BUCKET 0

static u32 bucket_of(s64 inode)
{
	return 1 + (u64)inode % (FILE_BUCKETS - 1);
}

/* The caller has files_lock. */
static struct file *find(struct mount *mount, s64 inode)
{
	const u32 buckets[] = { bucket_of(inode), UNSTORED_BUCKET };
	struct file *file;

	for (size_t i = 0; i < ARRAY_SIZE(buckets); i++)
		LIST_FOREACH(file, &mount->files[buckets[i]], link)
			if (file->inode == inode && !file->abandoned)
				return file;
	return NULL;
}

struct file *files_get(struct mount *mount, s64 inode)
{
	struct file *file;

	pthread_mutex_lock(&mount->files_lock);
	file = find(mount, inode);
	if (file)
		file->users++;
	pthread_mutex_unlock(&mount->files_lock);
	return file;
}

static bool is_same_name(const char *part, const char *key)
{
	char *other = unicode_composed(part);
	bool same = !strcmp(other, key);

	free(other);
	return same;
}

struct file *files_get_unstored(struct mount *mount, struct place place)
{
	char *key = unicode_composed(place.part);
	struct file *file;

	pthread_mutex_lock(&mount->files_lock);
	LIST_FOREACH(file, &mount->files[UNSTORED_BUCKET], link)
		if (file->folder == place.folder && is_same_name(file->part, key))
			break;
	if (file)
		file->users++;
	pthread_mutex_unlock(&mount->files_lock);
	free(key);
	return file;
}

static struct file *new_file(struct mount *mount, const struct attributes *attributes)
{
	struct file *file = allocate(1, sizeof(*file));

	*file = (struct file){ mount,
			       attributes->inode,
			       .pin = -1,
			       .users = 1,
			       .attributes = *attributes,
			       .writing_lock = PTHREAD_MUTEX_INITIALIZER,
			       .staged = -1,
			       .direct_lock = PTHREAD_MUTEX_INITIALIZER };
	return file;
}

static struct file *insert(struct file *file)
{
	struct mount *mount = file->mount;

	pthread_mutex_lock(&mount->files_lock);
	LIST_INSERT_HEAD(&mount->files[file->folder ? UNSTORED_BUCKET : bucket_of(file->inode)],
			 file, link);
	pthread_mutex_unlock(&mount->files_lock);
	return file;
}

/* A title that is still in view after it has been locked cannot be reaped. */
static int find_and_pin(struct store *store, s64 inode, int pin, struct node *node)
{
	s64 locked = 0;

	for (int tries = 0; tries <= OPEN_TRIES; tries++) {
		int found = nodes_get(store->db, inode, node);

		if (found <= 0)
			return found ?: fail_as(ESTALE, "the file has been removed");
		if (node->attributes.kind == NODE_FOLDER)
			return fail_as(EISDIR, "'%s' is a folder", node->name);
		if (node->title == locked)
			return 0;
		if (locks_set(pin, node->title, LOCK_SHARED))
			locked = node->title;
	}
	return fail("cannot lock '%s'", node->name);
}

static struct file *open_stored(struct mount *mount, struct store *store, s64 inode)
{
	int pin = locks_open_again(store->locks);
	struct file *file;
	struct node node;

	if (pin < 0)
		return NULL;
	if (find_and_pin(store, inode, pin, &node)) {
		close(pin);
		return NULL;
	}
	file = new_file(mount, &node.attributes);
	file->title = node.title;
	file->first_byte = node.first_byte;
	file->title_bytes = node.attributes.bytes;
	file->scheduled = node.scheduled;
	file->pin = pin;
	return insert(file);
}

/* The catalogue's lock keeps two threads from opening one file. */
struct file *files_open(struct mount *mount, s64 inode)
{
	struct file *file = files_get(mount, inode);
	struct store *store;

	if (file)
		return file;
	store = catalogue_take(&mount->looking);
	file = files_get(mount, inode) ?: open_stored(mount, store, inode);
	catalogue_give(&mount->looking);
	return file;
}

struct file *files_create(struct mount *mount, struct place place)
{
	int staged = media_new_spool(), err;
	struct attributes attributes;
	struct file *file;

	if (staged < 0)
		return NULL;
	err = node_begin_file(catalogue_take(&mount->editing), place, &attributes);
	catalogue_give(&mount->editing);
	if (err) {
		close(staged);
		return NULL;
	}
	file = new_file(mount, &attributes);
	file->folder = place.folder;
	file->part = format_string("%s", place.part);
	file->staged = staged;
	file->dirty = true;
	insert(file);
	mount->changes++;
	return file;
}

static void destroy(struct file *file)
{
	if (file->pin >= 0)
		close(file->pin);
	if (file->staged >= 0)
		close(file->staged);
	if (file->stored)
		descriptor_free(&file->stored->desc);
	free(file->stored);
	free(file->part);
	free(file);
}

/*
 * A lookup asks the catalogue and then this table. A file that has been written must not leave between
 * the two, or the answer would have the size from before it was stored.
 */
void files_put(struct file *file)
{
	struct mount *mount = file->mount;
	bool written = file->staged >= 0, last;

	if (written)
		catalogue_take(&mount->looking);
	pthread_mutex_lock(&mount->files_lock);
	last = !--file->users;
	if (last)
		LIST_REMOVE(file, link);
	pthread_mutex_unlock(&mount->files_lock);
	if (written) {
		mount->changes++;
		catalogue_give(&mount->looking);
	}
	if (last)
		destroy(file);
}

bool files_describe(struct mount *mount, struct attributes *attributes, bool *removed)
{
	const struct file *file;

	pthread_mutex_lock(&mount->files_lock);
	file = find(mount, attributes->inode);
	if (file)
		*attributes = file->attributes;
	if (file && removed)
		*removed = file->removed;
	pthread_mutex_unlock(&mount->files_lock);
	return file;
}

u32 files_list_unstored(struct mount *mount, s64 folder,
			void (*each)(void *context, const char *part,
				     const struct attributes *attributes),
			void *context)
{
	const struct file *file;
	u32 count = 0;

	pthread_mutex_lock(&mount->files_lock);
	LIST_FOREACH(file, &mount->files[UNSTORED_BUCKET], link) {
		count += file->folder == folder;
		if (each && file->folder == folder)
			each(context, file->part, &file->attributes);
	}
	pthread_mutex_unlock(&mount->files_lock);
	return count;
}

void files_note_removal(struct mount *mount, s64 inode)
{
	struct file *file;

	pthread_mutex_lock(&mount->files_lock);
	file = find(mount, inode);
	if (file)
		file->removed = true;
	pthread_mutex_unlock(&mount->files_lock);
}

void files_set_attributes(struct file *file, const struct attributes *attributes)
{
	pthread_mutex_lock(&file->mount->files_lock);
	file->attributes = *attributes;
	pthread_mutex_unlock(&file->mount->files_lock);
}

void files_forget_place(struct file *file)
{
	struct mount *mount = file->mount;

	pthread_mutex_lock(&mount->files_lock);
	free(file->part);
	file->part = NULL;
	file->folder = 0;
	LIST_REMOVE(file, link);
	LIST_INSERT_HEAD(&mount->files[bucket_of(file->inode)], file, link);
	pthread_mutex_unlock(&mount->files_lock);
}

void files_abandon(struct file *file)
{
	files_forget_place(file);
	file->abandoned = true;
	file->mount->changes++;
}

bool files_is_unstored(const struct file *file)
{
	bool unstored;

	pthread_mutex_lock(&file->mount->files_lock);
	unstored = file->folder;
	pthread_mutex_unlock(&file->mount->files_lock);
	return unstored;
}

void files_each(struct mount *mount, void (*each)(struct file *file))
{
	for (u32 bucket = FILE_BUCKETS; bucket--;)
		for (struct file *file = LIST_FIRST(&mount->files[bucket]), *next; file;
		     file = next) {
			next = LIST_NEXT(file, link);
			each(file);
		}
}

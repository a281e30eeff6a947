// SPDX-License-Identifier: GPL-2.0
/* A directory is read whole when it is read from its start, so each name comes once however it changes meanwhile. */
#include <fcntl.h>

#include "mount/files.h"
#include "mount/ops.h"
#include "mount/replies.h"

/* A listing that takes this long has probably waited for the catalogue's disk. */
#define COLD_NS (10 * NS_PER_MS)
#define WARMING_GAP_NS (60 * NS_PER_S)
#define MOST_WARMED_BYTES (256 * MIB)
/* The kernel reads no more than this ahead for one call, on some disks. */
#define WARMING_STEP_BYTES (128 * KIB)

struct listed {
	char *part;
	struct attributes attributes;
};

/* The kernel lets one thread at a time read an open directory. */
struct listing {
	struct listed *all;
	size_t count, nr_first; /* the first are the files that had not been stored */
	unsigned long changes; /* the mount's, before it was made */
	u64 made_ns;
};

static struct listing *listing_of(const struct fuse_file_info *info)
{
	return (struct listing *)(uintptr_t)info->fh; /* NOLINT(performance-no-int-to-ptr) */
}

static void clear(struct listing *listing)
{
	for (size_t i = 0; i < listing->count; i++)
		free(listing->all[i].part);
	free(listing->all);
	*listing = (struct listing){};
}

static void append(void *context, const char *part, const struct attributes *attributes)
{
	struct listing *listing = context;

	listing->all = grow(listing->all, listing->count, sizeof(*listing->all));
	listing->all[listing->count++] =
		(struct listed){ duplicate(part, strlen(part) + 1, 1), *attributes };
}

/* One of the first may have been stored since. */
static void append_node(void *context, const struct node *node)
{
	const struct listing *listing = context;
	const char *part = basename(node->name);

	for (size_t i = 0; i < listing->nr_first; i++)
		if (!strcmp(listing->all[i].part, part))
			return;
	append(context, part, &node->attributes);
}

static int list_folder(sqlite3 *db, s64 inode, struct listing *listing)
{
	struct node folder, parent;
	int found = nodes_get(db, inode, &folder);
	char *above;

	if (found <= 0)
		return found ?: fail_as(ENOENT, "the folder has been removed");
	above = name_folder(folder.name);
	found = nodes_find(db, above, &parent);
	free(above);
	append(listing, ".", &folder.attributes);
	append(listing, "..", found > 0 ? &parent.attributes : &folder.attributes);
	return nodes_list(db, folder.name, append_node, listing);
}

/* A scan would make a seek for each 4 KiB of the catalogue. Unless that is large, reading all of it is quicker. */
static void warm_catalogue(struct mount *mount)
{
	struct stat st;

	if (monotonic_ns() < mount->next_warming_ns)
		return;
	mount->next_warming_ns = monotonic_ns() + WARMING_GAP_NS;
	if (fstat(mount->catalogue_file, &st) || (u64)st.st_size > MOST_WARMED_BYTES)
		return;
	for (off_t offset = 0; offset < st.st_size; offset += WARMING_STEP_BYTES)
		posix_fadvise(mount->catalogue_file, offset, WARMING_STEP_BYTES,
			      POSIX_FADV_WILLNEED);
}

static int make(struct mount *mount, s64 inode, struct listing *listing)
{
	sqlite3 *db;
	int err;

	clear(listing);
	listing->changes = mount->changes;
	listing->made_ns = monotonic_ns();
	files_list_unstored(mount, inode, append, listing);
	listing->nr_first = listing->count;
	db = catalogue_take(&mount->looking)->db;
	err = sql_run(db, "BEGIN", "");
	if (!err) {
		err = list_folder(db, inode, listing);
		sql_run(db, "COMMIT", "");
	}
	catalogue_give(&mount->looking);
	if (monotonic_ns() > listing->made_ns + COLD_NS)
		warm_catalogue(mount);
	if (err)
		clear(listing);
	return err;
}

/* Attributes that may be out of date are left out, and the kernel then asks for them. */
static size_t add_entry(fuse_req_t request, const struct listing *listing, size_t index,
			char *buffer, size_t room)
{
	struct mount *mount = fuse_req_userdata(request);
	struct attributes attributes = listing->all[index].attributes;
	struct fuse_entry_param entry;

	files_describe(mount, &attributes, NULL);
	entry = reply_entry(mount, &attributes);
	if (listing->changes != mount->changes ||
	    monotonic_ns() > listing->made_ns + TRUSTED_S * NS_PER_S)
		entry.ino = 0;
	return fuse_add_direntry_plus(request, buffer, room, listing->all[index].part, &entry,
				      (off_t)index + 1);
}

static size_t add_name(fuse_req_t request, const struct listing *listing, size_t index,
		       char *buffer, size_t room)
{
	const struct listed *listed = &listing->all[index];
	const struct stat st = { .st_ino = listed->attributes.inode,
				 .st_mode = listed->attributes.kind == NODE_FOLDER ? S_IFDIR :
										     S_IFREG };

	return fuse_add_direntry(request, buffer, room, listed->part, &st, (off_t)index + 1);
}

static void read_listing(fuse_req_t request, s64 inode, size_t room, off_t offset,
			 struct listing *listing, typeof(add_name) *add)
{
	struct mount *mount = request_begin(request);
	size_t used = 0;
	char *buffer;

	if ((!offset || !listing->count) && make(mount, inode, listing)) {
		reply_result(request, -1);
		return;
	}
	buffer = resize(NULL, room, 1);
	for (size_t index = offset; index < listing->count; index++) {
		size_t bytes = add(request, listing, index, buffer + used, room - used);

		if (bytes > room - used)
			break;
		used += bytes;
	}
	fuse_reply_buf(request, buffer, used);
	free(buffer);
}

static void on_readdir(fuse_req_t request, fuse_ino_t inode, size_t room, off_t offset,
		       struct fuse_file_info *info)
{
	read_listing(request, (s64)inode, room, offset, listing_of(info), add_name);
}

static void on_readdirplus(fuse_req_t request, fuse_ino_t inode, size_t room, off_t offset,
			   struct fuse_file_info *info)
{
	read_listing(request, (s64)inode, room, offset, listing_of(info), add_entry);
}

static void on_opendir(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *info)
{
	struct listing *listing = allocate(1, sizeof(*listing));

	info->fh = (uintptr_t)listing;
	if (fuse_reply_open(request, info))
		free(listing);
}

static void on_releasedir(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *info)
{
	clear(listing_of(info));
	free(listing_of(info));
	reply_result(request, 0);
}

void listing_ops_fill(struct fuse_lowlevel_ops *ops)
{
	ops->opendir = on_opendir;
	ops->readdir = on_readdir;
	ops->readdirplus = on_readdirplus;
	ops->releasedir = on_releasedir;
}

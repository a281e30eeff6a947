// SPDX-License-Identifier: GPL-2.0
/* The kernel locks a directory for each change to its names, so two such changes never cross there. */
#include <stdio.h>

#include "media/type.h"
#include "mount/files.h"
#include "mount/ops.h"
#include "mount/replies.h"
#include "mount/staging.h"
#include "mount/stores.h"
#include "store/journal.h"
#include "store/report.h"

/* A new file is stored before it gives up its place among the unstored, so they are searched first. */
static int look_up(struct mount *mount, struct place place, struct attributes *attributes)
{
	struct file *file = files_get_unstored(mount, place);
	struct node node;
	sqlite3 *db;
	char *name;
	int found;

	if (file) {
		attributes->inode = file->inode;
		files_describe(mount, attributes, NULL);
		files_put(file);
		return 0;
	}
	db = catalogue_take(&mount->looking)->db;
	name = nodes_name_in(db, place.folder, place.part);
	found = name ? nodes_find(db, name, &node) : -1;
	if (found > 0) {
		*attributes = node.attributes;
		files_describe(mount, attributes, NULL);
	}
	catalogue_give(&mount->looking);
	free(name);
	if (!found)
		return fail_as(strlen(place.part) > NAME_MAX ? ENAMETOOLONG : ENOENT,
			       "there is no such file");
	return MIN(found, 0);
}

static void reply_with_entry(fuse_req_t request, int err, const struct attributes *attributes)
{
	struct fuse_entry_param entry;

	if (err) {
		reply_result(request, err);
		return;
	}
	entry = reply_entry(fuse_req_userdata(request), attributes);
	fuse_reply_entry(request, &entry);
}

static void on_lookup(fuse_req_t request, fuse_ino_t folder, const char *part)
{
	struct mount *mount = request_begin(request);
	struct attributes attributes = {};

	reply_with_entry(request, look_up(mount, (struct place){ (s64)folder, part }, &attributes),
			 &attributes);
}

/* ESTALE has the kernel look the name up again, which may lead to another title by now. */
static int describe_stored(struct mount *mount, struct attributes *attributes)
{
	struct node node;
	int found = nodes_get(catalogue_take(&mount->looking)->db, attributes->inode, &node);

	if (found > 0) {
		*attributes = node.attributes;
		files_describe(mount, attributes, NULL);
	}
	catalogue_give(&mount->looking);
	return found ? MIN(found, 0) : fail_as(ESTALE, "it has been removed");
}

static void on_getattr(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *info)
{
	struct mount *mount = request_begin(request);
	struct attributes attributes = { (s64)inode };
	bool removed = false;
	struct stat st;

	if (!files_describe(mount, &attributes, &removed) && describe_stored(mount, &attributes)) {
		reply_result(request, -1);
		return;
	}
	st = reply_stat(mount, &attributes);
	st.st_nlink = !removed;
	fuse_reply_attr(request, &st, TRUSTED_S);
}

static int end_edit(struct mount *mount, int err)
{
	mount->changes++;
	catalogue_give(&mount->editing);
	return err;
}

/* A file that is cut by its name, and not through a descriptor, will see no close. */
static int change_file(struct file *file, const off_t *bytes, const s64 *modified_ns, bool is_open)
{
	int err = 0;
	bool was_dirty;

	pthread_mutex_lock(&file->writing_lock);
	was_dirty = file->dirty;
	if (file->attributes.kind == NODE_BUNDLED)
		err = fail_as(EPERM, "a package is changed only as a whole");
	if (!err && bytes)
		err = staging_truncate(file, *bytes);
	if (!err && modified_ns)
		err = staging_set_time(file, *modified_ns);
	if (!err && !is_open && !was_dirty)
		err = staging_store(file);
	pthread_mutex_unlock(&file->writing_lock);
	return err;
}

static int change_node(struct mount *mount, s64 inode, const off_t *bytes, const s64 *modified_ns,
		       bool is_open)
{
	struct file *file = files_open(mount, inode);
	int err;

	if (!file) {
		err = error_take_code();
		if (err == EISDIR && !bytes && modified_ns)
			return end_edit(mount, node_set_time(catalogue_take(&mount->editing), inode,
							     *modified_ns));
		error_set_code(err);
		return -1;
	}
	err = change_file(file, bytes, modified_ns, is_open);
	files_put(file);
	return err;
}

/* A mode, an owner or a time of access is taken and not kept, since programs that copy would fail otherwise. */
static void on_setattr(fuse_req_t request, fuse_ino_t inode, struct stat *st, int which,
		       struct fuse_file_info *info)
{
	s64 modified_ns = which & FUSE_SET_ATTR_MTIME_NOW ? wall_clock_ns() :
							    timespec_to_ns(st->st_mtim);
	bool sets_time = which & (FUSE_SET_ATTR_MTIME | FUSE_SET_ATTR_MTIME_NOW),
	     sets_size = which & FUSE_SET_ATTR_SIZE;
	struct mount *mount = request_begin(request);

	if ((sets_time || sets_size) &&
	    change_node(mount, (s64)inode, sets_size ? &st->st_size : NULL,
			sets_time ? &modified_ns : NULL, info))
		reply_result(request, -1);
	else
		on_getattr(request, inode, info);
}

static void on_mkdir(fuse_req_t request, fuse_ino_t folder, const char *part, mode_t mode)
{
	struct mount *mount = request_begin(request);
	struct attributes attributes;
	int err = node_make_folder(catalogue_take(&mount->editing),
				   (struct place){ (s64)folder, part }, &attributes);

	reply_with_entry(request, end_edit(mount, err), &attributes);
}

/* The file at @place that has never been stored, with its writing_lock; or NULL. */
static struct file *seize_unstored(struct mount *mount, struct place place)
{
	struct file *file = files_get_unstored(mount, place);

	if (!file)
		return NULL;
	pthread_mutex_lock(&file->writing_lock);
	if (file->folder)
		return file;
	pthread_mutex_unlock(&file->writing_lock);
	files_put(file);
	return NULL;
}

static void let_go(struct file *unstored, bool is_removed)
{
	if (is_removed) {
		files_forget_place(unstored);
		files_note_removal(unstored->mount, unstored->inode);
	}
	pthread_mutex_unlock(&unstored->writing_lock);
	files_put(unstored);
}

static void on_unlink(fuse_req_t request, fuse_ino_t folder, const char *part)
{
	const struct place place = { (s64)folder, part };
	struct mount *mount = request_begin(request);
	struct file *unstored = seize_unstored(mount, place);
	struct store *store = catalogue_take(&mount->editing);
	s64 removed = 0;
	int err = end_edit(mount, unstored ? node_touch_folder(store, place.folder) :
					     node_remove(store, place, false, &removed));

	if (unstored)
		let_go(unstored, !err);
	else if (!err)
		files_note_removal(mount, removed);
	reply_result(request, err);
}

static int check_no_unstored(struct mount *mount, s64 folder)
{
	return files_list_unstored(mount, folder, NULL, NULL) ?
		       fail_as(ENOTEMPTY, "a file is being written in it") :
		       0;
}

static void on_rmdir(fuse_req_t request, fuse_ino_t folder, const char *part)
{
	const struct place place = { (s64)folder, part };
	struct mount *mount = request_begin(request);
	struct attributes doomed = {};
	s64 removed;

	reply_result(request, look_up(mount, place, &doomed)		     ?:
				      check_no_unstored(mount, doomed.inode) ?:
				      end_edit(mount, node_remove(catalogue_take(&mount->editing),
								  place, true, &removed)));
}

/* A new file needs a title to be renamed. So does one that replaces another, or a crash could lose both. */
static int store_before_rename(struct mount *mount, s64 inode, bool replaces)
{
	struct file *file = files_get(mount, inode);
	int err = 0;

	if (!file)
		return 0;
	if (replaces || files_is_unstored(file)) {
		pthread_mutex_lock(&file->writing_lock);
		err = staging_store(file);
		pthread_mutex_unlock(&file->writing_lock);
	}
	files_put(file);
	return err;
}

/* Only a file's contents can show that it is audio or video. */
static const char *type_for(const char *part)
{
	const char *type = media_type_of_name(part);

	return strcmp(type, UNKNOWN_TYPE) && !media_has_suffix_of_media(part) ? type : NULL;
}

static int move(struct mount *mount, struct node_move *move)
{
	struct attributes source = {}, target = {};
	bool replaces = !look_up(mount, move->to, &target);
	struct file *unstored;
	int err;

	error_take_code();
	if (replaces && !move->replace)
		return fail_as(EEXIST, "the new name is taken");
	if (look_up(mount, move->from, &source) ||
	    (replaces && check_no_unstored(mount, target.inode)) ||
	    store_before_rename(mount, source.inode, replaces))
		return -1;
	unstored = seize_unstored(mount, move->to);
	err = end_edit(mount, node_rename(catalogue_take(&mount->editing), move));
	if (unstored)
		let_go(unstored, !err);
	if (!err && move->replaced)
		files_note_removal(mount, move->replaced);
	return err;
}

static void on_rename(fuse_req_t request, fuse_ino_t folder, const char *part,
		      fuse_ino_t new_folder, const char *new_part, unsigned int flags)
{
	struct node_move wanted = {
		{ (s64)folder, part }, { (s64)new_folder, new_part }, !flags, type_for(new_part)
	};
	struct mount *mount = request_begin(request);

	if (flags & ~RENAME_NOREPLACE)
		fuse_reply_err(request, EINVAL);
	else
		reply_result(request, move(mount, &wanted));
}

static void on_mknod(fuse_req_t request, fuse_ino_t folder, const char *part, mode_t mode,
		     dev_t device)
{
	fuse_reply_err(request, EPERM);
}

static void on_symlink(fuse_req_t request, const char *target, fuse_ino_t folder, const char *part)
{
	fuse_reply_err(request, EPERM);
}

static void on_link(fuse_req_t request, fuse_ino_t inode, fuse_ino_t folder, const char *part)
{
	fuse_reply_err(request, EPERM);
}

/* Whatever has just been removed is counted as free, if it can be made so. */
static void free_removed(struct mount *mount)
{
	int unnoted = journal_has_unnoted_removals(catalogue_take(&mount->looking)->db);

	catalogue_give(&mount->looking);
	if (unnoted > 0)
		stores_settle(mount->stores);
	error_take_code();
}

static u64 blocks_at(const json_t *report, const char *key)
{
	return json_integer_value(json_object_get(report, key)) / BLOCK_BYTES;
}

static void on_statfs(fuse_req_t request, fuse_ino_t inode)
{
	struct mount *mount = request_begin(request);
	struct census *census = allocate(1, sizeof(*census));
	struct statvfs space = { .f_bsize = BLOCK_BYTES,
				 .f_frsize = BLOCK_BYTES,
				 .f_namemax = NAME_MAX };
	struct store *store;
	json_t *report;

	if (!mount->settings->read_only)
		free_removed(mount);
	store = catalogue_take(&mount->looking);
	report = census_take(census, store) ? NULL : report_array(store, census);
	catalogue_give(&mount->looking);
	space.f_blocks = blocks_at(report, "usable_bytes");
	space.f_bfree = space.f_blocks - MIN(space.f_blocks, blocks_at(report, "used_bytes"));
	space.f_bavail = blocks_at(report, "free_bytes");
	space.f_ffree = space.f_bavail;
	space.f_files = census->totals.titles + space.f_ffree;
	if (report)
		fuse_reply_statfs(request, &space);
	else
		reply_result(request, -1);
	json_decref(report);
	free(census);
}

void tree_ops_fill(struct fuse_lowlevel_ops *ops)
{
	ops->lookup = on_lookup;
	ops->getattr = on_getattr;
	ops->setattr = on_setattr;
	ops->mkdir = on_mkdir;
	ops->unlink = on_unlink;
	ops->rmdir = on_rmdir;
	ops->rename = on_rename;
	ops->mknod = on_mknod;
	ops->symlink = on_symlink;
	ops->link = on_link;
	ops->statfs = on_statfs;
}

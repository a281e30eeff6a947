// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/error.h"
#include "store/edit.h"
#include "store/node_edit.h"

#define IN_PACKAGE "'%s' is a part of a package, which is changed only as a whole"

/* A place, and what is there. */
struct spot {
	char *name;
	bool taken;
	struct node node;
};

/* A title that another process has laid out may be on a disk that is new to @store. */
static int begin(struct change *change, struct store *store)
{
	if (change_begin_lazy(change, store))
		return -1;
	change->journal.only_removes = false;
	return store_reload(store) ? change_end(change, -1) : 0;
}

/* Its folder is about to change. It is kept from now on, since only rmdir may remove a directory. */
static int keep_folder(sqlite3 *db, s64 inode, s64 modified_ns)
{
	struct folder folder;
	int found = folders_get(db, inode, &folder);

	if (found <= 0)
		return found ?: fail_as(ENOENT, "the folder has been removed");
	folder.kept = true;
	folder.modified_ns = modified_ns;
	return folders_put(db, &folder);
}

/* Free its name even on failure. */
static int visit(sqlite3 *db, struct place place, struct spot *spot)
{
	int found;

	spot->name = nodes_name_in(db, place.folder, place.part);
	found = spot->name ? nodes_find(db, spot->name, &spot->node) : -1;
	spot->taken = found > 0;
	return found < 0 ? -1 : keep_folder(db, place.folder, wall_clock_ns());
}

static bool is_a_folder(const struct spot *spot)
{
	return spot->node.attributes.kind == NODE_FOLDER;
}

static int check_new_name(struct place place, const struct spot *spot)
{
	if (strlen(place.part) > NAME_MAX)
		return fail_as(ENAMETOOLONG, "a part of a new name has at most %d bytes", NAME_MAX);
	return name_check(spot->name);
}

static int check_free(const struct store *store, struct place place, const struct spot *spot)
{
	s64 holder;

	if (spot->taken)
		return fail_as(EEXIST, "'%s' is there already", spot->name);
	return check_new_name(place, spot) ?:
					     change_check_name(store, spot->name, false, "", &holder);
}

static int make(struct store *store, struct place place, struct attributes *attributes)
{
	struct folder folder = { .modified_ns = attributes->modified_ns, .kept = true };
	struct spot spot = {};
	struct change change;
	int err;

	if (begin(&change, store))
		return -1;
	err = visit(store->db, place, &spot) ?: check_free(store, place, &spot);
	err = err ?: folders_take_inode(store->db, &folder.inode);
	if (!err && attributes->kind == NODE_FOLDER) {
		snprintf(folder.name, sizeof(folder.name), "%s", spot.name);
		err = folders_put(store->db, &folder);
	}
	attributes->inode = folder.inode;
	free(spot.name);
	return change_end(&change, err);
}

static struct attributes new_attributes(enum node_kind kind)
{
	s64 now_ns = wall_clock_ns();

	return (struct attributes){ .kind = kind, .modified_ns = now_ns, .stored_ns = now_ns };
}

int node_make_folder(struct store *store, struct place place, struct attributes *attributes)
{
	*attributes = new_attributes(NODE_FOLDER);
	return make(store, place, attributes);
}

int node_begin_file(struct store *store, struct place place, struct attributes *attributes)
{
	*attributes = new_attributes(NODE_TITLE);
	return make(store, place, attributes);
}

int node_touch_folder(struct store *store, s64 folder)
{
	return node_set_time(store, folder, wall_clock_ns());
}

static int remove_folder(sqlite3 *db, const struct node *node)
{
	int holds = folders_holds_any(db, node->name);
	struct folder folder;

	if (holds)
		return holds < 0 ? -1 : fail_as(ENOTEMPTY, "'%s' is not empty", node->name);
	return folders_get(db, node->attributes.inode, &folder) > 0 ? folders_remove(db, &folder) :
								      -1;
}

static int check_changeable(const struct spot *spot)
{
	if (!spot->taken)
		return fail_as(ENOENT, "there is no '%s'", spot->name);
	return spot->node.attributes.kind == NODE_BUNDLED ? fail_as(EPERM, IN_PACKAGE, spot->name) :
							    0;
}

static int clear(struct change *change, const struct spot *spot, bool is_folder, s64 *removed)
{
	if (spot->taken && is_a_folder(spot) != is_folder)
		return fail_as(is_folder ? ENOTDIR : EISDIR,
			       "'%s' is a file where a folder is meant, or the reverse",
			       spot->name);
	if (check_changeable(spot))
		return -1;
	*removed = spot->node.attributes.inode;
	return is_folder ? remove_folder(change->store->db, &spot->node) :
			   change_remove(change, spot->node.title);
}

int node_remove(struct store *store, struct place place, bool is_folder, s64 *removed)
{
	struct spot spot = {};
	struct change change;
	int err;

	if (begin(&change, store))
		return -1;
	change.journal.only_removes = true;
	err = visit(store->db, place, &spot) ?: clear(&change, &spot, is_folder, removed);
	free(spot.name);
	return change_end(&change, err);
}

/* A file that is written under a temporary name gets its real suffix only here. */
static int set_type(sqlite3 *db, s64 id, const char *type)
{
	struct title_entry entry;

	if (entries_get(db, id, &entry) <= 0)
		return -1;
	if (entry.media ||
	    (strcmp(entry.type, PLAIN_TEXT_TYPE) && strcmp(entry.type, UNKNOWN_TYPE)))
		return 0;
	return entries_set_type(db, id, type);
}

static int move_node(struct change *change, struct node_move *move, const struct spot *from,
		     const struct spot *to)
{
	if (check_changeable(from) || check_new_name(move->to, to))
		return -1;
	if (to->taken && !move->replace)
		return fail_as(EEXIST, "'%s' is there already", to->name);
	if (to->taken && to->node.attributes.inode == from->node.attributes.inode)
		return 0;
	if (is_a_folder(from) && name_is_within(to->name, from->node.name))
		return fail_as(EINVAL, "'%s' cannot go into itself", from->name);
	if (to->taken && clear(change, to, is_a_folder(from), &move->replaced))
		return -1;
	if (move->type && !is_a_folder(from) &&
	    set_type(change->store->db, from->node.title, move->type))
		return -1;
	return edit_rename_within(change, from->node.name, to->name, false);
}

int node_rename(struct store *store, struct node_move *move)
{
	struct spot from = {}, to = {};
	struct change change;
	int err;

	if (begin(&change, store))
		return -1;
	err = visit(store->db, move->from, &from) ?: visit(store->db, move->to, &to);
	err = err ?: move_node(&change, move, &from, &to);
	free(from.name);
	free(to.name);
	return change_end(&change, err);
}

static int set_time(struct change *change, const struct node *node, s64 modified_ns)
{
	sqlite3 *db = change->store->db;

	if (node->attributes.kind == NODE_FOLDER)
		return keep_folder(db, node->attributes.inode, modified_ns);
	if (node->attributes.kind == NODE_BUNDLED)
		return fail_as(EPERM, IN_PACKAGE, node->name);
	return entries_set_time(db, node->title, modified_ns) ?:
		       journal_put(&change->journal, node->title);
}

int node_set_time(struct store *store, s64 inode, s64 modified_ns)
{
	struct change change;
	struct node node;
	int found;

	if (begin(&change, store))
		return -1;
	found = nodes_get(store->db, inode, &node) ?: fail_as(ESTALE, "it has been removed");
	return change_end(&change, found < 0 ? -1 : set_time(&change, &node, modified_ns));
}

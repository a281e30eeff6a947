/* SPDX-License-Identifier: GPL-2.0 */
/* A change to the titles in view. All of it happens or none, in the catalogue and on the disks. */
#ifndef STORE_CHANGE_H
#define STORE_CHANGE_H

#include <jansson.h>

#include "store/journal.h"
#include "store/title.h"

struct change {
	struct store *store;
	struct journal_writer journal;
	json_t *folders; /* that names have come into or left; true for those that get a new time */
};

/* It follows membership_begin_change(), and starts a transaction. */
int change_begin(struct change *change, struct store *store);
/*
 * One that needs no disk and waits for no flush. A power cut may undo it, and the space of what it
 * removes stays taken, until the end of a later change that is not lazy.
 */
int change_begin_lazy(struct change *change, struct store *store);
/* @name has just come into its folder, or is about to leave it. See folders_follow(). */
void change_note_name(struct change *change, const char *name, bool touched);
/* The same for a title in view, and for any files that it has. */
int change_note_title(struct change *change, s64 id, bool touched);
/* These do as entries_publish() and entries_hide(), and leave the folders as they are. */
int change_publish(struct change *change, const struct title *title,
		   const struct record_writer *descriptor);
int change_hide(struct change *change, s64 id, s64 heir);
/* Hides a title, and takes it out of its folder. */
int change_remove(struct change *change, s64 id);
/*
 * Frees @name for another title. One that has it is hidden if @replace, and is otherwise an error,
 * whose message ends with @advice.
 */
int change_free_name(struct change *change, const char *name, bool replace, const char *advice);
/* The same for a bundle and its files. A package of the same name goes as a whole, and no other may. */
int change_free_names(struct change *change, const char *name, const struct bundle *bundle,
		      bool replace, const char *advice);
/* Unless there is an @err, it commits. Unless it is lazy, it returns once the disks at hand have it too. */
int change_end(struct change *change, int err);
/* Puts every lazy change so far on the disks, and frees what those removed. */
int change_settle(struct store *store);
/* The same, if there are any, as after a mount that was killed. A failure is only a warning. */
void change_catch_up(struct store *store);

/* Fails where change_free_name() would. Returns 1 with the @id of a title to replace, or 0. */
int change_check_name(const struct store *store, const char *name, bool replace, const char *advice,
		      s64 *id);
/* Fails where change_free_names() would. */
int change_check_names(const struct store *store, const char *name, const struct bundle *bundle,
		       bool replace, const char *advice);

#endif

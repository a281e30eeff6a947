/* SPDX-License-Identifier: GPL-2.0 */
/* A change to the titles in view. All of it happens or none, in the catalogue and on the disks. */
#ifndef STORE_CHANGE_H
#define STORE_CHANGE_H

#include "store/journal.h"
#include "store/title.h"

struct change {
	struct store *store;
	struct journal_writer journal;
};

/* It follows membership_begin_change(), and starts a transaction. */
int change_begin(struct change *change, struct store *store);
/* As entries_publish() and entries_hide() do. */
int change_publish(struct change *change, const struct title *title,
		   const struct record_writer *descriptor);
int change_hide(struct change *change, s64 id, s64 heir);
/*
 * Frees @name for another title. One that has it is hidden if @replace, and is otherwise an error,
 * whose message ends with @advice.
 */
int change_free_name(struct change *change, const char *name, bool replace, const char *advice);
/* The same for a bundle and its files. A package of the same name goes as a whole, and no other may. */
int change_free_names(struct change *change, const char *name, const struct bundle *bundle,
		      bool replace, const char *advice);
/* Unless there is an @err, it commits, and returns once the disks at hand have the change too. */
int change_end(struct change *change, int err);

/* Fails where change_free_name() would. Returns 1 with the @id of a title to replace, or 0. */
int change_check_name(const struct store *store, const char *name, bool replace, const char *advice,
		      s64 *id);
/* Fails where change_free_names() would. */
int change_check_names(const struct store *store, const char *name, const struct bundle *bundle,
		       bool replace, const char *advice);

#endif

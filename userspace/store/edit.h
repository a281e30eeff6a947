/* SPDX-License-Identifier: GPL-2.0 */
/* Removing and renaming titles, and whole folders of them. */
#ifndef STORE_EDIT_H
#define STORE_EDIT_H

#include "store/change.h"

/* @names ends with NULL. If one of them is not there, nothing is removed. */
int edit_remove(struct store *store, char *const *names, bool with_folders);
/* @old is a title or a folder. If @new ends with a slash, it is the folder that @old goes into. */
int edit_rename(struct store *store, const char *old, const char *new, bool replace);
/* The same, as a part of a change that has begun. */
int edit_rename_within(struct change *change, const char *old, const char *new, bool replace);

#endif

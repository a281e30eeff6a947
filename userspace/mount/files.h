/* SPDX-License-Identifier: GPL-2.0 */
/* The files that are open. What is known of one here is newer than what the catalogue has. */
#ifndef MOUNT_FILES_H
#define MOUNT_FILES_H

#include "mount/state.h"

/* Each of these adds a user. The first two fail with NULL, and the next two return that if there is none. */
struct file *files_open(struct mount *mount, s64 inode);
struct file *files_create(struct mount *mount, struct place place);
struct file *files_get(struct mount *mount, s64 inode);
struct file *files_get_unstored(struct mount *mount, struct place place);
void files_put(struct file *file);

/* Returns whether the file with that inode is open, and if so corrects @attributes, and sets any @removed. */
bool files_describe(struct mount *mount, struct attributes *attributes, bool *removed);
/* Calls any @each, with a lock held, for those in @folder that have never been stored. Returns how many. */
u32 files_list_unstored(struct mount *mount, s64 folder,
			void (*each)(void *context, const char *part,
				     const struct attributes *attributes),
			void *context);
/* If it is open, it has lost its name. */
void files_note_removal(struct mount *mount, s64 inode);

bool files_is_unstored(const struct file *file);
/* Calls @each for them all, once no other thread is left. */
void files_each(struct mount *mount, void (*each)(struct file *file));

/* The caller has the file's writing_lock for these. */
void files_set_attributes(struct file *file, const struct attributes *attributes);
/* The catalogue has its name now, or nobody has. */
void files_forget_place(struct file *file);
/* Its bytes will never be stored. Those who have it open get errors, and all others see the catalogue's. */
void files_abandon(struct file *file);

#endif

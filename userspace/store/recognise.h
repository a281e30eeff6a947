/* SPDX-License-Identifier: GPL-2.0 */
/* Deciding which device is which member of an array. */
#ifndef STORE_RECOGNISE_H
#define STORE_RECOGNISE_H

#include "store/store.h"

#define NO_DEVICE "no device has its label"

/* Takes the members' devices out of @survey, and notes the others as strangers. */
int recognise_members(struct store *store, struct survey *survey);

/* Opens @path as a member, in place of the device that it has. */
int store_attach(struct store *store, u32 disk, const char *path);
/* The same in two steps, which may be taken by different processes. The second does no I/O. */
int store_sight(const struct store *store, u32 disk, const char *path, struct sighting *sighting);
int store_fill_bay(struct store *store, u32 disk, struct sighting *sighting);
/* Whether @label is that of the disk which has bay @disk now. */
bool store_holds_bay(const struct store *store, u32 disk, const struct label *label);
/* The member whose device is at @path, by this path or another, or NO_DISK. */
u32 store_member_at(const struct store *store, const char *path);
/* Gives a member's drive the settings that serving needs. */
int store_prepare_drive(const struct device *device, const struct label *label,
			const struct roster *roster);

#endif

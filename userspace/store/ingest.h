/* SPDX-License-Identifier: GPL-2.0 */
/* Storing titles: all of each, or none. Many small ones share their flushes and their commit. */
#ifndef STORE_INGEST_H
#define STORE_INGEST_H

#include "store/title.h"

#define HOW_TO_REPLACE "give --replace to put this file in its place"

struct ingest {
	const char *name;
	const char *origin; /* what the caller calls it */
	const char *type;
	u64 bytes;
	s64 modified_ns;
	bool media;
	const struct sequence *sequence; /* or NULL for no schedule */
	const struct bundle *bundle; /* or NULL */
	const struct footage *footage; /* or NULL */
	const struct title_entry *beside; /* a title whose partition it is to share, or NULL */
	bool may_lose_schedule; /* if the array cannot keep it */
	struct striping striping;
	double popularity;
	bool replace; /* a title of the same name is hidden as this one appears */
	bool lazy; /* see change_begin_lazy(); all that an intake has at once must agree in it */
	/* Reads whole blocks, in order. What lies past the end is zeroes. */
	int (*read)(void *source, u8 *data, u64 offset, size_t bytes);
	void *source;

	/*
	 * The number of a file that was written through a mount, or zero. It is published in the
	 * place of the title that has this number by then. If there has never been one, @folder is the number
	 * of the folder in which it has the last part of @name. It fails as ESTALE if it has nowhere to go.
	 */
	s64 inode, folder;

	/* The title that this is a new layout of, or NULL. It gives its name, and is hidden. */
	const struct title *moved;
	const struct descriptor *
		shifted; /* its own, with some units on other disks; NULL lays all of it out anew */
	bool keeps_layout; /* in place of that: every piece stays on its disks, and gets new blocks */
	/* A reel, or NULL. It is not read: it takes over the blocks of those titles, which are hidden. */
	const struct descriptor *bound;
	const struct id_list *segments;
};

struct intake;

/* Hears of each title that was taken, once it is on the disks. With no @title, it has a message. */
typedef void settled_fn(void *context, const char *origin, const struct title *title);

struct intake *intake_new(struct store *store, settled_fn *settled, void *context);
/* As batch_hurry(), for one that is new, and is to take one title. */
void intake_hurry(struct intake *intake, u64 bytes);
/* Copies a title to the disks. It is settled by this call or a later one, unless this fails. */
int intake_add(struct intake *intake, const struct ingest *ingest);
/* The same for the bundles of a package, its index first. All are settled by this call, or none. */
int intake_add_package(struct intake *intake, const struct ingest *ingests, u32 count);
/* Settles all that it has taken. */
void intake_commit(struct intake *intake);
/* It commits first. */
void intake_free(struct intake *intake);

#endif

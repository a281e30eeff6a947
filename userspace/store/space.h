/* SPDX-License-Identifier: GPL-2.0 */
/* Who has which blocks of the disks. All that changes this runs inside a transaction. */
#ifndef STORE_SPACE_H
#define STORE_SPACE_H

#include "model/filling.h"
#include "store/store.h"

#define DESCRIPTOR_COPIES (MAX_PARITIES + 1)
/* Of each copy of a descriptor. So many fit in a slot or a page, beside the longest name. */
#define MAX_DESCRIPTOR_SPANS 350

enum space_use { USE_DATA, USE_DESCRIPTOR, USE_JOURNAL };

/* In blocks. */
struct disk_space {
	u64 size, free; /* for titles */
	u64 free_for_descriptors; /* which is more, so that titles can move off a full disk */
	bool has_titles;
};

/* One way for each format. */
struct space_ops {
	int (*measure)(const struct store *store, u32 disk, struct disk_space *space);
	/* Gives @share its spans. */
	int (*take)(const struct store *store, s64 id, enum space_use use, u32 disk,
		    struct share *share);
	/* Takes the very spans that @share has. */
	int (*claim)(const struct store *store, s64 id, enum space_use use, u32 disk,
		     const struct share *share);
	/* Appends what the title has to a share for each disk. In format 1 that is whole strides. */
	int (*list)(const struct store *store, s64 id, enum space_use use, struct share *shares);
	/* Frees all that the title has. */
	int (*release)(const struct store *store, s64 id);
	/* The block after the last that is used. */
	int (*end_of_used)(const struct store *store, u32 disk, u64 *end);
};

extern const struct space_ops space_of_strides, space_of_extents;

static inline const struct space_ops *space_of(const struct store *store)
{
	return store_has_slots(store) ? &space_of_strides : &space_of_extents;
}

/* Records a disk's label, whether it is new or takes the place of one of another size. */
int space_put_disk(sqlite3 *db, const struct label *label);
/* A disk that is leaving has none. */
int space_room(const struct store *store, struct room *room);
/* Gives each disk's share its spans. */
int space_take_data(const struct store *store, s64 id, struct share *shares);
/* Takes room for the copies of a descriptor, in the partition of @first_disk. */
int space_take_descriptor(const struct store *store, s64 id, u32 first_disk, size_t bytes);
/* What a title takes of all the disks, with its copies and its descriptor's. */
int space_of_title(const struct store *store, s64 id, u64 *bytes);

/* The rest is for format 2 alone. This makes @shares the title's data, and frees or takes nothing. */
int space_hand_over(const struct store *store, s64 id, const struct share *shares);
/* The fewest blocks that hold what titles have of a disk, and the journal at its longest. */
int space_least_blocks(const struct store *store, u32 disk, u64 *blocks);
/* Returns whether a title has any of its data or its descriptor on a disk that is leaving. */
int space_is_leaving(const struct store *store, s64 id);
/* Each disk's blocks of the titles that were spread over fewer disks than the array has now. */
int space_of_unmoved(const struct store *store, u64 *blocks);
/* Each disk's blocks of the titles that have been removed, and are not free yet. */
int space_of_removed(const struct store *store, u64 *blocks);
/* Gives @shares the spans that they would get now, and takes none. Returns 0 if they do not fit. */
int space_preview(const struct store *store, struct share *shares, u32 nr_disks);
/* Appends the titles of at least that size that have data on @disk, from its outside inward. */
int space_select_outermost(const struct store *store, u32 disk, u64 least_blocks,
			   struct id_list *ids);
int space_own(sqlite3 *db, s64 id, enum space_use use, u32 disk, u64 position,
	      const struct span *span);

#endif

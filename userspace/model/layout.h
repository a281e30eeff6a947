/* SPDX-License-Identifier: GPL-2.0 */
/* Laying a title out on an array: its partition, its striping and its redundancy. */
#ifndef MODEL_LAYOUT_H
#define MODEL_LAYOUT_H

#include "model/demand.h"
#include "model/filling.h"
#include "model/striping.h"

#define DEFAULT_POPULARITY 1
#define MAX_POPULARITY 1e9

/* By the first disk of each partition. */
struct partition_loads {
	double popularity[MAX_DISKS]; /* of the titles that it has */
	bool full[MAX_DISKS];
};

/* The partition that would be least busy for its speed, of those that are not full, if any. */
struct disk_range layout_choose_partition(const struct costing *costing, u32 round_ms,
					  const struct partition_loads *loads,
					  const struct sequence *sequence, double popularity);

/* Fails if titles cannot have @striping on such an array. */
int layout_check(struct striping striping, const struct geometry *geometry,
		 const struct redundancy *redundancy);
/*
 * For title number @id, as striping_lay_out() does, and with its redundancy. Replaces "auto" by its
 * choice. With no @room, the disks are shared by speed alone and may be of any size.
 */
int layout_title(struct descriptor *desc, const struct sequence *sequence,
		 const struct geometry *geometry, const struct costing *costing,
		 struct striping *striping, struct disk_range disks, const struct room *room,
		 u64 id);
/* How titles of @round_bytes share @disks by speed under @striping. */
void layout_mix(struct mix *mix, const struct geometry *geometry, const struct costing *costing,
		struct striping striping, struct disk_range disks, u64 round_bytes);
/* For such titles, the part of each disk's time that is left when another of its partition has none. */
void layout_unused_time(const struct geometry *geometry, const struct costing *costing,
			struct striping striping, u32 round_bytes, double *unused);

/* What STRIPING_AUTO comes to. */
struct striping layout_automatic(const struct geometry *geometry, bool has_parity);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Choosing which of a disk's strides a title gets. */
#ifndef MODEL_STRIDES_H
#define MODEL_STRIDES_H

#include "model/profile.h"
#include "model/share.h"

struct stride_map {
	u64 *taken; /* a bit for each stride */
	u32 first, end; /* the strides that may hold data */
	u32 free;
};

/* A NULL @text leaves @bytes alone. */
int strides_parse(const char *text, u64 *bytes);
u64 strides_default_bytes(const struct profile *profiles, u32 nr_disks, u32 round_ms);

/* The @index-th of a series from 0 to 1, of which any run is spread evenly. @seed picks the series. */
double strides_spread(u64 seed, u64 index);
/* Where a title would like its @index-th stride on a disk. */
u32 strides_wanted(u32 first, u32 end, u64 seed, u32 index);

void stride_map_init(struct stride_map *map, u32 first, u32 end);
void stride_map_free(struct stride_map *map);
void stride_map_take(struct stride_map *map, u32 stride);
/* Gives @share strides until it lacks nothing, or @map is full. @seed varies the choice. */
void stride_map_allocate(struct stride_map *map, struct share *share, u32 stride_blocks, u64 seed);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Choosing which of a disk's strides a title gets. */
#ifndef MODEL_STRIDES_H
#define MODEL_STRIDES_H

#include "model/profile.h"

struct stride_map {
	u64 *taken; /* a bit for each stride */
	u32 first, end; /* the strides that may hold data */
	u32 free;
};

/* A NULL @text leaves @bytes alone. */
int strides_parse(const char *text, u64 *bytes);
u64 strides_default_bytes(const struct profile *profiles, u32 nr_disks, u32 round_ms);

void stride_map_init(struct stride_map *map, u32 first, u32 end);
void stride_map_free(struct stride_map *map);
void stride_map_take(struct stride_map *map, u32 stride);
/* @map must have @count free. @seed varies the choice from title to title. */
u32 *stride_map_allocate(struct stride_map *map, u32 count, u64 seed);

#endif

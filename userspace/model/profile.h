/* SPDX-License-Identifier: GPL-2.0 */
/* How fast a disk is. */
#ifndef MODEL_PROFILE_H
#define MODEL_PROFILE_H

#include "base/record.h"

#define MAX_ZONES 40
#define PROFILE_NAME_BYTES 32
#define MODEL_HELP "a model such as nearline or cheetah, or a profile's file"

struct zone {
	u64 first_byte;
	u64 bytes_per_s;
};

/* A seek over a fraction x of the disk takes track + (full - track) * sqrt(x). */
struct profile {
	char name[PROFILE_NAME_BYTES];
	u64 bytes;
	u32 track_seek_ns;
	u32 full_seek_ns;
	u32 revolution_ns;
	u32 nr_zones;
	struct zone zones[MAX_ZONES];
};

/* @drive_bytes stretches the model over a drive of that size; zero keeps its own. */
int profile_from_model(struct profile *profile, const char *name, u64 drive_bytes);
void profile_narrow(struct profile *profile, u64 first_byte, u64 bytes);

u64 profile_slowest_rate(const struct profile *profile, u64 first_byte, u64 bytes);
u64 profile_min_rate(const struct profile *profile);
u64 profile_max_rate(const struct profile *profile);
/* Of reading the whole disk. */
u64 profile_mean_rate(const struct profile *profile);
/* A seek over @fraction of the disk, and half a revolution. */
double profile_access_ns(const struct profile *profile, double fraction);
u32 profile_typical_access_ns(const struct profile *profile);

void profile_encode(const struct profile *profile, struct record_writer *writer);
bool profile_decode(struct profile *profile, struct record_reader *reader);

#endif

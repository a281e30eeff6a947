// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "base/error.h"
#include "base/units.h"
#include "model/profile.h"

/* The mean of sqrt(|x - y|) over two random tracks. */
#define MEAN_ROOT_DISTANCE (8.0 / 15)

/* The paper on unlike disks counts in powers of two. */
#define MIB_IN_MB 1.048576

enum { CHEETAH, NEARLINE, CHEETAH_HALF, CHEETAH_2Y, CHEETAH_5Y, PD425S, ST31200W, ST32171W };

static const char *const model_names[] = { "cheetah",	 "nearline",   "cheetah-half",
					   "cheetah-2y", "cheetah-5y", "pd425s",
					   "st31200w",	 "st32171w",   NULL };

static const struct model {
	double bytes, inner_mb_per_s, outer_mb_per_s, track_seek_ms, full_seek_ms, mean_rotation_ms;
	u32 zones;
} models[] = {
	[CHEETAH] = { 4.55e9, 11.3, 16.8, 0.98, 18.2, 2.99, 7 },
	[NEARLINE] = { 16e12, 130, 275, 0.4, 17, 4.16, 32 },
	[CHEETAH_HALF] = { 4.55e9, 5.65, 8.4, 0.98, 18.2, 2.99, 7 },
	/* The striping paper's forecasts, which give the slowest rate alone. */
	[CHEETAH_2Y] = { 4.55e9, 19.10, 19.10, 0.76, 10.74, 2.38, 1 },
	[CHEETAH_5Y] = { 4.55e9, 41.92, 41.92, 0.51, 4.91, 1.70, 1 },
	/* Two track seeks are fitted: to 15.6 and 9.3 ms for an access, at 60 in a sweep. */
	[PD425S] = { 0.406 * GIB, 1.64 * MIB_IN_MB, 1.64 * MIB_IN_MB, 4.33, 27, 8.34, 1 },
	[ST31200W] = { 1.006 * GIB, 3.47 * MIB_IN_MB, 3.47 * MIB_IN_MB, 3.5, 21, 5.56, 1 },
	[ST32171W] = { 2.061 * GIB, 7.96 * MIB_IN_MB, 7.96 * MIB_IN_MB, 3.08, 19, 4.17, 1 },
};

int profile_from_model(struct profile *profile, const char *name, u64 drive_bytes)
{
	const struct model *model;
	double rate_sum = 0, passed = 0;
	u32 index = 0;

	if (parse_choice("the disk model", name, model_names, &index))
		return -1;
	model = &models[index];
	*profile = (struct profile){
		.bytes = drive_bytes ?: (u64)model->bytes,
		.track_seek_ns = lround(model->track_seek_ms * NS_PER_MS),
		.full_seek_ns = lround(model->full_seek_ms * NS_PER_MS),
		.revolution_ns = lround(2 * model->mean_rotation_ms * NS_PER_MS),
		.nr_zones = model->zones,
	};
	strncpy(profile->name, model_names[index], sizeof(profile->name) - 1);

	/* Zones are equally wide, so each holds bytes in proportion to its rate. */
	for (u32 i = 0; i < model->zones; i++) {
		double inward = i / MAX(model->zones - 1.0, 1.0);
		double rate = model->outer_mb_per_s * (1 - inward) + model->inner_mb_per_s * inward;

		profile->zones[i].bytes_per_s = llround(rate * 1e6);
		rate_sum += (double)profile->zones[i].bytes_per_s;
	}
	for (u32 i = 0; i < model->zones; i++) {
		profile->zones[i].first_byte = (u64)((double)profile->bytes * passed / rate_sum);
		passed += (double)profile->zones[i].bytes_per_s;
	}
	return 0;
}

/* Turns a drive's profile into that of one of its partitions. */
void profile_narrow(struct profile *profile, u64 first_byte, u64 bytes)
{
	u32 kept = 0;

	for (u32 i = 0; i < profile->nr_zones; i++) {
		struct zone zone = profile->zones[i];

		if (zone.first_byte >= first_byte + bytes)
			break;
		if (zone.first_byte <= first_byte)
			kept = 0;
		zone.first_byte -= MIN(zone.first_byte, first_byte);
		profile->zones[kept++] = zone;
	}
	profile->nr_zones = kept;
	profile->bytes = bytes;
}

u64 profile_slowest_rate(const struct profile *profile, u64 first_byte, u64 bytes)
{
	u64 slowest = profile->zones[0].bytes_per_s;

	for (u32 i = 1; i < profile->nr_zones; i++) {
		const struct zone *zone = &profile->zones[i];

		if (zone->first_byte >= first_byte + bytes)
			break;
		if (zone->first_byte <= first_byte || zone->bytes_per_s < slowest)
			slowest = zone->bytes_per_s;
	}
	return slowest;
}

u64 profile_min_rate(const struct profile *profile)
{
	return profile_slowest_rate(profile, 0, profile->bytes);
}

u64 profile_max_rate(const struct profile *profile)
{
	u64 fastest = 0;

	for (u32 i = 0; i < profile->nr_zones; i++)
		fastest = MAX(fastest, profile->zones[i].bytes_per_s);
	return fastest;
}

u64 profile_mean_rate(const struct profile *profile)
{
	double seconds = 0;

	for (u32 i = 0; i < profile->nr_zones; i++) {
		u64 end = i + 1 < profile->nr_zones ? profile->zones[i + 1].first_byte :
						      profile->bytes;

		seconds += fdim((double)end, (double)profile->zones[i].first_byte) /
			   (double)profile->zones[i].bytes_per_s;
	}
	return seconds ? MAX(llround((double)profile->bytes / seconds), 1) :
			 profile->zones[0].bytes_per_s;
}

double profile_access_ns(const struct profile *profile, double fraction)
{
	return profile->track_seek_ns +
	       (profile->full_seek_ns - profile->track_seek_ns) * sqrt(fraction) +
	       profile->revolution_ns / 2.0;
}

u32 profile_typical_access_ns(const struct profile *profile)
{
	return (u32)MIN(profile_access_ns(profile, MEAN_ROOT_DISTANCE * MEAN_ROOT_DISTANCE),
			NS_PER_S);
}

void profile_encode(const struct profile *profile, struct record_writer *writer)
{
	record_put_string(writer, profile->name);
	record_put_u64(writer, profile->bytes);
	record_put_u32(writer, profile->track_seek_ns);
	record_put_u32(writer, profile->full_seek_ns);
	record_put_u32(writer, profile->revolution_ns);
	record_put_u32(writer, profile->nr_zones);
	for (u32 i = 0; i < profile->nr_zones; i++) {
		record_put_u64(writer, profile->zones[i].first_byte);
		record_put_u64(writer, profile->zones[i].bytes_per_s);
	}
}

bool profile_decode(struct profile *profile, struct record_reader *reader)
{
	record_get_string(reader, profile->name, sizeof(profile->name));
	profile->bytes = record_get_u64(reader);
	profile->track_seek_ns = record_get_u32(reader);
	profile->full_seek_ns = record_get_u32(reader);
	profile->revolution_ns = record_get_u32(reader);
	profile->nr_zones = record_get_u32(reader);
	if (!profile->nr_zones || profile->nr_zones > MAX_ZONES)
		return false;
	for (u32 i = 0; i < profile->nr_zones; i++) {
		struct zone *zone = &profile->zones[i];

		zone->first_byte = record_get_u64(reader);
		zone->bytes_per_s = record_get_u64(reader);
		if (!zone->bytes_per_s || (i && zone->first_byte < zone[-1].first_byte))
			return false;
	}
	return profile->track_seek_ns <= profile->full_seek_ns && !reader->overrun;
}

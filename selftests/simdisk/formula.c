// SPDX-License-Identifier: GPL-2.0
/* Drives that are made up from a few figures: even zones, and a seek that grows as a root. */
#include "simdisk.h"

/* Seek distances are fractions of the stroke with this many binary digits. */
#define STROKE_SHIFT 20
#define MAX_ZONES 32

struct model {
	const char *name;
	u64 bytes;
	bool second_arm;
	u32 zones;
	u32 inner_kb_per_s, outer_kb_per_s;
	u32 track_seek_ns, full_seek_ns;
	u32 revolution_ns;
	u32 read_ahead_ns;
};

struct zones {
	const struct model *model;
	u64 spiral_ns; /* of all that one arm reaches */
	struct {
		u64 first_byte, spiral_ns;
		u32 kb_per_s;
	} zone[MAX_ZONES];
};

static const struct model models[] = {
	{
		/* The datasheet's raw rates, as the papers have them. */
		.name = "cheetah",
		.bytes = 4550000000ULL,
		.zones = 7,
		.inner_kb_per_s = 11300,
		.outer_kb_per_s = 16800,
		.track_seek_ns = 980000,
		.full_seek_ns = 18200000,
		.revolution_ns = 5980000,
		.read_ahead_ns = 30000000, /* half a megabyte */
	},
	{
		.name = "cheetah-half",
		.bytes = 4550000000ULL,
		.zones = 7,
		.inner_kb_per_s = 5650,
		.outer_kb_per_s = 8400,
		.track_seek_ns = 980000,
		.full_seek_ns = 18200000,
		.revolution_ns = 5980000,
		.read_ahead_ns = 60000000,
	},
	{
		.name = "nearline",
		.bytes = 16000000000000ULL,
		.zones = 32,
		.inner_kb_per_s = 130000,
		.outer_kb_per_s = 275000,
		.track_seek_ns = 400000,
		.full_seek_ns = 17000000,
		.revolution_ns = 8320000,
		.read_ahead_ns = 16640000, /* two tracks */
	},
	{
		/* Two of the above in one case, each with half of the platters. */
		.name = "nearline-dual",
		.bytes = 16000000000000ULL,
		.second_arm = true,
		.zones = 32,
		.inner_kb_per_s = 130000,
		.outer_kb_per_s = 275000,
		.track_seek_ns = 400000,
		.full_seek_ns = 17000000,
		.revolution_ns = 8320000,
		.read_ahead_ns = 16640000,
	},
};

static u64 locate(const struct simdisk_geometry *geometry, u64 byte, bool end)
{
	const struct zones *zones = geometry->data;
	u32 i = zones->model->zones - 1;

	while (zones->zone[i].first_byte > byte)
		i--;
	return zones->zone[i].spiral_ns + mul_u64_u64_div_u64(byte - zones->zone[i].first_byte,
							      NSEC_PER_MSEC,
							      zones->zone[i].kb_per_s);
}

static u64 seek_ns(const struct simdisk_geometry *geometry, u64 from_ns, u64 to_ns)
{
	const struct zones *zones = geometry->data;
	const struct model *model = zones->model;
	u64 distance = max(to_ns, from_ns) - min(to_ns, from_ns);
	u64 root;

	if (to_ns / model->revolution_ns == from_ns / model->revolution_ns)
		return 0;
	root = int_sqrt64(
		mul_u64_u64_div_u64(distance, 1ULL << 2 * STROKE_SHIFT, zones->spiral_ns));
	return model->track_seek_ns +
	       ((model->full_seek_ns - model->track_seek_ns) * root >> STROKE_SHIFT);
}

/* Zones have equally many tracks, so each takes the same time to read. */
static void lay_out(struct zones *zones, const struct model *model, u64 arm_bytes)
{
	u32 spread = model->outer_kb_per_s - model->inner_kb_per_s;
	u64 byte = 0, zone_ns;
	u32 i;

	zones->model = model;
	zones->spiral_ns = mul_u64_u64_div_u64(arm_bytes, 2 * NSEC_PER_MSEC,
					       model->inner_kb_per_s + model->outer_kb_per_s);
	zone_ns = zones->spiral_ns / model->zones;
	for (i = 0; i < model->zones; i++) {
		zones->zone[i].first_byte = byte;
		zones->zone[i].spiral_ns = i * zone_ns;
		zones->zone[i].kb_per_s = model->outer_kb_per_s - spread * i / (model->zones - 1);
		byte += mul_u64_u64_div_u64(zone_ns, zones->zone[i].kb_per_s, NSEC_PER_MSEC);
	}
}

int simdisk_formula_load(struct simdisk_geometry *geometry, const char *name)
{
	const struct model *model = models;

	while (strcmp(model->name, name))
		if (++model == models + ARRAY_SIZE(models))
			return -ENOENT;
	*geometry = (struct simdisk_geometry){
		.arms = 1 + model->second_arm,
		.arm_bytes = model->bytes / (1 + model->second_arm),
		.revolution_ns = model->revolution_ns,
		.read_ahead_ns = model->read_ahead_ns,
		.locate = locate,
		.seek_ns = seek_ns,
		.data = kzalloc(sizeof(struct zones), GFP_KERNEL),
	};
	if (!geometry->data)
		return -ENOMEM;
	lay_out(geometry->data, model, geometry->arm_bytes);
	return 0;
}

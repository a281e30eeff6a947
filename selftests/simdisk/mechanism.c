// SPDX-License-Identifier: GPL-2.0
/* How long the arm and the platter take. */
#include "simdisk.h"

/* Seek distances are fractions of the stroke with this many binary digits. */
#define STROKE_SHIFT 20

static const struct simdisk_model models[] = {
	{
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
};

const struct simdisk_model *simdisk_model_find(const char *name, size_t length)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(models); i++)
		if (strlen(models[i].name) == length && !strncmp(models[i].name, name, length))
			return &models[i];
	return NULL;
}

/* Zones have equally many tracks, so each takes the same time to read. */
void simdisk_mechanism_init(struct simdisk_mechanism *mech, const struct simdisk_model *model)
{
	u32 spread = model->outer_kb_per_s - model->inner_kb_per_s;
	u64 byte = 0, zone_ns;
	u32 i;

	mech->model = model;
	mech->spiral_ns = mul_u64_u64_div_u64(model->bytes, 2 * NSEC_PER_MSEC,
					      model->inner_kb_per_s + model->outer_kb_per_s);
	zone_ns = mech->spiral_ns / model->zones;
	for (i = 0; i < model->zones; i++) {
		mech->zone[i].first_byte = byte;
		mech->zone[i].spiral_ns = i * zone_ns;
		mech->zone[i].kb_per_s = model->outer_kb_per_s - spread * i / (model->zones - 1);
		byte += mul_u64_u64_div_u64(zone_ns, mech->zone[i].kb_per_s, NSEC_PER_MSEC);
	}
}

u64 simdisk_mechanism_locate(const struct simdisk_mechanism *mech, u64 byte)
{
	u32 i = mech->model->zones - 1;

	while (mech->zone[i].first_byte > byte)
		i--;
	return mech->zone[i].spiral_ns + mul_u64_u64_div_u64(byte - mech->zone[i].first_byte,
							     NSEC_PER_MSEC, mech->zone[i].kb_per_s);
}

static u64 seek_ns(const struct simdisk_mechanism *mech, u64 to_ns)
{
	const struct simdisk_model *model = mech->model;
	u64 distance = max(to_ns, mech->head_ns) - min(to_ns, mech->head_ns);
	u64 root;

	if (to_ns / model->revolution_ns == mech->head_ns / model->revolution_ns)
		return 0;
	root = int_sqrt64(mul_u64_u64_div_u64(distance, 1ULL << 2 * STROKE_SHIFT, mech->spiral_ns));
	return model->track_seek_ns +
	       ((model->full_seek_ns - model->track_seek_ns) * root >> STROKE_SHIFT);
}

/*
 * When a transfer that is wanted at @now_ns starts to pass under the head.
 * For one that the drive has been reading ahead, that is in the past.
 */
u64 simdisk_mechanism_reach(const struct simdisk_mechanism *mech, u64 now_ns, u64 from_ns,
			    bool read)
{
	u32 revolution = mech->model->revolution_ns;
	u64 ready_ns;

	if (read && mech->reading_ahead && from_ns == mech->head_ns) {
		/* With its buffer full, the drive has let revolutions pass. */
		if (now_ns - mech->head_time_ns <= mech->model->read_ahead_ns)
			return mech->head_time_ns;
		ready_ns = now_ns - mech->model->read_ahead_ns;
	} else {
		ready_ns = now_ns + seek_ns(mech, from_ns);
	}
	return ready_ns + (from_ns % revolution + revolution - ready_ns % revolution) % revolution;
}

/* Moves the head through a transfer, and returns when that is over. */
u64 simdisk_mechanism_transfer(struct simdisk_mechanism *mech, u64 now_ns, u64 from_ns, u64 to_ns,
			       bool read)
{
	mech->head_time_ns = simdisk_mechanism_reach(mech, now_ns, from_ns, read) + to_ns - from_ns;
	mech->head_ns = to_ns;
	mech->reading_ahead = read;
	return max(now_ns, mech->head_time_ns);
}

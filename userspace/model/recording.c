// SPDX-License-Identifier: GPL-2.0
/*
 * A byte waits for the next seal, and for one more if it does not fill a block. Its segment is then
 * written, which takes at most as long again, since all that is admitted fits between two seals.
 * Then it waits for a commit of the journal, which all recordings share, and for the disks to take that.
 */
#include <math.h>

#include "model/layout.h"
#include "model/recording.h"
#include "model/stripe.h"

#define SEALS_OF_LOSS 3
#define COMMITTING_S 4
/* With this part more than its peak, a recording has caught up with a burst in so many times its length. */
#define CATCH_UP_PARTS 8
/* A fast recording's segment is spread over the disks, so that all of them write at once. */
#define MOST_PIECE_BYTES (2 * MIB)
/* The disks wait for each other after each segment, so only memory keeps those from being longer. */
#define SEGMENT_BYTES_PER_DISK (8 * MIB)
#define FEWEST_SEGMENT_DISKS 4
#define MOST_SEGMENT_DISKS 32
/* Besides its checksums, a segment's descriptor has about so much, and so much more for each unit. */
#define DESCRIPTOR_BYTES 320
#define DESCRIPTOR_UNIT_BYTES 24
/* A commit comes about once a second. It is a write or two of pages, and now and then the anchor. */
#define COMMIT_WRITES_PER_S 1.5
#define COMMIT_BYTES (64 * KIB)

u32 recording_seal_ms(u32 loss_s)
{
	return (loss_s - COMMITTING_S) * MS_PER_S / SEALS_OF_LOSS;
}

bool recording_terms_are_sound(const struct terms *terms)
{
	return terms->peak >= LEAST_PEAK && terms->peak <= MOST_PEAK &&
	       terms->seal_ms >= recording_seal_ms(LEAST_LOSS_S) &&
	       terms->seal_ms <= recording_seal_ms(MOST_LOSS_S);
}

u64 recording_reserved_rate(u64 peak)
{
	return peak + peak / CATCH_UP_PARTS;
}

struct striping recording_striping(const struct geometry *geometry)
{
	return (struct striping){ STRIPING_EQUAL,
				  MIN(geometry->stride_blocks, MOST_PIECE_BYTES / BLOCK_BYTES) };
}

u64 recording_most_segment_bytes(u32 disks)
{
	return MIN(MAX(disks, FEWEST_SEGMENT_DISKS), MOST_SEGMENT_DISKS) * SEGMENT_BYTES_PER_DISK;
}

static struct disk_range disks_of(const struct costing *costing, const struct terms *terms)
{
	return redundancy_partition(&costing->redundancy, costing->nr_disks, terms->first_disk);
}

static u64 bytes_per_seal(const struct terms *terms)
{
	return recording_reserved_rate(terms->peak) * terms->seal_ms / MS_PER_S;
}

u64 recording_segment_bytes(const struct costing *costing, const struct terms *terms)
{
	return MIN(bytes_per_seal(terms),
		   recording_most_segment_bytes(disks_of(costing, terms).count));
}

/* One segment, laid out as the recorder would, and what it costs if all of it were on one disk. */
struct sample {
	const struct costing *costing;
	u32 round_ms;
	struct descriptor desc;
};

static double write_ns(const struct sample *sample, u32 disk)
{
	const struct costing *costing = sample->costing;
	const struct profile *profile = &costing->profiles[disk];
	u64 ns = 0,
	    descriptor_bytes = DESCRIPTOR_BYTES + descriptor_checksums(&sample->desc) * sizeof(u32);
	struct stripe stripe;

	for (u32 i = 0; i < stripe_count(&sample->desc); i++) {
		stripe_get(&stripe, &sample->desc, i);
		descriptor_bytes += (u64)stripe.width * DESCRIPTOR_UNIT_BYTES;
		for (u32 unit = 0; unit < stripe.width; unit++)
			ns += cost_write_ns(profile, costing->accounting, sample->round_ms,
					    stripe.units[unit].blocks * BLOCK_BYTES);
	}
	if (descriptor_bytes > MAX_INLINE_BYTES)
		ns += redundancy_descriptor_copies(&costing->redundancy) *
		      cost_write_ns(profile, costing->accounting, sample->round_ms, BLOCK_BYTES);
	return (double)ns;
}

static double watch_ns(const struct sample *sample, u32 disk)
{
	const struct costing *costing = sample->costing;
	u64 ns = 0;

	for (u32 i = 0; i < sample->desc.nr_pieces; i++)
		ns += cost_lone_read_ns(&costing->profiles[disk], costing->accounting,
					sample->desc.pieces[i].blocks * BLOCK_BYTES);
	return (double)ns * costing_failure_load(costing, disk);
}

/* Disks are given data by their speed while they have room, and by their size as they fill. */
static void share_out(const struct costing *costing, struct disk_range disks, double *parts)
{
	double speeds = 0, sizes = 0;

	for_each_disk(disk, disks) {
		parts[disk] = !redundancy_is_gone(&costing->redundancy, disk);
		speeds += parts[disk] * (double)profile_mean_rate(&costing->profiles[disk]);
		sizes += parts[disk] * (double)costing->profiles[disk].bytes;
	}
	for_each_disk(disk, disks)
		parts[disk] *= fmax((double)profile_mean_rate(&costing->profiles[disk]) / speeds,
				    (double)costing->profiles[disk].bytes / sizes);
}

static void price(const struct costing *costing, const struct geometry *geometry,
		  const struct terms *terms, double (*segment_ns)(const struct sample *, u32 disk),
		  u32 *disk_us)
{
	u64 bytes = recording_segment_bytes(costing, terms);
	double segments =
		(double)bytes_per_seal(terms) / (double)bytes * geometry->round_ms / terms->seal_ms;
	struct striping striping = recording_striping(geometry);
	struct sequence sequence = sequence_even(bytes, striping.grain * BLOCK_BYTES);
	struct disk_range disks = disks_of(costing, terms);
	struct sample sample = { costing, geometry->round_ms };
	bool lies = !layout_title(&sample.desc, &sequence, geometry, costing, &striping, disks,
				  NULL, 0);
	double parts[MAX_DISKS];

	memset(disk_us, 0, costing->nr_disks * sizeof(*disk_us));
	share_out(costing, disks, parts);
	for_each_disk(disk, disks)
		disk_us[disk] = (u32)ceil(
			fmin(lies ? segments * parts[disk] * segment_ns(&sample, disk) / NS_PER_US :
				    INFINITY,
			     INT32_MAX));
	descriptor_free(&sample.desc);
	free(sequence.round_bytes);
}

void recording_write_us(const struct costing *costing, const struct geometry *geometry,
			const struct terms *terms, u32 *disk_us)
{
	price(costing, geometry, terms, write_ns, disk_us);
}

void recording_watch_us(const struct costing *costing, const struct geometry *geometry,
			const struct terms *terms, u32 *disk_us)
{
	price(costing, geometry, terms, watch_ns, disk_us);
}

void recording_commit_us(const struct costing *costing, const struct geometry *geometry,
			 u32 *disk_us)
{
	double writes = COMMIT_WRITES_PER_S * geometry->round_ms / MS_PER_S;

	for (u32 disk = 0; disk < costing->nr_disks; disk++) {
		u64 ns = cost_write_ns(&costing->profiles[disk], costing->accounting,
				       geometry->round_ms, COMMIT_BYTES);

		disk_us[disk] = redundancy_is_gone(&costing->redundancy, disk) ?
					0 :
					(u32)(writes * (double)ns / NS_PER_US);
	}
}

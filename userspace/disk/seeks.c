// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <time.h>

#include "disk/seeks.h"
#include "model/cost.h"

#define SHORT_SEEKS 2000
#define FULL_SEEKS 200
#define CACHED_READS 15
/* Short seeks are of so many tracks, taking a track as 10 ms of reading. */
#define TRACKS_PER_S 100
#define LEAST_TRACKS 4
#define MOST_TRACKS 68
/* Full seeks go between bands of this part of the disk at either end. */
#define BANDS 400
/* Samples beyond these quantiles may be cache hits or retries. */
#define LOW 0.01
#define HIGH 0.9
#define MOST_ARMS 8
/* With one arm, an access across the disk takes longer than one across half. With two, far less. */
#define TRIAL_SEEKS 24
#define TWO_ARMS_RATIO 0.75

/* The part of the device that one arm reaches. */
struct stroke {
	double first_byte, bytes;
};

/* What the host adds to a read: the whole time of one that the drive has read ahead. */
static double overhead_ns(struct stopwatch *watch)
{
	double times[CACHED_READS];

	for (u32 i = 0; i < CACHED_READS; i++) {
		stopwatch_read(watch, (double)(i * PAGE_BYTES), PAGE_BYTES);
		nanosleep(&(struct timespec){ .tv_nsec = 2 * NS_PER_MS }, NULL);
		watch->last_ns = monotonic_ns();
		times[i] = stopwatch_read(watch, (double)((i + 1) * PAGE_BYTES), PAGE_BYTES);
	}
	return quantile(times, CACHED_READS, 0.5);
}

/* The time of a read, less that of its transfer. */
static double access_ns(struct stopwatch *watch, const struct profile *profile, double offset)
{
	return stopwatch_read(watch, offset, PAGE_BYTES) -
	       (double)(PAGE_BYTES * NS_PER_S) /
		       (double)profile_slowest_rate(profile, (u64)offset, PAGE_BYTES);
}

/* Backwards, so that the drive has not read ahead. @roots gets each seek's sqrt(x). */
static void sample_short_seeks(struct stopwatch *watch, const struct profile *profile,
			       double *times, double *roots)
{
	double bytes = (double)profile->bytes, rate = (double)profile->zones[0].bytes_per_s;
	double track = MIN(rate / TRACKS_PER_S, bytes / 4 / MOST_TRACKS), place = 0;

	for (u32 i = 0; i < SHORT_SEEKS; i++) {
		double distance = track * (LEAST_TRACKS + (MOST_TRACKS - LEAST_TRACKS) *
								  random_fraction(&watch->random));

		if (place < distance) {
			place = bytes / 3 + track * random_fraction(&watch->random);
			stopwatch_read(watch, place, PAGE_BYTES);
		}
		place -= distance;
		times[i] = access_ns(watch, profile, place);
		roots[i] = sqrt(distance / bytes * (double)profile_mean_rate(profile) / rate);
	}
}

/* To and fro between the ends of @stroke. */
static void sample_full_seeks(struct stopwatch *watch, const struct profile *profile,
			      struct stroke stroke, double *times, u32 count)
{
	double end = stroke.first_byte + stroke.bytes - PAGE_BYTES;

	stopwatch_read(watch, end, PAGE_BYTES);
	for (u32 i = 0; i < count; i++) {
		double within =
			random_fraction(&watch->random) * (stroke.bytes - PAGE_BYTES) / BANDS;

		times[i] = access_ns(watch, profile,
				     i % 2 ? end - within : stroke.first_byte + within);
	}
}

/* Adds what lies within the device, which may be a partition, of a range of the drive. */
static u32 add_stroke(const struct device *device, u64 first_byte, u64 bytes, struct stroke *stroke)
{
	u64 start = MAX(first_byte, device->offset_bytes);
	u64 end = MIN(first_byte + bytes, device->offset_bytes + device->bytes);

	if (end < start + PAGE_BYTES)
		return 0;
	*stroke = (struct stroke){ (double)(start - device->offset_bytes), (double)(end - start) };
	return 1;
}

static u64 range_setting(const struct device *device, u32 range, const char *name)
{
	char *path = format_string("queue/independent_access_ranges/%u/%s", range, name);
	u64 bytes = device_setting(device, path) * SECTOR_BYTES;

	free(path);
	return bytes;
}

static double trial_access_ns(struct stopwatch *watch, const struct profile *profile,
			      struct stroke stroke)
{
	double times[TRIAL_SEEKS];

	sample_full_seeks(watch, profile, stroke, times, TRIAL_SEEKS);
	return quantile(times, TRIAL_SEEKS, 0.5);
}

/* Not every adapter passes on what the drive says of its arms, so the halves are tried too. */
static u32 find_strokes(struct stopwatch *watch, const struct profile *profile,
			struct stroke strokes[MOST_ARMS])
{
	const struct device *device = watch->device;
	struct stroke whole = { 0, (double)device->bytes };
	u64 half = device->drive_bytes / 2;
	u32 count = 0;

	for (u32 i = 0; i < MOST_ARMS; i++)
		count += add_stroke(device, range_setting(device, i, "sector"),
				    range_setting(device, i, "nr_sectors"), &strokes[count]);
	if (count)
		return count;
	count = add_stroke(device, 0, half, strokes);
	count += add_stroke(device, half, half, &strokes[count]);
	if (count == 2 &&
	    trial_access_ns(watch, profile, whole) <
		    TWO_ARMS_RATIO * trial_access_ns(watch, profile,
						     strokes[strokes[1].bytes > strokes[0].bytes]))
		return count;
	strokes[0] = whole;
	return 1;
}

/*
 * Where @values begin, if they are spread evenly over @width. A quantile is too coarse beside a
 * short seek, so it only tells the cache hits from the least of the others.
 */
static double lower_edge(double *values, u32 count, double width)
{
	double too_quick = quantile(values, count, LOW) - 2 * LOW * width;
	u32 least = 0;

	while (values[least] < too_quick)
		least++;
	return values[least] - width / (count + 1);
}

/*
 * An access is a seek and then a wait that is spread evenly over one revolution.
 * So the width of the spread gives the revolution, and its lower edge the seek.
 */
u32 seeks_measure(struct stopwatch *watch, struct profile *profile)
{
	double overhead = overhead_ns(watch), revolution = 0, track = 0, full = 0;
	double shorts[SHORT_SEEKS], roots[SHORT_SEEKS], fulls[MOST_ARMS][FULL_SEEKS],
		rest[SHORT_SEEKS];
	struct stroke strokes[MOST_ARMS];
	u32 arms = find_strokes(watch, profile, strokes);

	sample_short_seeks(watch, profile, shorts, roots);
	for (u32 arm = 0; arm < arms; arm++)
		sample_full_seeks(watch, profile, strokes[arm], fulls[arm], FULL_SEEKS);
	/* The short seeks' own lengths depend on the result, so it is refined. */
	for (int pass = 0; pass < 3; pass++) {
		for (u32 i = 0; i < SHORT_SEEKS; i++)
			rest[i] = shorts[i] - (full - track) * roots[i];
		revolution =
			(quantile(rest, SHORT_SEEKS, HIGH) - quantile(rest, SHORT_SEEKS, LOW)) /
			(HIGH - LOW);
		track = fdim(lower_edge(rest, SHORT_SEEKS, revolution), overhead);
		full = track;
		for (u32 arm = 0; arm < arms; arm++)
			full = fmax(full,
				    lower_edge(fulls[arm], FULL_SEEKS, revolution) - overhead);
	}
	profile->track_seek_ns = (u32)MIN(track, NS_PER_S);
	profile->full_seek_ns = (u32)MIN(cost_one_arm_seek_ns(track, full, arms), NS_PER_S);
	profile->revolution_ns = (u32)MIN(revolution, NS_PER_S);
	return arms;
}

void seeks_measure_latency(struct stopwatch *watch, struct profile *profile)
{
	double times[FULL_SEEKS];

	sample_full_seeks(watch, profile, (struct stroke){ 0, (double)profile->bytes }, times,
			  FULL_SEEKS);
	profile->track_seek_ns = (u32)MIN(fdim(quantile(times, FULL_SEEKS, HIGH), 0), NS_PER_S);
	profile->full_seek_ns = profile->track_seek_ns;
}

// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <time.h>

#include "base/error.h"
#include "base/random.h"
#include "base/units.h"
#include "disk/calibrate.h"
#include "disk/profile_file.h"

#define PAGE_BYTES (4 * KIB)
#define LEAST_DISK_BYTES (8 * MIB)

/* A rate is timed over several tracks, after a read that brings the arm there. */
#define RATE_WINDOW_NS (60 * NS_PER_MS)
#define LEAD_IN_BYTES (128 * KIB)
#define FIRST_WINDOW_BYTES MIB
#define MOST_WINDOW_BYTES (32 * MIB)
#define RATE_PLACES 49
/* Rates closer than this are one zone's. A larger step is narrowed down by bisection. */
#define SAME_RATE 0.012
#define LARGE_STEP 0.025
#define BISECTIONS 4
#define MOST_SAMPLES (RATE_PLACES * (BISECTIONS + 1))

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

struct bench {
	const struct device *device;
	u8 *buffer;
	u64 most_window_bytes;
	u64 last_ns; /* when the last read ended */
	struct random random; /* a regular pattern of places could keep step with the tracks */
	int err;
};

/* The time since the last read ended. After an error it reads no more. */
static double timed_read(struct bench *bench, double offset, u64 bytes)
{
	u64 before_ns = bench->last_ns;

	bench->err = bench->err ?:
				  device_read(bench->device, bench->buffer, bytes,
					      (u64)offset / PAGE_BYTES * PAGE_BYTES);
	bench->last_ns = monotonic_ns();
	return (double)MAX(bench->last_ns - before_ns, 1);
}

static u64 rate_at(struct bench *bench, u64 byte, u64 guess)
{
	u64 window = MIN(round_up(guess * RATE_WINDOW_NS / NS_PER_S + 1, PAGE_BYTES),
			 bench->most_window_bytes);
	u64 start = MIN(byte, bench->device->bytes - window - LEAD_IN_BYTES);

	timed_read(bench, (double)start, LEAD_IN_BYTES);
	return (u64)((double)window * NS_PER_S / timed_read(bench, (double)(start + LEAD_IN_BYTES), window)) ?:
		       1;
}

static double gap(u64 rate, u64 other)
{
	return (double)MAX(rate, other) / (double)MIN(rate, other) - 1;
}

static int by_place(const void *a, const void *b)
{
	u64 first = ((const struct zone *)a)->first_byte,
	    second = ((const struct zone *)b)->first_byte;

	return (first > second) - (first < second);
}

static u32 sample_rates(struct bench *bench, struct zone *samples)
{
	u64 rate = rate_at(bench, bench->device->bytes / 2,
			   FIRST_WINDOW_BYTES * NS_PER_S / RATE_WINDOW_NS);
	u32 count = RATE_PLACES;

	for (u32 i = 0; i < RATE_PLACES; i++) {
		samples[i].first_byte = bench->device->bytes / (RATE_PLACES - 1) * i;
		rate = rate_at(bench, samples[i].first_byte, rate);
		samples[i].bytes_per_s = rate;
	}
	for (u32 i = 1; i < RATE_PLACES; i++) {
		struct zone low = samples[i - 1], high = samples[i];

		for (int step = 0;
		     step < BISECTIONS && gap(low.bytes_per_s, high.bytes_per_s) > LARGE_STEP;
		     step++) {
			struct zone *middle = &samples[count++];

			middle->first_byte =
				low.first_byte + (high.first_byte - low.first_byte) / 2;
			middle->bytes_per_s = rate_at(bench, middle->first_byte, high.bytes_per_s);
			*(gap(middle->bytes_per_s, low.bytes_per_s) <
					  gap(middle->bytes_per_s, high.bytes_per_s) ?
				  &low :
				  &high) = *middle;
		}
	}
	qsort(samples, count, sizeof(*samples), by_place);
	return count;
}

/* Between two samples, and wherever they are joined, the slower rate holds. Too many make none. */
static void make_zones(struct profile *profile, const struct zone *samples, u32 count,
		       double tolerance)
{
	u64 fastest = 0;

	profile->nr_zones = 0;
	for (u32 i = 0; i + 1 < count; i++) {
		u64 rate = MIN(samples[i].bytes_per_s, samples[i + 1].bytes_per_s);
		struct zone *zone = &profile->zones[profile->nr_zones - !!profile->nr_zones];

		if (i && gap(MAX(fastest, rate), MIN(zone->bytes_per_s, rate)) <= tolerance) {
			zone->bytes_per_s = MIN(zone->bytes_per_s, rate);
			fastest = MAX(fastest, rate);
		} else if (profile->nr_zones < MAX_ZONES) {
			profile->zones[profile->nr_zones++] =
				(struct zone){ samples[i].first_byte, rate };
			fastest = rate;
		} else {
			profile->nr_zones = 0;
			return;
		}
	}
}

static void measure_zones(struct bench *bench, struct profile *profile)
{
	struct zone samples[MOST_SAMPLES];
	u32 count = sample_rates(bench, samples);

	for (int widened = 0; !profile->nr_zones; widened++)
		make_zones(profile, samples, count, ldexp(SAME_RATE, widened));
}

static double quantile(double *values, u32 count, double fraction)
{
	sort_numbers(values, count);
	return values[lround(fraction * (count - 1))];
}

/* What the host adds to a read: the whole time of one that the drive has read ahead. */
static double overhead_ns(struct bench *bench)
{
	double times[CACHED_READS];

	for (u32 i = 0; i < CACHED_READS; i++) {
		timed_read(bench, (double)(i * PAGE_BYTES), PAGE_BYTES);
		nanosleep(&(struct timespec){ .tv_nsec = 2 * NS_PER_MS }, NULL);
		bench->last_ns = monotonic_ns();
		times[i] = timed_read(bench, (double)((i + 1) * PAGE_BYTES), PAGE_BYTES);
	}
	return quantile(times, CACHED_READS, 0.5);
}

/* The time of a read, less that of its transfer. */
static double access_ns(struct bench *bench, const struct profile *profile, double offset)
{
	return timed_read(bench, offset, PAGE_BYTES) -
	       (double)(PAGE_BYTES * NS_PER_S) /
		       (double)profile_slowest_rate(profile, (u64)offset, PAGE_BYTES);
}

/* Backwards, so that the drive has not read ahead. @roots gets each seek's sqrt(x). */
static void sample_short_seeks(struct bench *bench, const struct profile *profile, double *times,
			       double *roots)
{
	double bytes = (double)profile->bytes, rate = (double)profile->zones[0].bytes_per_s;
	double track = MIN(rate / TRACKS_PER_S, bytes / 4 / MOST_TRACKS), place = 0;

	for (u32 i = 0; i < SHORT_SEEKS; i++) {
		double distance = track * (LEAST_TRACKS + (MOST_TRACKS - LEAST_TRACKS) *
								  random_fraction(&bench->random));

		if (place < distance) {
			place = bytes / 3 + track * random_fraction(&bench->random);
			timed_read(bench, place, PAGE_BYTES);
		}
		place -= distance;
		times[i] = access_ns(bench, profile, place);
		roots[i] = sqrt(distance / bytes * (double)profile_mean_rate(profile) / rate);
	}
}

static void sample_full_seeks(struct bench *bench, const struct profile *profile, double *times)
{
	double end = (double)(profile->bytes - PAGE_BYTES);

	timed_read(bench, end, PAGE_BYTES);
	for (u32 i = 0; i < FULL_SEEKS; i++) {
		double within = random_fraction(&bench->random) * end / BANDS;

		times[i] = access_ns(bench, profile, i % 2 ? end - within : within);
	}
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
static void measure_seeks(struct bench *bench, struct profile *profile)
{
	double overhead = overhead_ns(bench), revolution = 0, track = 0, full = 0;
	double shorts[SHORT_SEEKS], roots[SHORT_SEEKS], fulls[FULL_SEEKS], rest[SHORT_SEEKS];

	sample_short_seeks(bench, profile, shorts, roots);
	sample_full_seeks(bench, profile, fulls);
	/* The short seeks' own lengths depend on the result, so it is refined. */
	for (int pass = 0; pass < 3; pass++) {
		for (u32 i = 0; i < SHORT_SEEKS; i++)
			rest[i] = shorts[i] - (full - track) * roots[i];
		revolution =
			(quantile(rest, SHORT_SEEKS, HIGH) - quantile(rest, SHORT_SEEKS, LOW)) /
			(HIGH - LOW);
		track = fdim(lower_edge(rest, SHORT_SEEKS, revolution), overhead);
		full = MAX(lower_edge(fulls, FULL_SEEKS, revolution) - overhead, track);
	}
	profile->track_seek_ns = (u32)MIN(track, NS_PER_S);
	profile->full_seek_ns = (u32)MIN(full, NS_PER_S);
	profile->revolution_ns = (u32)MIN(revolution, NS_PER_S);
}

/* With no arm and no platter, every read costs the same. */
static void measure_latency(struct bench *bench, struct profile *profile)
{
	double times[FULL_SEEKS];

	sample_full_seeks(bench, profile, times);
	profile->track_seek_ns = (u32)MIN(fdim(quantile(times, FULL_SEEKS, HIGH), 0), NS_PER_S);
	profile->full_seek_ns = profile->track_seek_ns;
}

int calibrate(const struct device *device, struct profile *profile)
{
	struct bench bench = { device,
			       .most_window_bytes = MIN(MOST_WINDOW_BYTES,
							round_up(device->bytes / 4, PAGE_BYTES)),
			       .random = random_start(1, 0) };

	if (device->bytes < LEAST_DISK_BYTES)
		return fail("%s is too small to measure; it needs %s", device->path,
			    size_text(LEAST_DISK_BYTES).text);
	*profile = (struct profile){ .name = "measured", .bytes = device->bytes };
	bench.buffer = allocate_aligned(bench.most_window_bytes);
	measure_zones(&bench, profile);
	if (device_setting(device, "queue/rotational"))
		measure_seeks(&bench, profile);
	else
		measure_latency(&bench, profile);
	free(bench.buffer);
	return bench.err;
}

int calibrate_or_load(const struct device *device, const char *name, struct profile *profile)
{
	if (!name) {
		notice("measuring %s, which takes up to half a minute", device->path);
		return calibrate(device, profile);
	}
	if (profile_load(profile, name, device->drive_bytes))
		return -1;
	profile_narrow(profile, device->offset_bytes, device->bytes);
	return 0;
}

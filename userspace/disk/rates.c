// SPDX-License-Identifier: GPL-2.0
/*
 * A drive's rate falls in steps from the outside in, and a survey finds the steps. But a drive may
 * also give each surface a density of its own, and go from one to the next every few megabytes.
 * Then the survey's rates go up as well as down, and each is only that of some surface. Such a
 * drive is sampled densely, and each place is given the slowest rate that is seen around it.
 */
#include <math.h>

#include "disk/rates.h"

/* A rate is timed over several tracks, after a read that brings the arm there. */
#define RATE_WINDOW_NS (60 * NS_PER_MS)
#define LEAD_IN_BYTES (128 * KIB)
#define FIRST_WINDOW_BYTES MIB
/* A rate under this part of the last may be a retry's, or the host's fault. */
#define SUSPECT_RATE 0.4

#define SURVEY_PLACES 49
/* Rates closer than this are one zone's. A larger step is narrowed down by bisection. */
#define SAME_RATE 0.012
#define LARGE_STEP 0.025
#define BISECTIONS 4
/* The rate also rises where a second arm's platters begin, and may once by chance. */
#define MOST_RISES_IF_ALIKE 2

#define DENSE_PLACES 400
/* The next so many samples miss one surface of eight 4% of the time. */
#define NEIGHBOURS 24
/* The innermost places have no next ones, so that many more are taken in this part of the disk. */
#define INNER_PARTS 200

#define MOST_SAMPLES MAX(SURVEY_PLACES *(BISECTIONS + 1), DENSE_PLACES + NEIGHBOURS)
#define GAP_PLACES 5

struct sampler {
	struct stopwatch *watch;
	u64 command_bytes;
	u32 count;
	struct zone samples[MOST_SAMPLES];
};

/* What takes about RATE_WINDOW_NS at @rate, in whole commands if it is more than one. */
static u64 window_bytes(const struct stopwatch *watch, u64 command_bytes, u64 rate)
{
	u64 bytes = round_up(rate * RATE_WINDOW_NS / NS_PER_S + 1, PAGE_BYTES);

	return MIN(bytes > command_bytes ? round_up(bytes, command_bytes) : bytes,
		   watch->buffer_bytes);
}

/* The time that it takes to read on from @byte, in commands of one size. */
static double time_window(struct stopwatch *watch, u64 byte, u64 bytes, u64 command_bytes)
{
	u64 start = MIN(byte, watch->device->bytes - bytes - LEAD_IN_BYTES);
	double ns = 0;

	stopwatch_read(watch, (double)start, LEAD_IN_BYTES);
	for (u64 done = 0; done < bytes; done += command_bytes)
		ns += stopwatch_read(watch, (double)(start + LEAD_IN_BYTES + done),
				     MIN(command_bytes, bytes - done));
	return ns;
}

static u64 rate_at(const struct sampler *sampler, u64 byte, u64 guess)
{
	u64 bytes = window_bytes(sampler->watch, sampler->command_bytes, guess);
	double rate = (double)bytes * NS_PER_S /
		      time_window(sampler->watch, byte, bytes, sampler->command_bytes);

	/* The same bytes would now come from the drive's cache, so those before them are read. */
	if (rate < SUSPECT_RATE * (double)guess && byte >= 2 * (bytes + LEAD_IN_BYTES))
		rate = fmax(rate,
			    (double)bytes * NS_PER_S /
				    time_window(sampler->watch, byte - 2 * (bytes + LEAD_IN_BYTES),
						bytes, sampler->command_bytes));
	return (u64)rate ?: 1;
}

static struct zone take_sample(struct sampler *sampler, u64 byte, u64 guess)
{
	struct zone sample = { byte, rate_at(sampler, byte, guess) };

	sampler->samples[sampler->count++] = sample;
	return sample;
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

/* How many of @places a stretch has room for. If they overlapped, the drive's cache would answer. */
static u32 places_in(const struct sampler *sampler, double bytes, u32 places, u64 rate)
{
	u64 each = window_bytes(sampler->watch, sampler->command_bytes, rate) + LEAD_IN_BYTES;

	return (u32)MIN(places, (u64)bytes / (2 * each));
}

/* Returns how often the rate rose on the way in. */
static u32 survey(struct sampler *sampler)
{
	u64 bytes = sampler->watch->device->bytes;
	u64 rate = rate_at(sampler, bytes / SURVEY_PLACES / 2,
			   FIRST_WINDOW_BYTES * NS_PER_S / RATE_WINDOW_NS);
	u32 places = MAX(places_in(sampler, (double)bytes, SURVEY_PLACES, rate), 2), rises = 0;

	for (u32 i = 0; i < places; i++) {
		u64 last = rate;

		rate = take_sample(sampler, bytes / (places - 1) * i, last).bytes_per_s;
		rises += i && rate > last && gap(rate, last) > SAME_RATE;
	}
	return rises;
}

static void narrow_steps(struct sampler *sampler)
{
	for (u32 i = 1, surveyed = sampler->count; i < surveyed; i++) {
		struct zone low = sampler->samples[i - 1], high = sampler->samples[i];

		for (int step = 0;
		     step < BISECTIONS && gap(low.bytes_per_s, high.bytes_per_s) > LARGE_STEP;
		     step++) {
			struct zone middle = take_sample(sampler,
							 (low.first_byte + high.first_byte) / 2,
							 high.bytes_per_s);

			if (gap(middle.bytes_per_s, low.bytes_per_s) <
			    gap(middle.bytes_per_s, high.bytes_per_s))
				low = middle;
			else
				high = middle;
		}
	}
	qsort(sampler->samples, sampler->count, sizeof(*sampler->samples), by_place);
}

/* One at a random place in each of so many equal parts of the stretch. */
static void scatter(struct sampler *sampler, double first_byte, double bytes, u32 most_places,
		    u64 guess)
{
	u32 places = MAX(places_in(sampler, bytes, most_places, guess), 1);

	for (u32 i = 0; i < places; i++) {
		double within = (i + random_fraction(&sampler->watch->random)) / places;

		guess = take_sample(sampler, (u64)(first_byte + within * bytes), guess).bytes_per_s;
	}
}

/* Returns the spread: typically, how much faster a place can be than one further out. */
static double keep_slowest_surface(struct sampler *sampler)
{
	struct zone *seen = duplicate(sampler->samples, sampler->count, sizeof(*seen));
	double spreads[MOST_SAMPLES];

	for (u32 i = 0; i < sampler->count; i++) {
		u64 slowest = UINT64_MAX, fastest_after = 0, slowest_before = 0;

		for (u32 j = i - MIN(i, NEIGHBOURS); j <= i + NEIGHBOURS && j < sampler->count;
		     j++) {
			slowest = MIN(slowest, seen[j].bytes_per_s);
			if (j <= i)
				slowest_before = slowest;
			if (j >= i)
				fastest_after = MAX(fastest_after, seen[j].bytes_per_s);
		}
		sampler->samples[i].bytes_per_s = slowest;
		spreads[i] = gap(fastest_after, slowest_before);
	}
	free(seen);
	return quantile(spreads, sampler->count, 0.5);
}

static double sample_surfaces(struct sampler *sampler)
{
	double bytes = (double)sampler->watch->device->bytes, inner = bytes / INNER_PARTS;
	u64 outer_rate = sampler->samples[0].bytes_per_s;
	u64 inner_rate = sampler->samples[sampler->count - 1].bytes_per_s;

	sampler->count = 0;
	scatter(sampler, 0, bytes - inner, DENSE_PLACES, outer_rate);
	scatter(sampler, bytes - inner, inner, NEIGHBOURS, inner_rate);
	sampler->samples[0].first_byte = 0;
	return keep_slowest_surface(sampler);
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

double rates_measure(struct stopwatch *watch, u64 command_bytes, struct profile *profile)
{
	struct sampler sampler = { watch, command_bytes };
	double spread = 0;

	if (survey(&sampler) > MOST_RISES_IF_ALIKE)
		spread = sample_surfaces(&sampler);
	else
		narrow_steps(&sampler);
	profile->nr_zones = 0;
	for (int widened = 0; !profile->nr_zones; widened++)
		make_zones(profile, sampler.samples, sampler.count, ldexp(SAME_RATE, widened));
	return spread;
}

/* Two stretches that are as long, and as fast, differ only by the number of their commands. */
double rates_command_gap_ns(struct stopwatch *watch, u64 command_bytes,
			    const struct profile *profile)
{
	u64 half = round_up(command_bytes / 2, PAGE_BYTES);
	u64 bytes = round_up(window_bytes(watch, command_bytes, profile_max_rate(profile)),
			     command_bytes);
	u64 more = div_round_up(bytes, half) - bytes / command_bytes;
	double gaps[GAP_PLACES];

	for (u32 i = 0; i < GAP_PLACES; i++) {
		u64 byte = (u64)(random_fraction(&watch->random) * (double)profile->bytes / 2);
		double whole_ns = time_window(watch, byte, bytes, command_bytes);

		gaps[i] = fdim(time_window(watch, byte + LEAD_IN_BYTES + bytes, bytes, half),
			       whole_ns) /
			  (double)MAX(more, 1);
	}
	return quantile(gaps, GAP_PLACES, 0.5);
}

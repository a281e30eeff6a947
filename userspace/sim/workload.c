// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <math.h>

#include "media/tree.h"
#include "base/error.h"
#include "base/random.h"
#include "base/table.h"
#include "base/units.h"
#include "media/probe.h"
#include "sim/workload.h"

/* The papers give none. This one reproduces their figures. */
#define AUTOCORRELATION 0.8
/* Their encoder never went under 1 Mbit/s. */
#define LEAST_BYTES 125000
#define BISECTIONS 30
#define MOST_SIGMAS 10
#define MOST_SCALE 1e8

static const char *const names[] = { "science-fiction", "music-clip",  "action", "talk-show",
				     "adventure",	"documentary", "mixed",	 NULL };

/* Bytes in a round, from Table 1 of the striping paper, in the order of the names. */
static const struct paper_clip {
	double mean, most, variation;
} clips[] = {
	{ 624935, 1201221, 0.383 }, { 624728, 1201221, 0.366 }, { 624194, 1201221, 0.245 },
	{ 624729, 1201221, 0.234 }, { 624658, 1201221, 0.201 }, { 625062, 625786, 0.028 },
};

/* Scales @noise into @sequence, shifted so that its mean is the clip's. Returns its variation. */
static double shape(const struct paper_clip *clip, const double *noise, double scale,
		    struct sequence *sequence)
{
	double low = -MOST_SIGMAS, high = MOST_SIGMAS, squares = 0;

	for (int step = 0; step < BISECTIONS; step++) {
		double shift = (low + high) / 2, excess = 0;

		squares = 0;
		for (u32 i = 0; i < sequence->rounds; i++) {
			double bytes = clip->mean + scale * (noise[i] + shift);

			bytes = MIN(MAX(bytes, LEAST_BYTES), clip->most);
			sequence->round_bytes[i] = (u32)bytes;
			excess += bytes - clip->mean;
			squares += (bytes - clip->mean) * (bytes - clip->mean);
		}
		*(excess > 0 ? &high : &low) = shift;
	}
	return sqrt(squares / sequence->rounds) / clip->mean;
}

/* A first-order process, cut off at the encoder's limits, and fitted after the cut. */
static struct sequence make_varying_clip(const struct paper_clip *clip, u32 rounds,
					 struct random random)
{
	struct sequence sequence = { allocate(rounds, sizeof(u32)), rounds };
	double *noise = allocate(rounds, sizeof(*noise));
	double low = 0, high = MOST_SCALE;

	noise[0] = random_normal(&random);
	for (u32 i = 1; i < rounds; i++)
		noise[i] = AUTOCORRELATION * noise[i - 1] +
			   sqrt(1 - AUTOCORRELATION * AUTOCORRELATION) * random_normal(&random);
	for (int step = 0; step < BISECTIONS; step++) {
		double scale = (low + high) / 2;

		*(shape(clip, noise, scale, &sequence) > clip->variation ? &high : &low) = scale;
	}
	free(noise);
	return sequence;
}

/*
 * A clip whose limit is within a standard deviation of its mean cannot vary both ways. Its
 * statistics are those of a constant rate, with a first and a last second that are short.
 */
static struct sequence make_constant_clip(const struct paper_clip *clip, u32 seconds)
{
	double shortfall = clip->variation * clip->mean * sqrt((CLIP_SECONDS - 2) / 2.0);
	u32 rate = lround(clip->mean + 2 * shortfall / (CLIP_SECONDS - 2));
	struct sequence sequence = sequence_even((u64)rate * seconds, rate);

	sequence.round_bytes[0] = lround(clip->mean - shortfall);
	sequence.round_bytes[seconds - 1] = sequence.round_bytes[0];
	return sequence;
}

static struct sequence make_clip(const struct paper_clip *clip, u32 seconds, struct random random)
{
	return clip->most < clip->mean * (1 + clip->variation) ?
		       make_constant_clip(clip, seconds) :
		       make_varying_clip(clip, seconds, random);
}

static u32 round_ms_of(const struct workload *workload)
{
	return workload->round_ms ?: DEFAULT_ROUND_MS;
}

static void add(struct workload *workload, const char *name, struct sequence sequence)
{
	workload->titles = grow(workload->titles, workload->count, sizeof(*workload->titles));
	workload->titles[workload->count++] = (struct workload_title){ name, sequence };
}

/* "Talk Show" and "talk" both name talk-show. */
static const char *usual_name(const char *given)
{
	for (const char *const *name = names; *name; name++) {
		size_t i = 0;

		while (given[i] &&
		       (*name)[i] == (isalpha((u8)given[i]) ? tolower((u8)given[i]) : '-'))
			i++;
		if (!given[i] && !isalpha((u8)(*name)[i]))
			return *name;
	}
	return given;
}

int workload_add_clips(struct workload *workload, const char *name, u32 seconds, u32 seed)
{
	u32 chosen = 0;

	if (parse_choice("--workload", usual_name(name), names, &chosen))
		return -1;
	for (u32 i = 0; i < ARRAY_SIZE(clips); i++) {
		if (chosen != i && chosen != ARRAY_SIZE(clips))
			continue;
		add(workload, names[i], make_clip(&clips[i], seconds, random_start(seed, ~(u64)i)));
		if (sequence_seconds_to_rounds(&workload->titles[workload->count - 1].sequence,
					       round_ms_of(workload)))
			return -1;
	}
	return 0;
}

int workload_add_file(struct workload *workload, const char *path,
		      const struct trace_format *format)
{
	struct sequence sequence;

	if (table_is_text(path) && !tree_has_manifests_suffix(path)) {
		if (trace_read(path, format, round_ms_of(workload), &sequence))
			return -1;
	} else if (media_probe_path(path, 0, round_ms_of(workload), &sequence)) {
		return fail("%s is neither a trace in UTF-8 nor audio or video: %s", path,
			    error_message());
	}
	add(workload, path, sequence);
	return 0;
}

void workload_free(struct workload *workload)
{
	for (u32 i = 0; i < workload->count; i++)
		free(workload->titles[i].sequence.round_bytes);
	free(workload->titles);
	*workload = (struct workload){};
}

// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "base/error.h"
#include "base/random.h"
#include "sim/run.h"

#define LEAST_RUNS 5
#define MOST_RUNS 200
#define WANTED_INTERVAL 0.05
#define NORMAL_95 1.959964
#define MOST_ARRIVALS 2e7
#define MOST_LOOKAHEAD_ROUNDS 100000

const char *const figure_names[FIGURES] = {
	[FIGURE_ACTIVE_STREAMS] = "active_streams",
	[FIGURE_ADMITTED] = "admitted",
	[FIGURE_REFUSED] = "refused",
	[FIGURE_DELAY_MEAN] = "startup_delay_mean_s",
	[FIGURE_DELAY_MAX] = "startup_delay_max_s",
	[FIGURE_DISK_MEAN] = "disk_time_mean",
	[FIGURE_DISK_MAX] = "disk_time_max",
	[FIGURE_DISK_IMBALANCE] = "disk_time_imbalance",
	[FIGURE_BUFFER_MEAN] = "buffer_use_mean",
	[FIGURE_BUFFER_MAX] = "buffer_use_max",
	[FIGURE_NETWORK_MBIT] = "network_mbit_per_s",
	[FIGURE_QUEUE_MEAN] = "queue_mean",
	[FIGURE_QUEUE_MAX] = "queue_max",
};

struct request {
	const struct stored_title *title;
	double when;
};

/* First come, first served. */
struct queue {
	struct request *requests;
	size_t head, end;
};

struct run {
	const struct scenario *scenario;
	struct outcome *outcome;
	struct calendar calendar;
	struct queue queues[MAX_DISKS]; /* by the first disk of each partition */
	u32 waiting;
	double figures[FIGURES];
};

static double round_seconds(const struct scenario *scenario)
{
	return (double)scenario->geometry.round_ms / MS_PER_S;
}

/* What one round adds to a mean. */
static double weight(const struct scenario *scenario)
{
	return 1.0 / (scenario->rounds - scenario->warmup_rounds);
}

static void keep_most(struct run *run, enum figure figure, double value)
{
	run->figures[figure] = MAX(run->figures[figure], value);
}

/* Returns whether the viewer has gone, admitted or not. */
static bool offer(struct run *run, const struct stored_title *title, double when)
{
	const struct scenario *scenario = run->scenario;
	struct booking booking = { .demand = &title->demand, .start = run->calendar.now + 1 };
	enum resource lacking =
		calendar_admit(&run->calendar, &booking, run->outcome->lookahead_rounds);
	double first = (double)booking.start + playback_first_send_round(&title->playback);
	double end = (double)booking.start + title->playback.rounds;
	double delay = (first - when) * round_seconds(scenario);

	booking_free(&booking);
	if (!lacking)
		run->figures[FIGURE_ACTIVE_STREAMS] +=
			fdim(MIN(end, scenario->rounds), MAX(first, scenario->warmup_rounds)) *
			weight(scenario);
	if (run->calendar.now >= scenario->warmup_rounds && lacking) {
		run->figures[FIGURE_REFUSED] += !scenario->queue;
		run->outcome->refused_for[lacking]++;
	} else if (run->calendar.now >= scenario->warmup_rounds) {
		run->figures[FIGURE_ADMITTED]++;
		run->figures[FIGURE_DELAY_MEAN] += delay;
		keep_most(run, FIGURE_DELAY_MAX, delay);
	}
	return !lacking || !scenario->queue;
}

static void arrive(struct run *run, const struct stored_title *title, double when)
{
	struct queue *queue = &run->queues[title->first_disk];

	if (queue->head == queue->end && offer(run, title, when))
		return;
	queue->requests = grow(queue->requests, queue->end, sizeof(*queue->requests));
	queue->requests[queue->end++] = (struct request){ title, when };
	run->waiting++;
}

static void serve_queues(struct run *run)
{
	for (u32 i = 0; i < run->scenario->geometry.nr_disks && run->waiting; i++) {
		struct queue *queue = &run->queues[i];

		for (; queue->head < queue->end && offer(run, queue->requests[queue->head].title,
							 queue->requests[queue->head].when);
		     queue->head++)
			run->waiting--;
	}
}

static void measure_round(struct run *run)
{
	const struct scenario *scenario = run->scenario;
	const struct calendar *calendar = &run->calendar;
	u32 nr_disks = scenario->geometry.nr_disks;
	double buffer = (double)calendar_buffer_blocks(calendar, calendar->now) /
			calendar->capacity.buffer_blocks;
	double bits = (double)calendar_network_kib(calendar, calendar->now, 0) * KIB * CHAR_BIT;
	double least = INFINITY, most = 0;

	for (u32 disk = 0; disk < nr_disks; disk++) {
		u32 us = calendar_disk_us(calendar, calendar->now, disk) +
			 cost_sweep_us(&scenario->profiles[disk], scenario->costing.accounting);
		double part = us / round_seconds(scenario) / US_PER_S;

		run->figures[FIGURE_DISK_MEAN] += part / nr_disks * weight(scenario);
		least = MIN(least, part);
		most = MAX(most, part);
	}
	keep_most(run, FIGURE_DISK_MAX, most);
	run->figures[FIGURE_DISK_IMBALANCE] += (most - least) * weight(scenario);
	run->figures[FIGURE_BUFFER_MEAN] += buffer * weight(scenario);
	keep_most(run, FIGURE_BUFFER_MAX, buffer);
	run->figures[FIGURE_QUEUE_MEAN] += run->waiting * weight(scenario);
	keep_most(run, FIGURE_QUEUE_MAX, run->waiting);
	run->figures[FIGURE_NETWORK_MBIT] +=
		bits / 1e6 / round_seconds(scenario) * weight(scenario);
}

static void run_once(struct run *run, const struct library *library, struct random random)
{
	const struct scenario *scenario = run->scenario;
	double gap = 1 / run->outcome->arrivals_per_round;
	double next = gap * random_exponential(&random);
	u32 turn = 0;

	calendar_init(&run->calendar, &scenario->capacity);
	for (u32 round = 0; round < scenario->rounds; round++) {
		calendar_advance(&run->calendar, round);
		if (round >= scenario->warmup_rounds)
			measure_round(run);
		serve_queues(run);
		while (next < round + 1) {
			double seconds = (next - scenario->warmup_rounds) * round_seconds(scenario);

			arrive(run,
			       &library->titles[popularity_draw(&scenario->popularity, &random,
								turn++, seconds)],
			       next);
			next += gap * random_exponential(&random);
		}
	}
	run->figures[FIGURE_DELAY_MEAN] /= MAX(run->figures[FIGURE_ADMITTED], 1);
	calendar_free(&run->calendar);
	for (u32 i = 0; i < scenario->geometry.nr_disks; i++)
		free(run->queues[i].requests);
}

/* At a load of 1, viewers ask for bytes as fast as the disks' slowest zones give them. */
static double arrivals_per_round(const struct scenario *scenario, const struct library *library)
{
	double rate = 0, bytes = 0;

	for (u32 i = 0; i < scenario->geometry.nr_disks; i++)
		rate += (double)profile_min_rate(&scenario->profiles[i]);
	for (u32 i = 0; i < library->count; i++)
		bytes += (double)library->titles[i].desc.bytes *
			 popularity_of(&scenario->popularity, i);
	return scenario->load * rate * round_seconds(scenario) / bytes;
}

/* Student's t at 95%: exact for 1 and 2 degrees of freedom, then Fisher's expansion. */
static double student_95(u32 freedom)
{
	const double z = NORMAL_95, zz = z * z, n = freedom;

	if (freedom <= 2)
		return freedom == 1 ? 12.706 : 4.303;
	return z * (1 + (zz + 1) / (4 * n) + ((5 * zz + 16) * zz + 3) / (96 * n * n) +
		    (((3 * zz + 19) * zz + 17) * zz - 15) / (384 * n * n * n));
}

/* Welford's update. @squares is the sum of active streams' squared deviations. */
static void add_run(struct outcome *outcome, const double *figures, double *squares)
{
	double *mean = &outcome->figures[FIGURE_ACTIVE_STREAMS], before = *mean;
	u32 runs = ++outcome->runs;

	for (int i = 0; i < FIGURES; i++)
		outcome->figures[i] += (figures[i] - outcome->figures[i]) / runs;
	*squares += (figures[FIGURE_ACTIVE_STREAMS] - before) *
		    (figures[FIGURE_ACTIVE_STREAMS] - *mean);
	outcome->interval = runs > 1 ? student_95(runs - 1) * sqrt(*squares / (runs - 1) / runs) :
				       NAN;
	outcome->converged = outcome->interval <= WANTED_INTERVAL * *mean;
}

static bool is_enough(const struct scenario *scenario, const struct outcome *outcome)
{
	if (scenario->runs)
		return outcome->runs == scenario->runs;
	return outcome->runs >= (outcome->converged ? LEAST_RUNS : MOST_RUNS);
}

int run_scenario(const struct scenario *scenario, const struct library *library,
		 struct outcome *outcome)
{
	double arrivals = arrivals_per_round(scenario, library), squares = 0;
	double lookahead = scenario->lookahead_rounds ?:
				   ceil(ceil(1 / arrivals) * scenario->lookahead_factor);

	if (arrivals * scenario->rounds > MOST_ARRIVALS)
		return fail(
			"the titles are so small that %.0f viewers would come in a round; use larger ones, fewer --rounds or a lower --load",
			arrivals);
	*outcome = (struct outcome){ .arrivals_per_round = arrivals,
				     .lookahead_rounds =
					     (u32)MIN(MAX(lookahead, 1), MOST_LOOKAHEAD_ROUNDS) };
	while (!is_enough(scenario, outcome)) {
		struct run run = { scenario, outcome };

		run_once(&run, library, random_start(scenario->seed, outcome->runs));
		add_run(outcome, run.figures, &squares);
	}
	return 0;
}

enum resource run_bottleneck(const struct outcome *outcome)
{
	enum resource worst = RESOURCE_NONE;

	for (int i = 0; i < RESOURCES; i++)
		if (outcome->refused_for[i] > outcome->refused_for[worst])
			worst = i;
	return worst;
}

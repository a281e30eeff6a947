// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "sim/timekeeper.h"
#include "base/error.h"
#include "base/random.h"
#include "sim/box_office.h"
#include "sim/run.h"
#include "sim/theatre.h"

#define LEAST_RUNS 5
#define MOST_RUNS 200
#define WANTED_INTERVAL 0.05
#define NORMAL_95 1.959964
#define MOST_ARRIVALS 2e7
#define SMALL_TITLE_BYTES MIB
#define MOST_LOOKAHEAD_ROUNDS 100000
/* The search for a load that fills the array doubles it from this, until so few are admitted. */
#define FIRST_FULL_LOAD 2
#define FULL_ADMITTED_PART 0.75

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
	[FIGURE_STALLED] = "viewers_stalled",
	[FIGURE_STALL_SECONDS] = "stall_seconds",
	[FIGURE_FAILED] = "viewers_failed",
	[FIGURE_SEEKS] = "seeks",
	[FIGURE_SEEK_P95] = "seek_p95_s",
	[FIGURE_SEEK_MAX] = "seek_max_s",
	[FIGURE_OVERRUNS] = "overruns",
	[FIGURE_SHARED_STREAMS] = "shared_streams",
	[FIGURE_DISK_BUSY] = "disk_busy_mean",
};

struct arrival {
	const struct stored_title *title;
	double when;
};

/* First come, first served. */
struct queue {
	struct arrival *arrivals;
	size_t head, end;
};

struct run {
	const struct scenario *scenario;
	struct outcome *outcome;
	struct box_office office;
	struct timekeeper timekeeper; /* if sweeps are timed */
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

static void count_busy_time(struct run *run, u64 ns)
{
	const struct scenario *scenario = run->scenario;

	run->figures[FIGURE_DISK_BUSY] += (double)ns / NS_PER_S / round_seconds(scenario) /
					  scenario->geometry.nr_disks * weight(scenario);
}

/* Returns whether the viewer has gone, admitted or not. */
static bool offer(struct run *run, const struct stored_title *title, double when)
{
	const struct scenario *scenario = run->scenario;
	u64 now = run->office.seats.calendar.now, start = 0;
	enum resource lacking = box_office_admit(&run->office, title, &start);
	double first = (double)start + playback_first_send_round(&title->playback);
	double end = (double)start + title->playback.rounds;
	double delay = (first - when) * round_seconds(scenario);

	if (!lacking && scenario->times_sweeps)
		timekeeper_add(&run->timekeeper, &title->playback, start);
	if (!lacking)
		run->figures[FIGURE_ACTIVE_STREAMS] +=
			fdim(MIN(end, scenario->rounds), MAX(first, scenario->warmup_rounds)) *
			weight(scenario);
	if (now >= scenario->warmup_rounds && lacking) {
		run->figures[FIGURE_REFUSED] += !scenario->queue;
		run->outcome->refused_for[lacking]++;
	} else if (now >= scenario->warmup_rounds) {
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
	queue->arrivals = grow(queue->arrivals, queue->end, sizeof(*queue->arrivals));
	queue->arrivals[queue->end++] = (struct arrival){ title, when };
	run->waiting++;
}

static void serve_queues(struct run *run)
{
	for (u32 i = 0; i < run->scenario->geometry.nr_disks && run->waiting; i++) {
		struct queue *queue = &run->queues[i];

		for (; queue->head < queue->end && offer(run, queue->arrivals[queue->head].title,
							 queue->arrivals[queue->head].when);
		     queue->head++)
			run->waiting--;
	}
}

static void measure_round(struct run *run, const struct seats *seats)
{
	const struct calendar *calendar = &seats->calendar;
	const struct scenario *scenario = run->scenario;
	u32 nr_disks = scenario->geometry.nr_disks;
	double buffer =
		(double)(calendar_buffer_blocks(calendar, calendar->now) + seats->resident_blocks) /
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
	run->figures[FIGURE_SHARED_STREAMS] += seats->sharers * weight(scenario);
	run->figures[FIGURE_QUEUE_MEAN] += run->waiting * weight(scenario);
	keep_most(run, FIGURE_QUEUE_MAX, run->waiting);
	run->figures[FIGURE_NETWORK_MBIT] +=
		bits / 1e6 / round_seconds(scenario) * weight(scenario);
}

/* Who comes next, in rounds from the start. */
struct crowd {
	struct random random;
	double gap, next;
	u32 turn;
};

static struct crowd crowd_start(const struct run *run, struct random random)
{
	struct crowd crowd = { random, 1 / run->outcome->arrivals_per_round };

	crowd.next = crowd.gap * random_exponential(&crowd.random);
	return crowd;
}

/* Returns the title that the next viewer asks for, and moves on to the one after. */
static u32 crowd_draw(struct crowd *crowd, const struct scenario *scenario)
{
	double seconds = (crowd->next - scenario->warmup_rounds) * round_seconds(scenario);
	u32 title = popularity_draw(&scenario->popularity, &crowd->random, crowd->turn++, seconds);

	crowd->next += crowd->gap * random_exponential(&crowd->random);
	return title;
}

static void run_reservations(struct run *run, const struct library *library, struct random random)
{
	const struct scenario *scenario = run->scenario;
	struct crowd crowd = crowd_start(run, random);

	box_office_init(&run->office, scenario, library, run->outcome->lookahead_rounds);
	timekeeper_init(&run->timekeeper, scenario->profiles, run->office.ring_rounds,
			random_start(random.seed, 1));
	for (u32 round = 0; round < scenario->rounds; round++) {
		u64 busy_ns = timekeeper_sweep(&run->timekeeper, round);

		box_office_begin_round(&run->office, round);
		if (round >= scenario->warmup_rounds) {
			measure_round(run, &run->office.seats);
			count_busy_time(run, busy_ns);
		}
		serve_queues(run);
		while (crowd.next < round + 1) {
			double when = crowd.next;

			arrive(run, &library->titles[crowd_draw(&crowd, scenario)], when);
		}
	}
	run->figures[FIGURE_DELAY_MEAN] /= MAX(run->figures[FIGURE_ADMITTED], 1);
	timekeeper_free(&run->timekeeper);
	box_office_free(&run->office);
	for (u32 i = 0; i < scenario->geometry.nr_disks; i++)
		free(run->queues[i].arrivals);
}

/* Counts are of the measured rounds. Faults and waits are of the warm-up too. */
static void read_tally(struct run *run, struct theatre *theatre, const struct theatre *warm)
{
	const struct scenario *scenario = run->scenario;
	struct tally *tally = &theatre->tally;
	double *figures = run->figures;

	figures[FIGURE_ACTIVE_STREAMS] = (double)(theatre->watched_ns - warm->watched_ns) /
					 NS_PER_S / round_seconds(scenario) * weight(scenario);
	figures[FIGURE_ADMITTED] = tally->admitted - warm->tally.admitted;
	figures[FIGURE_REFUSED] = tally->refused - warm->tally.refused;
	for (u32 i = 0; i < tally->first_bytes.count; i++)
		figures[FIGURE_DELAY_MEAN] +=
			tally->first_bytes.ms[i] / MS_PER_S / tally->first_bytes.count;
	figures[FIGURE_DELAY_MAX] = waits_percentile(&tally->first_bytes, 100) / MS_PER_S;
	figures[FIGURE_STALLED] = tally->stalled;
	figures[FIGURE_STALL_SECONDS] = (double)tally->stall_ns / NS_PER_S;
	figures[FIGURE_FAILED] = tally->broken;
	figures[FIGURE_SEEKS] = tally->seeks.count;
	figures[FIGURE_SEEK_P95] = waits_percentile(&tally->seeks, 95) / MS_PER_S;
	figures[FIGURE_SEEK_MAX] = waits_percentile(&tally->seeks, 100) / MS_PER_S;
	figures[FIGURE_OVERRUNS] = (double)drives_counters(theatre->drives)->overruns;
	for (int i = 0; i < RESOURCES; i++)
		run->outcome->refused_for[i] += admission_counters(theatre->admission)->lacked[i];
}

static void run_players(struct run *run, const struct library *library, struct random random)
{
	const struct scenario *scenario = run->scenario;
	u64 round_ns = scenario->geometry.round_ms * NS_PER_MS;
	struct crowd crowd = crowd_start(run, random);
	struct theatre theatre, warm = {};
	u64 warm_busy_ns = 0;

	theatre_init(&theatre, scenario, library, random_start(random.seed, 1));
	for (u32 round = 0; round < scenario->rounds; round++) {
		theatre_play(&theatre, round * round_ns);
		if (round == scenario->warmup_rounds) {
			warm = theatre;
			warm_busy_ns = drives_counters(theatre.drives)->busy_ns;
		}
		if (round >= scenario->warmup_rounds)
			measure_round(run, admission_seats(theatre.admission));
		for (u32 disk = 0; disk < MOST_KILLS; disk++)
			if (round && round == scenario->kill_rounds[disk])
				theatre_kill_disk(&theatre, disk);
		while (crowd.next < round + 1) {
			u64 address = crowd.turn;

			theatre_play(&theatre, (u64)(crowd.next * (double)round_ns));
			theatre_arrive(&theatre, crowd_draw(&crowd, scenario), scenario->viewing,
				       address);
		}
	}
	theatre_play(&theatre, scenario->rounds * round_ns);
	count_busy_time(run, drives_counters(theatre.drives)->busy_ns - warm_busy_ns);
	theatre_stop(&theatre);
	read_tally(run, &theatre, &warm);
	theatre_free(&theatre);
}

static double mean_title_bytes(const struct scenario *scenario, const struct library *library)
{
	double bytes = 0;

	for (u32 i = 0; i < library->count; i++)
		bytes += (double)library->titles[i].desc.bytes *
			 popularity_of(&scenario->popularity, i);
	return bytes;
}

/* At a load of 1, viewers ask for bytes as fast as the disks' slowest zones give them. */
static double arrivals_per_round(const struct scenario *scenario, const struct library *library,
				 double load)
{
	double rate = 0;

	for (u32 i = 0; i < scenario->geometry.nr_disks; i++)
		rate += (double)profile_min_rate(&scenario->profiles[i]);
	return load * rate * round_seconds(scenario) / mean_title_bytes(scenario, library);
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

/* It leaves @outcome alone if it fails. */
static int set_load(const struct scenario *scenario, const struct library *library, double load,
		    struct outcome *outcome)
{
	double arrivals = arrivals_per_round(scenario, library, load);
	double lookahead = scenario->lookahead_rounds ?:
				   ceil(ceil(1 / arrivals) * scenario->lookahead_factor);

	if (arrivals * scenario->rounds <= MOST_ARRIVALS) {
		*outcome = (struct outcome){ .load = load,
					     .arrivals_per_round = arrivals,
					     .lookahead_rounds = (u32)MIN(MAX(lookahead, 1),
									  MOST_LOOKAHEAD_ROUNDS) };
		return 0;
	}
	if (mean_title_bytes(scenario, library) < SMALL_TITLE_BYTES)
		return fail(
			"the titles are so small that %.0f viewers would come in a round; use larger ones",
			arrivals);
	return fail(
		"%.0f million viewers would come in one run, and %.0f million are the most that can be simulated; try fewer disks, longer titles, a shorter run or a lower load",
		arrivals * scenario->rounds / 1e6, MOST_ARRIVALS / 1e6);
}

static void run_once(const struct scenario *scenario, const struct library *library,
		     struct outcome *outcome, double *squares)
{
	struct run run = { scenario, outcome };

	(scenario->has_habit ?
		 run_players :
		 run_reservations)(&run, library, random_start(scenario->seed, outcome->runs));
	add_run(outcome, run.figures, squares);
}

/* Viewers who are served from memory would be limited by nothing but a link. */
static bool has_no_limit(const struct scenario *scenario, const struct outcome *outcome)
{
	return scenario->capacity.network_kib[0] ==
		       capacity_link_kib(0, scenario->geometry.round_ms) &&
	       run_is_mostly_shared(outcome->figures[FIGURE_SHARED_STREAMS],
				    outcome->figures[FIGURE_ACTIVE_STREAMS]);
}

static bool is_full(const struct scenario *scenario, const struct outcome *outcome)
{
	return outcome->figures[FIGURE_ADMITTED] * weight(scenario) <=
		       FULL_ADMITTED_PART * outcome->arrivals_per_round &&
	       run_bottleneck(outcome) != RESOURCE_NONE;
}

int run_scenario(const struct scenario *scenario, const struct library *library,
		 struct outcome *outcome)
{
	double squares = 0;

	if (set_load(scenario, library, scenario->load ?: FIRST_FULL_LOAD, outcome))
		return -1;
	do
		run_once(scenario, library, outcome, &squares);
	while (!scenario->load && !is_full(scenario, outcome) && !has_no_limit(scenario, outcome) &&
	       2 * outcome->load <= MAX_LOAD &&
	       !set_load(scenario, library, 2 * outcome->load, outcome));
	while (!is_enough(scenario, outcome))
		run_once(scenario, library, outcome, &squares);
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

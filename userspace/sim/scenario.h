/* SPDX-License-Identifier: GPL-2.0 */
/* What is simulated: an array, a workload and a load. */
#ifndef SIM_SCENARIO_H
#define SIM_SCENARIO_H

#include "admission/seats.h"
#include "base/options.h"
#include "model/striping.h"
#include "sim/player.h"
#include "sim/popularity.h"
#include "sim/workload.h"

#define DEFAULT_DISKS "4:nearline"
#define MAX_LOAD 100
#define MAX_TITLES 10000
#define MAX_CAMERAS 100000
#define TOO_LARGE_TO_SIMULATE \
	"that is too large to simulate in half of this machine's memory; try fewer disks, or fewer or shorter titles"
#define MOST_KILLS (MAX_PARITIES + 1)

enum setting {
	SETTING_DISKS,
	SETTING_BUFFER,
	SETTING_NETWORK,
	SETTING_FILL,
	SETTING_ROUND,
	SETTING_STRIDE,
	SETTING_STRIPING,
	SETTING_ACCOUNTING,
	SETTING_SHARING,
	SETTING_REDUNDANCY,
	SETTING_STRIPE_PIECES,
	SETTING_PLACEMENT,
	SETTING_RESERVATION,
	SETTING_REPLICA_GROUP,
	SETTING_DECLUSTER,
	SETTING_PARTITION,
	SETTING_WORKLOAD,
	SETTING_COLUMN,
	SETTING_UNIT,
	SETTING_FPS,
	SETTING_TITLES,
	SETTING_ZIPF,
	SETTING_SHIFT,
	SETTING_QUEUE,
	SETTING_TIME_SWEEPS,
	SETTING_HABIT,
	SETTING_PLAYER_BUFFER,
	SETTING_KILL,
	SETTING_RECORD,
	SETTING_CAMERAS,
	SETTING_MARGIN,
	SETTING_REBUILD_SHARE,
	SETTING_LOAD,
	SETTING_LOOKAHEAD,
	SETTING_LOOKAHEAD_FACTOR,
	SETTING_WARMUP,
	SETTING_ROUNDS,
	SETTING_RUNS,
	SETTING_SEED,
	SETTINGS,
};

/* Their names and help, with no place for a result. */
extern const struct option_spec scenario_options[SETTINGS];

struct scenario {
	struct geometry geometry;
	struct profile profiles[MAX_DISKS];
	struct capacity capacity;
	struct striping striping;
	struct costing costing;
	double fill; /* the part of each disk that is in use, from the outside */
	bool sharing;
	struct workload workload;
	bool owns_workload;
	struct popularity popularity;
	bool queue; /* those who do not fit wait their turn */
	bool times_sweeps; /* though viewers only reserve */
	bool has_habit; /* so that players and reads are simulated, and not only reservations */
	struct viewing viewing; /* with no film */
	u32 kill_rounds[MOST_KILLS]; /* in which each of the first disks dies, or zero */
	u64 camera_peak; /* or zero */
	u32 cameras; /* that record all the while */
	u32 margin_percent, rebuild_percent;
	double load; /* zero is for the run to find one that fills the array */
	double lookahead_factor;
	u32 lookahead_rounds; /* zero leaves it to the factor */
	u32 warmup_rounds, rounds; /* the first is part of the second */
	u32 runs; /* zero repeats until the result is sure */
	u32 seed;
};

/* @settings are as typed, and NULL for a default. @paths ends with NULL. */
struct scenario *scenario_new(const char *const settings[SETTINGS], char *const *paths);
/* Likewise, borrowing the workload of @other. */
struct scenario *scenario_vary(const struct scenario *other, const char *const settings[SETTINGS]);
void scenario_set_pool(struct scenario *scenario, u64 bytes);
/* Those of its array, with nobody in them. */
void scenario_init_seats(const struct scenario *scenario, struct seats *seats);
void scenario_free(struct scenario *scenario);

#endif

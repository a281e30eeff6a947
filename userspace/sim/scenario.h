/* SPDX-License-Identifier: GPL-2.0 */
/* What is simulated: an array, a workload and a load. */
#ifndef SIM_SCENARIO_H
#define SIM_SCENARIO_H

#include "base/options.h"
#include "model/calendar.h"
#include "model/striping.h"
#include "sim/workload.h"

#define DEFAULT_DISKS "4:nearline"

enum setting {
	SETTING_DISKS,
	SETTING_BUFFER,
	SETTING_NETWORK,
	SETTING_STRIDE,
	SETTING_STRIPING,
	SETTING_ACCOUNTING,
	SETTING_REDUNDANCY,
	SETTING_PLACEMENT,
	SETTING_RESERVATION,
	SETTING_REPLICA_GROUP,
	SETTING_DECLUSTER,
	SETTING_WORKLOAD,
	SETTING_COLUMN,
	SETTING_UNIT,
	SETTING_FPS,
	SETTING_LOAD,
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
	struct workload workload;
	double load, lookahead_factor;
	u32 warmup_rounds, rounds; /* the first is part of the second */
	u32 runs; /* zero repeats until the result is sure */
	u32 seed;
};

/* @settings are as typed, and NULL for a default. @paths ends with NULL. */
struct scenario *scenario_new(const char *const settings[SETTINGS], char *const *paths);
void scenario_free(struct scenario *scenario);

#endif

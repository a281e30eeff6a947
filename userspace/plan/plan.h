/* SPDX-License-Identifier: GPL-2.0 */
/* The best settings for an array, with the analyses behind them, as JSON. */
#ifndef PLAN_PLAN_H
#define PLAN_PLAN_H

#include <jansson.h>

#include "sim/scenario.h"

enum plan_setting {
	PLAN_GOAL,
	PLAN_VIEWERS,
	PLAN_MEMORY,
	PLAN_DELAY,
	PLAN_DISK_PRICE,
	PLAN_MEMORY_PRICE,
	PLAN_RAID,
	PLAN_PARITY_GROUP,
	PLAN_PERCENTILE,
	PLAN_ENVELOPE,
	PLAN_LEAST_VIEWERS,
	PLAN_ROUND,
	PLAN_ZONE,
	PLAN_SHARES,
	PLAN_SETTINGS,
};

extern const struct option_spec plan_options[PLAN_SETTINGS];

json_t *plan_make(const char *const wishes[PLAN_SETTINGS], const char *const settings[SETTINGS],
		  char *const *paths);

#endif

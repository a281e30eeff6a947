/* SPDX-License-Identifier: GPL-2.0 */
/* Recordings in a simulation. They hold the daemon's own leases, and write nothing. */
#ifndef SIM_CAMERAS_H
#define SIM_CAMERAS_H

#include "admission/leases.h"
#include "sim/scenario.h"

/* Admits up to @most of the scenario's cameras, and returns how many. */
u32 cameras_start(struct leases *leases, const struct scenario *scenario, u32 most);
/* How many fit on its array, with no viewer. */
u32 cameras_fitting(const struct scenario *scenario);

#endif

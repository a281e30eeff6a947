/* SPDX-License-Identifier: GPL-2.0 */
/* Measuring how long a disk takes to reach a place. Its zones must be known. */
#ifndef DISK_SEEKS_H
#define DISK_SEEKS_H

#include "disk/stopwatch.h"
#include "model/profile.h"

/* Fills in the seeks and the revolution. Returns the number of arms. */
u32 seeks_measure(struct stopwatch *watch, struct profile *profile);
/* For a disk with no arm and no platter, where every read costs the same. */
void seeks_measure_latency(struct stopwatch *watch, struct profile *profile);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Measuring how fast a disk reads, from one end to the other. */
#ifndef DISK_RATES_H
#define DISK_RATES_H

#include "disk/stopwatch.h"
#include "model/profile.h"

/*
 * Fills in the zones, reading with one command of up to @command_bytes at a time. Returns how much
 * faster the fastest surface is than the slowest, as a fraction, or zero if they are alike.
 */
double rates_measure(struct stopwatch *watch, u64 command_bytes, struct profile *profile);
/* What it adds to a long read, in nanoseconds, that it takes one more command. */
double rates_command_gap_ns(struct stopwatch *watch, u64 command_bytes,
			    const struct profile *profile);

#endif

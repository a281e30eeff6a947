/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A stand-in for the module and its disks, for admission to drive. It sweeps as the module does,
 * and each read takes the time of its own seek, a random rotation and its zone's rate.
 */
#ifndef SIM_DRIVES_H
#define SIM_DRIVES_H

#include "admission/admission.h"
#include "base/random.h"

struct drives_counters {
	u64 overruns; /* sweeps that ended later than the accounting allows */
	u64 starved_reads; /* that found the pool empty */
	u64 busy_ns, read_blocks;
	u32 held_blocks;
};

/* Reads @extent with a head that is at @head_byte, and leaves it after that. Returns the nanoseconds taken. */
u64 drives_move(const struct profile *profile, u64 *head_byte, const struct extent *extent,
		struct random *random);

/* Its driver is a struct drives. */
extern const struct admission_ops drives_ops;

struct drives *drives_new(const struct costing *costing, u32 round_ms, u32 pool_blocks,
			  struct random random);
void drives_free(struct drives *drives);
/* Starts whatever can start, and returns when the next read ends or the next round begins. */
u64 drives_start(struct drives *drives, u64 now_ns);
/* Tells @admission of the reads that have ended by @now_ns. */
void drives_collect(struct drives *drives, struct admission *admission, u64 now_ns);
/* From now on its reads go to their other copy, or else fail. */
void drives_kill(struct drives *drives, u32 disk);
const struct drives_counters *drives_counters(const struct drives *drives);

#endif

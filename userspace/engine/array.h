/* SPDX-License-Identifier: GPL-2.0 */
/* The store as the module has it: the pinned pool, and the disks of the roster. */
#ifndef ENGINE_ARRAY_H
#define ENGINE_ARRAY_H

#include "admission/admission.h"
#include "engine/module.h"
#include "store/title.h"

/* What health.c knows of a disk. It starts afresh whenever the module takes the disk. */
struct health {
	u64 bytes; /* read, at the last look */
	u64 next_check_round, checked_round;
	bool checking, bypassed;
	u32 failed_checks; /* in a row */
	u32 strikes;
};

struct served_disk {
	u32 kernel_index; /* NO_DISK if the module does not have it */
	uuid_t uuid; /* of the disk that it has */
	/* A command has found the disk: the next try to open it, and the last. Zero once it is open. */
	u64 offer_round, offer_end_round;
	bool opening;
	u64 trusted_round; /* from when every read that the module has names it again */
	struct health health;
};

struct array {
	struct store store;
	struct exedra_client client;
	struct admission *admission; /* is told of every change */
	u64 round;
	u32 timing_changes; /* counts the changes in the disks' number or speed */
	struct served_disk disks[MAX_DISKS];
	bool retired[EXEDRA_MAX_DISKS]; /* by the module's number: to be removed when it answers */
	u32 health_stream;
	int opener; /* a socket to that helper */
};

/* Opens the store and pins the pool. It fills in what @setup says of those. */
int array_open(struct array *array, const char *state_dir, u64 pool_bytes,
	       struct admission_setup *setup);
void array_close(struct array *array);
/* Follows what commands have done to the roster. */
void array_follow(struct array *array);
/* The disk has just come into use. */
void array_trust_soon(struct array *array, u32 disk);

static inline const struct calendar *array_calendar(const struct array *array)
{
	return &admission_seats(array->admission)->calendar;
}

/* A time of CLOCK_MONOTONIC, as admission counts it. */
static inline u64 array_time_ns(const struct array *array, u64 monotonic)
{
	return monotonic - array->client.setup.epoch_ns;
}

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* The store as the module has it: the pinned pool, and the disks of the roster. */
#ifndef ENGINE_ARRAY_H
#define ENGINE_ARRAY_H

#include <stdatomic.h>

#include "admission/admission.h"
#include "base/random.h"
#include "engine/module.h"
#include "store/census.h"

enum health_state {
	HEALTH_SOUND,
	HEALTH_PAUSED, /* the module has bypassed it, and it has a few rounds in which to answer */
	HEALTH_FAILED,
	HEALTH_RECOVERING, /* it answers again, and stands by until it has done so for a while */
};

/* What health.c knows of a disk. It starts afresh whenever the module takes the disk. */
struct health {
	enum health_state state;
	u64 since_round; /* it has been in that state; zero if it has always been sound */
	u32 strikes;
	u64 struck_round;
	u64 bytes; /* read, at the last look */
	u64 next_check_round;
	/* The check that is under way. */
	bool checking, has_label;
	u32 failed_reads;
	u64 checked_round;
};

/* What arrivals.c knows of a disk. */
struct arrival {
	u64 offer_generation; /* of the last offer that it has acted on */
	char seen_path[DEVICE_PATH_BYTES]; /* where its label has turned up, or empty */
	char path[DEVICE_PATH_BYTES]; /* that is to be opened, or empty */
	u64 try_round, last_round; /* of the next try to do so, and of the last */
	bool opening;
	u64 prepare_round; /* before which its drive is not set up again */
};

struct served_disk {
	u32 kernel_index; /* NO_DISK if the module does not have it */
	uuid_t uuid; /* of the disk that it has */
	u32 told_losses; /* that the module has for its group, plus one; or zero */
	u64 down_round; /* since when it has been of no use, plus one; or zero */
	u64 trusted_round; /* from when every read that the module has names it again */
	struct health health;
	struct arrival arrival;
};

struct array {
	struct store store;
	struct census census; /* the last that the clerk has sent */
	struct exedra_client client;
	u32 spare_blocks; /* of the module's pool, that admission does not count on */
	u8 *writable_pool; /* NULL until the array has parity */
	struct admission *admission; /* is told of every change */
	u64 round;
	u32 timing_changes; /* counts the changes in the disks' number or speed */
	struct served_disk disks[MAX_DISKS];
	struct worker *closer; /* lets go of disks, since the last close of one may wait for it */
	atomic_int retired[EXEDRA_MAX_DISKS]; /* by the module's number: see array.c */
	u32 health_stream;
	struct random random; /* for the places that checks read */
	struct event *opener; /* on the socket to that helper */
};

/* Opens the store and pins the pool. It fills in what @setup says of those, but for the accounting. */
int array_open(struct array *array, const char *state_dir, u64 pool_bytes,
	       struct admission_setup *setup);
void array_close(struct array *array);
/* Follows what commands have done to the roster. @census need have only the array's own disks. */
int array_follow(struct array *array, const struct census *census);
void array_begin_round(struct array *array);
/* Has the module take each member that has become usable. */
void array_take_disks(struct array *array);
/* Whether the module, and the daemon's right to it, would do for parity. */
bool array_can_have_parity(struct array *array);
/* How many disks are being rebuilt just now. */
u32 array_rebuilds(const struct array *array);
/* Takes a member's device from the module, and closes it. */
void array_let_go(struct array *array, u32 disk);
/* Closes any device in the background, and leaves it zeroed. */
void array_close_device(struct array *array, struct device *device);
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

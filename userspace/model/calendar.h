/* SPDX-License-Identifier: GPL-2.0 */
/* Circular vectors of what is reserved in each coming round. */
#ifndef MODEL_CALENDAR_H
#define MODEL_CALENDAR_H

#include "model/capacity.h"

/* In place of a step's earliness: the calendar holds no disk time for that step. */
#define UNPLACED UINT8_MAX
/* For a booking that sends nothing. */
#define NO_INTERFACE UINT32_MAX

enum resource { RESOURCE_NONE, RESOURCE_DISK, RESOURCE_BUFFER, RESOURCE_NETWORK, RESOURCES };

extern const char *const resource_names[];

struct calendar {
	struct capacity capacity;
	u64 now;
	u32 horizon; /* a power of two; it grows to hold the longest demand */
	bool out[MAX_DISKS]; /* CHOICE_IDLER avoids these disks */
	u32 *disk_us; /* a vector for each diagonal, with each case of failure in each round */
	u32 *buffer_blocks;
	u32 *network_kib[MAX_INTERFACES];
};

struct booking {
	const struct demand *demand;
	u32 interface; /* or NO_INTERFACE */
	u64 start; /* the round of its first read */
	u64 earliest; /* it neither takes nor gives back disk time before this round */
	u64 strict_from; /* a step before this round is left unplaced if it does not fit */
	bool overdraws; /* it takes its buffers and its network even if they do not fit */
	u8 *early; /* by how many rounds each step has moved forward, or UNPLACED */
	u8 *copies; /* if the demand has a choice: the copy to read, of each part */
	u8 *deferred; /* if the demand has sources: the part of each charge that is a round later */

	/* A booking may hold only a part of its demand's reads and blocks. */
	u32 shared_steps; /* the last so many are read by another */
	u32 first_block; /* it holds none before this */
	u32 kept_rounds; /* it holds each block for so much longer */
};

void calendar_init(struct calendar *calendar, const struct capacity *capacity);
void calendar_free(struct calendar *calendar);
/* Takes on a @capacity with as many disks and cases, or more. Every reservation stays. */
void calendar_widen(struct calendar *calendar, const struct capacity *capacity);
/* Forgets the rounds before @now. */
void calendar_advance(struct calendar *calendar, u64 now);

/*
 * Reserves at the first of @lookahead rounds from booking->start that fits,
 * and leaves it in booking->start. Otherwise returns what refused most of them.
 */
enum resource calendar_admit(struct calendar *calendar, struct booking *booking, u32 lookahead);
/* Whether the disks of an array with no other viewer could carry @demand. */
bool calendar_fits_alone(const struct demand *demand, const struct costing *costing, u32 round_ms);
/* Gives back the disk time of a booking's @step, which has been read some other way. */
void calendar_unplace(struct calendar *calendar, struct booking *booking, u32 step);
/* Takes time for a read that is in no booking, whether or not it fits. It is never given back. */
void calendar_charge(struct calendar *calendar, u64 round, u32 disk, u32 us);
/* Gives a booking the same @demand at other costs. It keeps its rounds, whether or not they fit. */
void calendar_reprice(struct calendar *calendar, struct booking *booking,
		      const struct demand *demand);
/* Gives back what a booking still holds, and frees it. */
void calendar_release(struct calendar *calendar, struct booking *booking);

/* Whether @blocks more would fit the pool in every coming round. */
bool calendar_has_blocks(const struct calendar *calendar, u64 blocks);
/*
 * Has a booking hold its blocks for @rounds after they are sent, from @first_block on. It fails,
 * and changes nothing, if a longer time would not leave @free_blocks of the pool.
 */
bool calendar_keep(struct calendar *calendar, struct booking *booking, u32 first_block, u32 rounds,
		   u64 free_blocks);
/*
 * Gives @tail the reads of @head from its own first block on, which starts a step. The calendar
 * does not change. The demand of @tail is a copy of the other's.
 */
void booking_split(struct booking *head, struct booking *tail);

static inline u32 booking_own_steps(const struct booking *booking)
{
	return booking->demand->nr_steps - booking->shared_steps;
}

static inline bool booking_is_placed(const struct booking *booking, u32 step)
{
	return booking->early[step] != UNPLACED;
}

/* The round that is reserved for a step, or in which an unplaced one should be read. */
static inline u64 booking_round(const struct booking *booking, u32 step)
{
	return booking->start + booking->demand->steps[step].round -
	       (booking_is_placed(booking, step) ? booking->early[step] : 0);
}

/* The first block that a booking of @playback still holds in @round, as the daemon sends. */
u32 booking_front(const struct booking *booking, const struct playback *playback, u64 round);
/* The blocks that are reserved for it then. */
u32 booking_blocks(const struct booking *booking, const struct playback *playback, u64 round);
/* Frees a booking, and leaves its reservation to run out. */
void booking_free(struct booking *booking);

/* Under the failure that is worst for this disk. */
u32 calendar_disk_us(const struct calendar *calendar, u64 round, u32 disk);
u32 calendar_buffer_blocks(const struct calendar *calendar, u64 round);
u32 calendar_network_kib(const struct calendar *calendar, u64 round, u32 interface);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Which titles are popular, and whether it pays to move one to faster zones. */
#ifndef MODEL_ZONING_H
#define MODEL_ZONING_H

#include "model/profile.h"
#include "model/share.h"

/* A viewer counts half as much after so many periods. */
#define HALF_LIFE_PERIODS 24

/* A title is known by its digest, since moving it changes its id. */
struct following {
	u64 digest;
	s64 id; /* that it had for its last viewer */
	double viewers;
};

/* Who has watched what lately. It starts zeroed. */
struct ratings {
	struct following *titles; /* in the order of their digests */
	u32 count;
	u32 periods; /* that have ended */
};

void ratings_free(struct ratings *ratings);
void ratings_add(struct ratings *ratings, u64 digest, s64 id, u32 viewers);
void ratings_end_period(struct ratings *ratings);
/* The title must earn its viewers again, and still counts as watched. */
void ratings_spend(struct ratings *ratings, u64 digest);
/* False too if it is too soon to tell. */
bool ratings_is_unwatched(const struct ratings *ratings, u64 digest);
/* Those with enough viewers for some move to pay, the most watched first. The caller frees them. */
struct following *ratings_popular(const struct ratings *ratings, u32 *count);

/* So many blocks, and how long the disks take to transfer them from where they lie. */
struct lodging {
	u64 blocks;
	double seconds;
};

/* Adds each disk's share to @lodging. */
void zoning_measure(struct lodging *lodging, const struct profile *profiles,
		    const struct share *shares, u32 nr_disks);
/* As many blocks of each disk, in its fastest zone. */
struct lodging zoning_best(const struct profile *profiles, const struct share *shares,
			   u32 nr_disks);
/*
 * Whether to move a title that has @viewers from where it is @now to room like @offered, out of
 * which @evicted_blocks must move first. Each block is one of @copies.
 */
bool zoning_pays(double viewers, double copies, struct lodging now, struct lodging offered,
		 u64 evicted_blocks);

#endif

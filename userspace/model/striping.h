/* SPDX-License-Identifier: GPL-2.0 */
/* Striping policies: from a title's sequence to the pieces that disks read. */
#ifndef MODEL_STRIPING_H
#define MODEL_STRIPING_H

#include "model/mix.h"

/* A viewer waits this much longer at most, for reads that do not fit their rounds. */
#define MAX_LEAD_ROUNDS 10

#define STRIPING_HELP \
	"auto, equal:SIZE, variable, smoothed, merging, grouping, staggered, fixed:SIZE or group:G"

enum striping_kind {
	STRIPING_AUTO,
	STRIPING_VARIABLE, /* each round's data on the next disk */
	STRIPING_SMOOTHED, /* the same, with peaks read a little early */
	STRIPING_MERGING, /* the same, with more turns for a faster disk */
	STRIPING_GROUPING, /* a few rounds' data split over a group of unlike disks */
	STRIPING_STAGGERED, /* the same, read from one after the other */
	STRIPING_FIXED, /* each so many blocks on the next disk */
	STRIPING_EQUAL, /* the same, with more turns for a faster disk */
	STRIPING_GROUP, /* each so many rounds' data on the next disk */
};

struct striping {
	enum striping_kind kind;
	u32 grain; /* blocks, or rounds */
};

struct striping_text {
	char text[32];
};

/* The array that a title is laid out for. */
struct geometry {
	u32 round_ms;
	u32 stride_blocks;
	u32 nr_disks;
};

int striping_parse(const char *text, struct striping *striping);
struct striping_text striping_text(struct striping striping);
int striping_check(struct striping striping, const struct geometry *geometry);

/* Whether its pieces are of one size. */
bool striping_has_blocks(struct striping striping);
/* Whether it gives a faster disk more to do. */
bool striping_weighs_disks(struct striping striping);

/*
 * Makes an indexed descriptor with no strides yet, starting at turn @first of
 * the disks of @mix. @striping is not "auto".
 */
int striping_lay_out(struct descriptor *desc, const struct sequence *sequence,
		     const struct geometry *geometry, struct striping striping,
		     const struct mix *mix, u32 first);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* How an array survives failures: its kind of redundancy, its groups, and where mirrors go. */
#ifndef MODEL_REDUNDANCY_H
#define MODEL_REDUNDANCY_H

#include "model/mix.h"

enum redundancy_kind {
	REDUNDANCY_NONE,
	REDUNDANCY_MIRROR,
	REDUNDANCY_PARITY,
	REDUNDANCY_PARITY2,
	REDUNDANCIES
};

enum placement {
	PLACEMENT_DETERMINISTIC, /* each disk's pieces go to the others in turn */
	PLACEMENT_RANDOM,
};

enum reservation {
	RESERVATION_MINIMUM, /* what the worst failure that is covered would add */
	RESERVATION_MIRRORING, /* both copies of everything */
	RESERVATION_DYNAMIC, /* the copy on the idler disk, and nothing for a failure */
};

extern const char *const redundancy_names[], *const placement_names[], *const reservation_names[];

#define GONE_WORD_BITS 32

struct redundancy {
	u32 kind, placement, reservation;
	u32 group_disks; /* the most that hold each other's copies */
	u32 decluster_blocks; /* a longer piece's copy is spread over disks; zero never does */
	u32 partition_disks; /* if not zero, each title keeps to one group of at most so many */
	u32 first_disks; /* groups are cut from so many, and any that came later join the last */

	/* A label has those above. The roster has the rest, and the kind if that has changed. */
	u32 stripe_pieces; /* the most that share their parity */
	u32 former_kind; /* which some titles still have, while the array is converted */
	u32 gone[MAX_DISKS / GONE_WORD_BITS]; /* a bit for each disk that has left the array */
};

/* As the user gave them; NULL for a default. */
struct redundancy_settings {
	const char *kind, *placement, *reservation, *group, *decluster, *partition, *pieces;
};

/* clang-format off */
#define OPTION_REDUNDANCY(text) { "redundancy", "KIND", text, "none, mirror, parity or parity2 (none)" }
#define OPTION_STRIPE_PIECES(text) \
	{ "stripe-pieces", "N", text, "the most pieces that share their parity (5; 6 for parity2)" }
#define OPTION_PLACEMENT(text) \
	{ "placement", "KIND", text, "of the copies: deterministic or random (deterministic)" }
#define OPTION_RESERVATION(text) \
	{ "reservation", "KIND", text, "minimum, mirroring or dynamic (minimum)" }
#define OPTION_REPLICA_GROUP(text) \
	{ "replica-group", "N", text, "the most disks that hold each other's copies (16)" }
#define OPTION_DECLUSTER(text) \
	{ "decluster", "SIZE", text, "spread each read's copy over disks, in parts of SIZE" }
#define OPTION_PARTITION(text) \
	{ "partition", "N", text, "stripe each title over one group of N disks (all)" }
/* clang-format on */

int redundancy_parse(struct redundancy *redundancy, const struct redundancy_settings *settings,
		     u32 nr_disks);
/* Gives it another @kind, with that kind's usual stripes unless @pieces is given. Either may be NULL. */
int redundancy_parse_kind(struct redundancy *redundancy, const char *kind, const char *pieces);
/* Fails unless its settings go together, and each group has the disks that its kind needs. */
int redundancy_check(const struct redundancy *redundancy, u32 nr_disks);
bool redundancy_is_sound(const struct redundancy *redundancy, u32 nr_disks);
/* Whether a disk can fail with no viewer stalling. */
bool redundancy_guarantees(const struct redundancy *redundancy);
/* Tells the user, once, if the reservation does not give that. */
void redundancy_warn(const struct redundancy *redundancy);
bool redundancy_balances(const struct redundancy *redundancy);

static inline u32 redundancy_kind_failures(enum redundancy_kind kind)
{
	return kind == REDUNDANCY_PARITY2 ? 2 : kind != REDUNDANCY_NONE;
}

/* How many disks of each group can fail with nothing lost. */
static inline u32 redundancy_failures(const struct redundancy *redundancy)
{
	return MIN(redundancy_kind_failures(redundancy->kind),
		   redundancy_kind_failures(redundancy->former_kind));
}

/* A descriptor has a copy more than the disks that may fail, and at least two. */
static inline u32 redundancy_descriptor_copies(const struct redundancy *redundancy)
{
	return MAX(redundancy_kind_failures(redundancy->kind), 1) + 1;
}

/* How many units of parity a new stripe has. */
static inline u32 redundancy_parities(const struct redundancy *redundancy)
{
	return redundancy->kind >= REDUNDANCY_PARITY ? redundancy_kind_failures(redundancy->kind) :
						       0;
}

static inline bool redundancy_is_gone(const struct redundancy *redundancy, u32 disk)
{
	return redundancy->gone[disk / GONE_WORD_BITS] >> disk % GONE_WORD_BITS & 1;
}

static inline void redundancy_set_gone(struct redundancy *redundancy, u32 disk)
{
	redundancy->gone[disk / GONE_WORD_BITS] |= 1U << disk % GONE_WORD_BITS;
}

/* How many of @disks have not left the array. */
u32 redundancy_members(const struct redundancy *redundancy, struct disk_range disks);
/* How many pieces a new stripe has if it can use so many @disks. With too few, that is zero. */
u32 redundancy_stripe_pieces(const struct redundancy *redundancy, u32 disks);
/* How many blocks a long title takes for each of its own, in the group of @disk. */
double redundancy_overhead(const struct redundancy *redundancy, u32 nr_disks, u32 disk);
/* How many times as much as usual a disk of that group may have to read after the worst failure. */
double redundancy_failure_load(const struct redundancy *redundancy, u32 nr_disks, u32 disk);
/* Whether a title has the protection that a new one would get. */
bool redundancy_is_of(const struct redundancy *redundancy, const struct descriptor *desc);

/* The disks that a title on @disk is striped over. */
struct disk_range redundancy_partition(const struct redundancy *redundancy, u32 nr_disks, u32 disk);
/* Those that share its stripes. With no redundancy, its partition. */
struct disk_range redundancy_group(const struct redundancy *redundancy, u32 nr_disks, u32 disk);
/* How many cases of failure admission follows for each disk. */
u32 redundancy_cases(const struct redundancy *redundancy, u32 nr_disks);

/* Gives each piece its copy, if @redundancy has copies, and indexes @desc again. */
int redundancy_place(struct descriptor *desc, const struct redundancy *redundancy,
		     const struct mix *mix, u64 seed);

#endif

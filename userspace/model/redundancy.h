/* SPDX-License-Identifier: GPL-2.0 */
/* Mirroring: where the second copy of each piece goes, and what is reserved for it. */
#ifndef MODEL_REDUNDANCY_H
#define MODEL_REDUNDANCY_H

#include "model/mix.h"

enum redundancy_kind { REDUNDANCY_NONE, REDUNDANCY_MIRROR };

enum placement {
	PLACEMENT_DETERMINISTIC, /* each disk's pieces go to the others in turn */
	PLACEMENT_RANDOM,
};

enum reservation {
	RESERVATION_MINIMUM, /* what the worst failure of one disk would add */
	RESERVATION_MIRRORING, /* both copies of everything */
	RESERVATION_DYNAMIC, /* the copy on the idler disk, and nothing for a failure */
};

extern const char *const redundancy_names[], *const placement_names[], *const reservation_names[];

struct redundancy {
	u32 kind, placement, reservation;
	u32 group_disks; /* the most that hold each other's copies */
	u32 decluster_blocks; /* a longer piece's copy is spread over disks; zero never does */
	u32 partition_disks; /* if not zero, each title keeps to one group of at most so many */
	u32 first_disks; /* groups are cut from so many, and any that came later join the last */
};

/* As the user gave them; NULL for a default. */
struct redundancy_settings {
	const char *kind, *placement, *reservation, *group, *decluster, *partition;
};

/* clang-format off */
#define OPTION_REDUNDANCY(text) { "redundancy", "KIND", text, "none or mirror (none)" }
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
bool redundancy_is_sound(const struct redundancy *redundancy, u32 nr_disks);
/* Whether a disk can fail with no viewer stalling. */
bool redundancy_guarantees(const struct redundancy *redundancy);
/* Tells the user, once, if mirroring does not give that. */
void redundancy_warn(const struct redundancy *redundancy);
bool redundancy_balances(const struct redundancy *redundancy);
u32 redundancy_copies(const struct redundancy *redundancy);

/* The disks that a title on @disk is striped over. */
struct disk_range redundancy_partition(const struct redundancy *redundancy, u32 nr_disks, u32 disk);
/* Those that hold its copies, of which any one may fail. Without mirroring, its partition. */
struct disk_range redundancy_group(const struct redundancy *redundancy, u32 nr_disks, u32 disk);
/* How many cases of failure admission follows for each disk. */
u32 redundancy_cases(const struct redundancy *redundancy, u32 nr_disks);

/* Gives each piece its copy, if @redundancy has copies, and indexes @desc again. */
int redundancy_place(struct descriptor *desc, const struct redundancy *redundancy,
		     const struct mix *mix, u64 seed);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* An open array: its catalogue and its disks. */
#ifndef STORE_STORE_H
#define STORE_STORE_H

#include "model/demand.h"
#include "model/filling.h"
#include "store/catalogue.h"
#include "store/entries.h"
#include "store/survey.h"

#define DEFAULT_STATE_DIR "/var/lib/exedra"

enum store_access {
	STORE_CATALOGUE, /* the disks stay closed */
	STORE_READ,
	STORE_WRITE,
	STORE_SERVE, /* reads, and keeps mounts and other daemons off the disks */
};

struct member {
	struct label label;
	struct device device;
	u64 generation; /* of the roster on the device */
	char *problem; /* why it cannot be used, or NULL */
	bool cloned; /* two devices claim to be it */
	bool unseen; /* it got its bay after we had looked for devices */
	bool outdated; /* the device is an old copy of it */
	bool precious; /* the device has data that this array knows nothing of */
};

/* A device with a label that is not a member's. */
struct stranger {
	char *path;
	const char *what;
	struct label label;
};

struct store {
	enum store_access access;
	sqlite3 *db;
	int locks;
	struct array_settings array;
	struct roster roster;
	struct redundancy redundancy; /* as it is now */
	u32 nr_disks;
	struct member *members;
	struct profile *profiles; /* the members', side by side for the model */
	struct stranger *strangers;
	u32 nr_strangers;
	u64 pool_bytes; /* the daemon's, or zero for its default */
	enum accounting accounting; /* by which it is served */
	bool changing; /* see membership_begin_change() */
};

/* A disk that is missing is no error: its member has a problem. */
int store_open(struct store *store, const char *state_dir, enum store_access access);
/* Likewise, with a catalogue that stays the caller's, and devices taken from @survey. */
int store_open_draft(struct store *store, sqlite3 *db, struct survey *survey);
void store_close(struct store *store);

/* Follows changes to the roster. A member that is new or has been replaced is left with no device. */
int store_reload(struct store *store);
/* The same from a @roster and its @labels that another process has read. It does no I/O. */
int store_follow(struct store *store, const struct roster *roster, const struct label *labels);
/* Closes the catalogue, and keeps the disks and the locks. */
void store_leave_catalogue(struct store *store);
/* Takes @problem over. NULL clears it. */
void store_set_problem(struct store *store, u32 disk, char *problem);

/* The device of a member that holds all it should, or NULL with a message. */
const struct device *store_device(const struct store *store, u32 disk);
/* Likewise for one that takes writes, as it does while it is rebuilt. */
const struct device *store_target(const struct store *store, u32 disk);

struct costing store_costing(const struct store *store);

/* How many disks of each group can be out with nothing lost. */
static inline u32 store_failures(const struct store *store)
{
	return redundancy_failures(&store->redundancy);
}

/* What a title on @disk takes for each of its own blocks. */
static inline double store_overhead(const struct store *store, u32 disk)
{
	return redundancy_overhead(&store->redundancy, store->nr_disks, disk);
}

static inline bool store_is_gone(const struct store *store, u32 disk)
{
	return store->roster.bays[disk].tenure == TENURE_GONE;
}

/* Whether it should be readable, and is not. If so, there is a message. */
static inline bool store_is_out(const struct store *store, u32 disk)
{
	return !store_is_gone(store, disk) && !store_device(store, disk);
}

/* Titles are not restriped while a disk that has been added cannot take them. */
static inline bool store_can_restripe(const struct store *store)
{
	u32 last = store->nr_disks - 1;

	return last < store->redundancy.first_disks ||
	       store->roster.bays[last].tenure != TENURE_STAYING || store_device(store, last);
}

/* Whether it has format 1, with a directory of slots in place of a journal. */
static inline bool store_has_slots(const struct store *store)
{
	return store->array.format == 1;
}

static inline struct disk_range store_group(const struct store *store, u32 disk)
{
	return redundancy_group(&store->redundancy, store->nr_disks, disk);
}

static inline struct filling store_filling(const struct store *store, struct disk_range disks,
					   const struct room *room)
{
	return (struct filling){ &store->redundancy, store->nr_disks, disks, room };
}

static inline struct disk_range store_partition(const struct store *store, u32 disk)
{
	return redundancy_partition(&store->redundancy, store->nr_disks, disk);
}

#endif

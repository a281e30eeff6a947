/* SPDX-License-Identifier: GPL-2.0 */
/* What the catalogue says of an array as a whole, at one moment. */
#ifndef STORE_CENSUS_H
#define STORE_CENSUS_H

#include "store/progress.h"
#include "store/space.h"

/* It has no pointers, so that one process can hand it to another. */
struct census {
	struct roster roster;
	struct totals totals;
	u32 recorded_titles; /* of those, the parts of recordings */
	struct census_task {
		bool begun;
		bool attended; /* some process is at it */
		double part_done;
		s64 ends_at;
	} tasks[TASKS];
	struct census_disk {
		struct label label;
		struct disk_space space;
		struct disk_offer offer;
	} disks[MAX_DISKS];
};

/* It reloads @store too. */
int census_take(struct census *census, struct store *store);
/* Looks again at who is at each task, which changes nothing in the catalogue. */
void census_look_at_tasks(struct census *census, const struct store *store);

/* Without the disks that the array lacks. */
static inline size_t census_bytes(const struct census *census)
{
	return offsetof(struct census, disks) + census->roster.nr_disks * sizeof(*census->disks);
}

#endif

// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "base/error.h"
#include "engine/health.h"

#define IDLE_CHECK_ROUNDS 10
#define HUNG_CHECK_ROUNDS 10
/* A failed disk is first tried after this long, and four times as long after each relapse. */
#define FIRST_RETRY_ROUNDS 5ULL
#define MOST_STRIKES 6
#define FORGIVEN_ROUNDS 3600

static void check(struct array *array, u32 disk)
{
	struct served_disk *served = &array->disks[disk];
	struct health *health = &served->health;
	const struct exedra_read read = {
		.cookie = disk,
		.sector = label_offset((int)(health->failed_checks % LABEL_COPIES)) / SECTOR_BYTES,
		.disk = served->kernel_index,
		.blocks = 1,
	};

	if (health->checking || read.disk == NO_DISK)
		return;
	health->checking = !exedra_push_reads(&array->client, array->health_stream, &read, 1);
	health->checked_round = array->round;
}

/* With two disks out, the one that is serving its time is needed now. */
static void hasten_group(struct array *array, u32 disk)
{
	struct disk_range group = store_group(&array->store, disk);

	for (u32 i = group.first; i < group.first + group.count; i++)
		if (array->disks[i].health.bypassed)
			array->disks[i].health.next_check_round = array->round;
}

static void give_up(struct array *array, u32 disk, const char *why)
{
	struct served_disk *served = &array->disks[disk];
	struct health *health = &served->health;

	if (!health->bypassed) {
		notice("disk %u has failed: %s; see 'exedra status'", disk, why);
		store_set_problem(&array->store, disk, format_string("%s", why));
		exedra_change_disk(&array->client, EXEDRA_DISK_BYPASS, served->kernel_index);
		admission_set_disk_out(array->admission, disk, true);
		health->bypassed = true;
		if (array->round > served->trusted_round + FORGIVEN_ROUNDS)
			health->strikes = 0;
		hasten_group(array, disk);
		health->strikes = MIN(health->strikes + 1, MOST_STRIKES);
	}
	health->next_check_round = array->round + (FIRST_RETRY_ROUNDS << 2 * (health->strikes - 1));
}

/* Data is never changed in place. If a change had passed the disk by, it would be stale. */
static void restore(struct array *array, u32 disk)
{
	if (exedra_change_disk(&array->client, EXEDRA_DISK_RESTORE,
			       array->disks[disk].kernel_index))
		return;
	notice("disk %u answers again", disk);
	store_set_problem(&array->store, disk, NULL);
	array->disks[disk].health.bypassed = false;
	array_trust_soon(array, disk);
}

void health_suspect(struct array *array, u32 disk)
{
	if (!array->disks[disk].health.bypassed)
		check(array, disk);
}

static bool has_its_label(struct array *array, u32 disk, const struct exedra_event *event)
{
	struct label label;

	return !event->status &&
	       !label_decode(&label, exedra_block(&array->client, event->first_block),
			     BLOCK_BYTES) &&
	       !uuid_compare(label.uuid, array->disks[disk].uuid);
}

void health_checked(struct array *array, const struct exedra_event *event)
{
	u32 disk = event->cookie;
	struct health *health = &array->disks[disk].health;
	bool sound = has_its_label(array, disk, event);
	u64 now = array->round;

	if (event->blocks)
		exedra_release_blocks(&array->client, event->stream, event->cookie, event->blocks);
	if (!health->checking || event->disk != array->disks[disk].kernel_index)
		return;
	health->checking = false;
	if (event->status == -ENOBUFS)
		return;
	health->failed_checks = sound ? 0 : health->failed_checks + 1;
	if (health->failed_checks % LABEL_COPIES)
		check(array, disk);
	else if (!sound)
		give_up(array, disk, event->status ? "it gives errors" : "it has lost its label");
	else if (!health->bypassed)
		health->next_check_round = now + IDLE_CHECK_ROUNDS;
	else if (now >= health->next_check_round)
		restore(array, disk);
}

static void watch(struct array *array, u32 disk)
{
	struct health *health = &array->disks[disk].health;
	u64 now = array->round;
	struct exedra_disk_stats stats;

	if (exedra_get_disk_stats(&array->client, array->disks[disk].kernel_index, &stats))
		return;
	if (!health->bypassed && stats.state & EXEDRA_DISK_BYPASSED)
		give_up(array, disk, "it has hung, or is slower than its profile");
	else if (!health->bypassed && (stats.bytes != health->bytes || !health->next_check_round))
		health->next_check_round = now + IDLE_CHECK_ROUNDS;
	else if (!health->bypassed && health->checking &&
		 now > health->checked_round + HUNG_CHECK_ROUNDS)
		give_up(array, disk, "it has hung");
	else if (now >= health->next_check_round)
		check(array, disk);
	health->bytes = stats.bytes;
}

void health_begin_round(struct array *array)
{
	for (u32 i = 0; i < array->store.nr_disks; i++)
		if (array->disks[i].kernel_index != NO_DISK)
			watch(array, i);
}

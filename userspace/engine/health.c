// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "base/error.h"
#include "engine/arrivals.h"
#include "engine/health.h"
#include "store/membership.h"

#define IDLE_CHECK_ROUNDS 10
#define HUNG_CHECK_ROUNDS 10
/* A disk has this long to end a pause, and may not have another so soon after the last. */
#define PAUSE_ROUNDS 3
#define RELAPSE_ROUNDS 8
/* A disk that answers again stands by for this long, and four times as long after each relapse. */
#define FIRST_STANDBY_ROUNDS 4ULL
#define MOST_STRIKES 3
#define FORGIVEN_ROUNDS 3600
/* One of these places may be a bad sector that nothing uses. */
#define PLATTER_TRIES 3

static u64 place_to_check(struct array *array, u32 disk)
{
	const struct health *health = &array->disks[disk].health;
	const struct label *label = &array->store.members[disk].label;
	u32 stride_blocks = array->store.array.geometry.stride_blocks;
	u64 stride;

	if (!health->has_label)
		return label_offset((int)health->failed_reads);
	stride = label->first_stride +
		 random_below(&array->random, label->end_stride - label->first_stride);
	return (stride * stride_blocks + random_below(&array->random, stride_blocks)) * BLOCK_BYTES;
}

/* The module of the first release does not know the flag. */
static void read_for_check(struct array *array, u32 disk)
{
	struct served_disk *served = &array->disks[disk];
	struct exedra_read read = {
		.cookie = disk,
		.sector = place_to_check(array, disk) / SECTOR_BYTES,
		.disk = served->kernel_index,
		.blocks = 1,
		.flags = store_failures(&array->store) ? EXEDRA_READ_FAIL_FAST : 0,
	};
	int err = exedra_push_reads(&array->client, array->health_stream, &read, 1);

	read.flags = 0;
	served->health.checking =
		!err || !exedra_push_reads(&array->client, array->health_stream, &read, 1);
}

static void check(struct array *array, u32 disk)
{
	struct health *health = &array->disks[disk].health;

	if (health->checking || array->disks[disk].kernel_index == NO_DISK)
		return;
	health->has_label = false;
	health->failed_reads = 0;
	health->checked_round = array->round;
	read_for_check(array, disk);
}

static void set_state(struct array *array, u32 disk, enum health_state state)
{
	static const unsigned long calls[] = { [HEALTH_SOUND] = EXEDRA_DISK_RESTORE,
					       [HEALTH_PAUSED] = EXEDRA_DISK_BYPASS,
					       [HEALTH_FAILED] = EXEDRA_DISK_BYPASS,
					       [HEALTH_RECOVERING] = EXEDRA_DISK_STAND_BY };
	struct served_disk *served = &array->disks[disk];

	exedra_change_disk(&array->client, calls[state], served->kernel_index);
	admission_set_disk_out(array->admission, disk, state != HEALTH_SOUND);
	served->health.state = state;
	served->health.since_round = array->round;
}

/* Data is never changed in place. If a change had passed the disk by, it would be stale. */
static void restore(struct array *array, u32 disk)
{
	notice("disk %u answers again", disk);
	store_set_problem(&array->store, disk, NULL);
	set_state(array, disk, HEALTH_SOUND);
	array_trust_soon(array, disk);
}

/* With @disk out, one that is standing by is needed now. */
static void call_up_group(struct array *array, u32 disk)
{
	struct disk_range group = store_group(&array->store, disk);

	for (u32 i = group.first; i < group.first + group.count; i++)
		if (array->disks[i].health.state == HEALTH_RECOVERING)
			restore(array, i);
}

static bool is_needed(const struct array *array, u32 disk)
{
	return !store_failures(&array->store) ||
	       membership_last_straw(&array->store, disk, array_calendar(array)->out) != NO_DISK;
}

static void give_up(struct array *array, u32 disk, const char *why)
{
	struct health *health = &array->disks[disk].health;

	if (health->state == HEALTH_FAILED)
		return;
	if (health->state != HEALTH_RECOVERING) {
		notice("disk %u has failed: %s; see 'exedra status'", disk, why);
		if (array->round > health->struck_round + FORGIVEN_ROUNDS)
			health->strikes = 0;
		health->strikes = MIN(health->strikes + 1, MOST_STRIKES);
		health->struck_round = array->round;
	}
	store_set_problem(&array->store, disk, format_string("%s", why));
	set_state(array, disk, HEALTH_FAILED);
	call_up_group(array, disk);
}

void health_suspect(struct array *array, u32 disk)
{
	if (array->disks[disk].health.state == HEALTH_SOUND)
		check(array, disk);
}

static void pass_check(struct array *array, u32 disk)
{
	struct health *health = &array->disks[disk].health;

	health->next_check_round = array->round + IDLE_CHECK_ROUNDS;
	if (health->state == HEALTH_PAUSED)
		set_state(array, disk, HEALTH_SOUND);
	if (health->state == HEALTH_FAILED)
		set_state(array, disk, HEALTH_RECOVERING);
	if (health->state == HEALTH_RECOVERING &&
	    (is_needed(array, disk) ||
	     array->round >=
		     health->since_round + (FIRST_STANDBY_ROUNDS << 2 * (health->strikes - 1))))
		restore(array, disk);
}

static bool has_its_label(struct array *array, u32 disk, const struct exedra_event *event)
{
	struct label label;

	return !label_decode(&label, exedra_block(&array->client, event->first_block),
			     BLOCK_BYTES) &&
	       !uuid_compare(label.uuid, array->disks[disk].uuid);
}

void health_checked(struct array *array, const struct exedra_event *event)
{
	u32 disk = event->cookie;
	struct health *health = &array->disks[disk].health;
	bool right = !event->status && (health->has_label || has_its_label(array, disk, event));

	if (event->blocks)
		exedra_release_blocks(&array->client, event->stream, event->cookie, event->blocks);
	if (!health->checking || event->disk != array->disks[disk].kernel_index)
		return;
	health->checking = false;
	if (event->status == -ENOBUFS)
		return;
	if (right && health->has_label) {
		pass_check(array, disk);
		return;
	}
	health->has_label |= right;
	health->failed_reads = right ? 0 : health->failed_reads + 1;
	if (health->failed_reads < (health->has_label ? PLATTER_TRIES : LABEL_COPIES))
		read_for_check(array, disk);
	else
		give_up(array, disk, event->status ? "it gives errors" : "it has lost its label");
}

static bool check_has_taken(const struct array *array, u32 disk, u64 rounds)
{
	const struct health *health = &array->disks[disk].health;

	return health->checking && array->round > health->checked_round + rounds;
}

static void watch_sound(struct array *array, u32 disk, const struct exedra_disk_stats *stats)
{
	struct health *health = &array->disks[disk].health;
	u64 now = array->round;

	if (!(stats->state & EXEDRA_DISK_SCHEDULED))
		arrivals_prepare(array, disk);
	if (stats->state & EXEDRA_DISK_BYPASSED && health->since_round &&
	    now <= health->since_round + RELAPSE_ROUNDS) {
		give_up(array, disk, "it keeps hanging, or is slower than its profile");
	} else if (stats->state & EXEDRA_DISK_BYPASSED) {
		set_state(array, disk, HEALTH_PAUSED);
		call_up_group(array, disk);
	} else if (stats->bytes != health->bytes || !health->next_check_round) {
		health->next_check_round = now + IDLE_CHECK_ROUNDS;
	} else if (check_has_taken(array, disk, HUNG_CHECK_ROUNDS)) {
		give_up(array, disk, "it has hung");
	} else if (now >= health->next_check_round) {
		check(array, disk);
	}
}

static void watch(struct array *array, u32 disk)
{
	struct health *health = &array->disks[disk].health;
	struct exedra_disk_stats stats;

	if (exedra_get_disk_stats(&array->client, array->disks[disk].kernel_index, &stats))
		return;
	if (health->state == HEALTH_SOUND)
		watch_sound(array, disk, &stats);
	else if (health->state == HEALTH_PAUSED ?
			 array->round >= health->since_round + PAUSE_ROUNDS :
			 check_has_taken(array, disk, 1))
		give_up(array, disk, "it has hung, or is slower than its profile");
	if (health->state != HEALTH_SOUND)
		check(array, disk);
	health->bytes = stats.bytes;
}

void health_note_bypass(struct array *array, u32 disk)
{
	if (array->disks[disk].kernel_index != NO_DISK &&
	    array->disks[disk].health.state == HEALTH_SOUND)
		watch(array, disk);
}

void health_begin_round(struct array *array)
{
	for (u32 i = 0; i < array->store.nr_disks; i++)
		if (array->disks[i].kernel_index != NO_DISK)
			watch(array, i);
}

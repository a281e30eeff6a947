// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/error.h"
#include "disk/identity.h"
#include "engine/arrivals.h"
#include "protocol/parcel.h"
#include "store/opening.h"
#include "store/recognise.h"

/* Rounds in which to open a disk, which may be spinning up, or may not yet have been let go of. */
#define OPENING_ROUNDS 60
/* Before a drive's settings are tried again, if that has failed or is taking its time. */
#define PREPARING_ROUNDS 60

static bool ask(struct array *array, enum opening_kind kind, u32 disk, const char *path, int fd)
{
	struct opening_request request = { kind, disk };

	snprintf(request.path, sizeof(request.path), "%s", path);
	return parcel_send(event_get_fd(array->opener), &request, sizeof(request), fd);
}

static void begin_opening(struct array *array, u32 disk, const char path[DEVICE_PATH_BYTES])
{
	struct arrival *arrival = &array->disks[disk].arrival;

	memmove(arrival->path, path, sizeof(arrival->path));
	arrival->opening = false;
	arrival->try_round = array->round;
	arrival->last_round = array->round + OPENING_ROUNDS;
}

static void end_try(struct array *array, u32 disk, int err)
{
	struct arrival *arrival = &array->disks[disk].arrival;

	arrival->opening = false;
	arrival->try_round = array->round + 1;
	if (err && array->round < arrival->last_round)
		return;
	if (err)
		notice("cannot take disk %u: %s", disk, error_message());
	*arrival->path = '\0';
}

/* A device that has turned up is kept in mind, since the one that it replaces may seem sound for a while. */
static void follow(struct array *array, u32 disk)
{
	const struct disk_offer *offer = &array->census.disks[disk].offer;
	const struct member *member = &array->store.members[disk];
	struct arrival *arrival = &array->disks[disk].arrival;
	bool offered = offer->generation > arrival->offer_generation;

	arrival->offer_generation = offer->generation;
	if (array->store.roster.bays[disk].state == BAY_STALE)
		*arrival->seen_path = '\0';
	if (!member->problem || array->store.roster.bays[disk].state == BAY_STALE) {
		*arrival->path = '\0';
		arrival->opening = false;
		return;
	}
	if (offered) {
		array_let_go(array, disk);
		begin_opening(array, disk, offer->path);
	} else if (*arrival->seen_path && !*arrival->path && !member->cloned && !member->precious) {
		begin_opening(array, disk, arrival->seen_path);
		*arrival->seen_path = '\0';
	}
	if (arrival->opening && array->round >= arrival->last_round)
		end_try(array, disk, fail("it does not answer"));
	if (*arrival->path && !arrival->opening && array->round >= arrival->try_round) {
		arrival->opening = true;
		if (!ask(array, OPENING_OPEN, disk, arrival->path, -1))
			end_try(array, disk, fail("cannot ask exedrad-opener: %m"));
	}
}

void arrivals_follow(struct array *array)
{
	for (u32 disk = 0; disk < array->store.nr_disks; disk++)
		follow(array, disk);
}

void arrivals_prepare(struct array *array, u32 disk)
{
	const struct device *device = &array->store.members[disk].device;
	struct arrival *arrival = &array->disks[disk].arrival;

	if (array->round >= arrival->prepare_round &&
	    ask(array, OPENING_PREPARE, disk, device->path, device->fd))
		arrival->prepare_round = array->round + PREPARING_ROUNDS;
}

static void hear_prepared(struct array *array, const struct opening_report *report)
{
	if (report->failed) {
		notice("disk %u has lost the exedra scheduler: %s", report->disk, report->text);
		return;
	}
	notice("disk %u had lost the exedra scheduler, and has it again", report->disk);
	array->disks[report->disk].arrival.prepare_round = 0;
}

static void hear_seen(struct array *array, const struct opening_report *report)
{
	u32 disk = report->label.index;

	if (store_holds_bay(&array->store, disk, &report->label) &&
	    strcmp(array->store.members[disk].device.path ?: "", report->text) != 0)
		snprintf(array->disks[disk].arrival.seen_path, DEVICE_PATH_BYTES, "%.*s",
			 DEVICE_PATH_BYTES - 1, report->text);
}

/* A copy of a disk that is still there may be half made, so only a command can offer that. */
static bool is_copy(const struct device *held, const struct device *found)
{
	return held->path && !access(held->drive_sysfs, F_OK) && !device_is_same_place(held, found);
}

/* It may have gone stale meanwhile, have recovered, or have been given up. */
static void hear_opened(struct array *array, const struct opening_report *report, int fd)
{
	struct sighting sighting = { .label = report->label, .roster = report->roster };
	int err = fd < 0 ? fail("%s", report->text) :
			   device_adopt(&sighting.device, report->text, fd);
	u32 disk = report->disk;

	if (!err && is_copy(&array->store.members[disk].device, &sighting.device)) {
		array->disks[disk].arrival.last_round = 0;
		err = fail("%s has its label, but is another drive", report->text);
	}
	if (array->disks[disk].arrival.opening && array->store.members[disk].problem) {
		if (!err && store_holds_bay(&array->store, disk, &sighting.label))
			array_let_go(array, disk);
		end_try(array, disk, err ?: store_fill_bay(&array->store, disk, &sighting));
		array_take_disks(array);
	}
	array_close_device(array, &sighting.device);
}

static void on_report(evutil_socket_t socket, short what, void *context)
{
	static struct opening_report report;
	struct array *array = context;
	char byte;
	int fd;

	if (!parcel_receive(socket, &report, sizeof(report), &fd)) {
		if (!recv(socket, &byte, sizeof(byte), MSG_PEEK))
			event_del(array->opener);
		return;
	}
	if (report.kind == OPENING_OPEN)
		hear_opened(array, &report, fd);
	else if (report.kind == OPENING_PREPARE)
		hear_prepared(array, &report);
	else
		hear_seen(array, &report);
	arrivals_follow(array);
}

/* A drive that was there and not ready has no event to announce it. */
void arrivals_start(struct array *array, struct event_base *base, int opener)
{
	bool missing = false;

	array->opener = event_new(base, opener, EV_READ | EV_PERSIST, on_report, array);
	event_add(array->opener, NULL);
	for (u32 disk = 0; disk < array->store.nr_disks; disk++)
		missing |= !array->store.members[disk].device.path &&
			   !store_is_gone(&array->store, disk);
	if (missing)
		ask(array, OPENING_SEARCH, 0, "", -1);
}

void arrivals_stop(struct array *array)
{
	event_free(array->opener);
}

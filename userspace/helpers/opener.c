// SPDX-License-Identifier: GPL-2.0
/*
 * A process that finds and opens the disks which join a running array, and sets up their drives.
 * It hands over only a block device that has the label of the bay which is asked for. The daemon
 * needs no root for that, and never waits for a disk that hangs.
 */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "base/error.h"
#include "disk/identity.h"
#include "disk/uevents.h"
#include "helpers/helper.h"
#include "protocol/parcel.h"
#include "store/opening.h"
#include "store/recognise.h"

/* A drive that is spinning up is given so many surveys in which to answer. */
#define LOOKS 4
/* To hold a new path would keep multipathd from making its map, so that has a head start. */
#define MULTIPATHD_PID_FILE "/run/multipathd.pid"
#define MULTIPATHD_WAIT_S 5

static void report(int socket, const struct opening_request *request,
		   const struct sighting *sighting, int err)
{
	static struct opening_report report;

	report = (struct opening_report){ request->kind,   request->disk,   err, "",
					  sighting->label, sighting->roster };
	snprintf(report.text, sizeof(report.text), "%s",
		 err ? error_message() : sighting->device.path);
	parcel_send(socket, &report, sizeof(report),
		    !err && request->kind == OPENING_OPEN ? sighting->device.fd : -1);
}

/* The daemon's path is not opened, since merely opening some other kinds of device sets them off. */
static int open_member(const char *state_dir, const struct opening_request *request,
		       struct sighting *sighting)
{
	char *path = device_true_path(request->path);
	struct store store;
	int err = path ? store_open(&store, state_dir, STORE_CATALOGUE) : -1;

	if (!err) {
		store.access = STORE_SERVE;
		err = store_sight(&store, request->disk, path, sighting) ?:
			      store_prepare_drive(&sighting->device, &sighting->label,
						  &sighting->roster);
		store_close(&store);
	}
	free(path);
	return err;
}

static int prepare(const struct opening_request *request, int fd, struct sighting *sighting)
{
	if (device_adopt(&sighting->device, request->path, fd))
		return -1;
	if (label_read(&sighting->device, &sighting->label, &sighting->roster) != LABEL_VALID)
		return fail("%s has no label", request->path);
	return store_prepare_drive(&sighting->device, &sighting->label, &sighting->roster);
}

/* Returns whether it is done with the device. An empty one may have a drive later, and say so. */
static bool look_at(int socket, const char *path)
{
	const struct opening_request request = { OPENING_SEARCH };
	struct survey survey;
	struct device device;
	bool done;

	if (device_open(&device, path, O_RDONLY))
		return true;
	done = !device.bytes;
	device_close(&device);
	if (done)
		return true;
	survey_take(&survey, (char *[]){ (char *)path, NULL });
	if (survey.count)
		report(socket, &request, survey.sightings, 0);
	done = !survey.unanswered;
	survey_free(&survey);
	return done;
}

/* There is a child for each piece of work, so that a disk that hangs keeps no other out. */
static bool in_child(void)
{
	if (fork())
		return false;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	return true;
}

static void look_in_child(int socket, const char *path)
{
	if (!in_child())
		return;
	if (!access(MULTIPATHD_PID_FILE, F_OK))
		sleep(MULTIPATHD_WAIT_S);
	for (int i = 0; i < LOOKS && !look_at(socket, path); i++)
		continue;
	_exit(EXIT_SUCCESS);
}

static void search(int socket)
{
	u32 count;
	char **paths = device_list(&count);

	for (u32 i = 0; i < count; i++) {
		look_in_child(socket, paths[i]);
		free(paths[i]);
	}
	free(paths);
}

/* Returns whether the daemon is still there. */
static bool obey(int socket, const char *state_dir)
{
	static struct sighting sighting;
	struct opening_request request;
	int fd;

	if (!parcel_await(socket, &request, sizeof(request), &fd))
		return false;
	request.path[sizeof(request.path) - 1] = '\0';
	if (request.kind == OPENING_SEARCH) {
		search(socket);
	} else if (in_child()) {
		report(socket, &request, &sighting,
		       request.kind == OPENING_OPEN ? open_member(state_dir, &request, &sighting) :
						      prepare(&request, fd, &sighting));
		_exit(EXIT_SUCCESS);
	}
	if (fd >= 0)
		close(fd);
	return true;
}

void opener_run(int socket, const void *state_dir)
{
	struct pollfd polls[] = { { socket, POLLIN }, { uevents_open(), POLLIN } };
	char path[DEVICE_PATH_BYTES];

	if (polls[1].fd < 0)
		notice("warning: %s; one that comes late will need 'exedra replace'",
		       error_message());
	while (poll(polls, ARRAY_SIZE(polls), -1) < 0 || !polls[0].revents ||
	       obey(socket, state_dir)) {
		enum uevent event = polls[1].revents ? uevents_receive(polls[1].fd, path) :
						       UEVENT_OTHER;

		if (event == UEVENT_DEVICE)
			look_in_child(socket, path);
		else if (event == UEVENT_MISSED)
			search(socket);
	}
}

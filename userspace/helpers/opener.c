// SPDX-License-Identifier: GPL-2.0
/*
 * A process that opens the disks which join a running array. It hands over only
 * a block device that has the label of the bay which is asked for. The daemon
 * needs no root for that, and never waits long for a disk that hangs.
 */
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "disk/drive.h"
#include "helpers/helper.h"
#include "protocol/parcel.h"
#include "store/store.h"

static int open_offered(const char *state_dir, u32 disk, struct sighting *sighting)
{
	struct store store;
	char *path = NULL;
	struct stat st;
	int err;

	if (store_open(&store, state_dir, STORE_CATALOGUE))
		return -1;
	store.access = STORE_SERVE;
	if (disk >= store.nr_disks || catalogue_offered_disk(store.db, disk, 0, &path) <= 0)
		err = fail("no device has been offered for it");
	else if (stat(path, &st) || !S_ISBLK(st.st_mode))
		err = fail("%s is not a block device", path);
	else
		err = store_sight(&store, disk, path, sighting) ?:
			      drive_prepare(&sighting->device, &sighting->label.profile,
					    store.array.geometry.round_ms);
	store_close(&store);
	free(path);
	return err;
}

static void answer(int socket, const char *state_dir, u32 disk)
{
	static struct sighting_report report;
	struct sighting sighting = {};
	int err = open_offered(state_dir, disk, &sighting);

	report = (struct sighting_report){ disk, "", sighting.label, sighting.roster };
	snprintf(report.text, sizeof(report.text), "%s",
		 err ? error_message() : sighting.device.path);
	parcel_send(socket, &report, sizeof(report), err ? -1 : sighting.device.fd);
}

/* A child for each, so that a disk that hangs keeps no other out. */
void opener_run(int socket, const void *state_dir)
{
	u32 disk;

	while (recv(socket, &disk, sizeof(disk), 0) == sizeof(disk)) {
		if (fork())
			continue;
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		answer(socket, state_dir, disk);
		return;
	}
}

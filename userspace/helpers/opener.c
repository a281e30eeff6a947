// SPDX-License-Identifier: GPL-2.0
/*
 * A process that opens the disks which join a running array. It hands over only
 * a block device that has the label of the bay which is asked for. The daemon
 * needs no root for that, and never waits long for a disk that hangs.
 */
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "daemon/server.h"

/* Enough for a label to be read, and well within the rounds that the module has in hand. */
#define PATIENCE_MS 200

struct answer {
	u32 disk;
	char text[PATH_MAX]; /* the device's path if a descriptor comes with it, and else why not */
	struct label label;
	struct roster roster;
};

struct parcel {
	struct answer answer;
	struct iovec part;
	_Alignas(struct cmsghdr) u8 control[CMSG_SPACE(sizeof(int))];
	struct msghdr message;
};

static struct cmsghdr *parcel_init(struct parcel *parcel)
{
	*parcel = (struct parcel){
		.part = { &parcel->answer, sizeof(parcel->answer) },
		.message = { .msg_iov = &parcel->part,
			     .msg_iovlen = 1,
			     .msg_control = parcel->control,
			     .msg_controllen = sizeof(parcel->control) },
	};
	return CMSG_FIRSTHDR(&parcel->message);
}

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
	static struct parcel parcel;
	struct cmsghdr *header = parcel_init(&parcel);
	struct sighting sighting = {};
	int err = open_offered(state_dir, disk, &sighting);

	parcel.answer = (struct answer){ disk, "", sighting.label, sighting.roster };
	snprintf(parcel.answer.text, sizeof(parcel.answer.text), "%s",
		 err ? error_message() : sighting.device.path);
	*header = (struct cmsghdr){ CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS };
	memcpy(CMSG_DATA(header), &sighting.device.fd, sizeof(int));
	if (err)
		parcel.message.msg_controllen = 0;
	sendmsg(socket, &parcel.message, MSG_NOSIGNAL);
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

int opener_ask(struct server *server, u32 disk)
{
	if (send(server->opener, &disk, sizeof(disk), MSG_DONTWAIT | MSG_NOSIGNAL) < 0)
		return fail("cannot ask exedrad-opener: %m");
	poll(&(struct pollfd){ server->opener, POLLIN }, 1, PATIENCE_MS);
	return 0;
}

bool opener_answer(struct server *server, u32 *disk, struct sighting *sighting)
{
	static struct parcel parcel;
	const struct cmsghdr *header = parcel_init(&parcel);
	int fd;

	if (recvmsg(server->opener, &parcel.message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC) !=
	    sizeof(parcel.answer))
		return false;
	*disk = parcel.answer.disk;
	*sighting =
		(struct sighting){ .label = parcel.answer.label, .roster = parcel.answer.roster };
	memcpy(&fd, CMSG_DATA(header), sizeof(fd));
	if (parcel.message.msg_controllen)
		device_adopt(&sighting->device, parcel.answer.text, fd);
	else
		error_set("%s", parcel.answer.text);
	return true;
}

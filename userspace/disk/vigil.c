// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <semaphore.h>
#include <unistd.h>

#include "base/thread.h"
#include "disk/vigil.h"

/* A sound disk under any load answers well within the first. The second outlasts old news from the daemon. */
#define PATIENCE_NS (20 * NS_PER_S)
#define OVERDUE_NS (2 * NS_PER_S)
#define LOOK_NS (500 * NS_PER_MS)

/* The caller and the thread each hold it, and the last to let go frees it. */
struct call {
	int (*transfer)(int fd, const void *data, size_t bytes, u64 offset);
	int fd;
	void *data;
	size_t bytes;
	u64 offset;
	_Atomic u32 holders;
	int error;
	sem_t done;
};

static void let_go(struct call *call)
{
	if (--call->holders)
		return;
	close(call->fd);
	sem_destroy(&call->done);
	free(call->data);
	free(call);
}

static void *run(void *context)
{
	struct call *call = context;

	call->error = call->transfer(call->fd, call->data, call->bytes, call->offset) ? errno : 0;
	sem_post(&call->done);
	let_go(call);
	return NULL;
}

/* Returns an errno. Only time in which this process has run counts, since it may have been stopped. */
static int await(struct vigil *vigil, struct call *call)
{
	u64 waited_ns = 0;
	int error = -1;

	while (error < 0) {
		const struct timespec until = timespec_of_ns((s64)(monotonic_ns() + LOOK_NS));

		if (!sem_clockwait(&call->done, CLOCK_MONOTONIC, &until)) {
			error = call->error;
			break;
		}
		waited_ns += LOOK_NS;
		vigil->overdue += waited_ns == OVERDUE_NS;
		if (waited_ns >= (vigil->shunned ? OVERDUE_NS : PATIENCE_NS) &&
		    vigil->give_up(vigil))
			error = ETIMEDOUT;
	}
	vigil->overdue -= waited_ns >= OVERDUE_NS;
	return error;
}

int vigil_transfer(struct vigil *vigil,
		   int (*transfer)(int fd, const void *data, size_t bytes, u64 offset), int fd,
		   const void *data, size_t bytes, u64 offset)
{
	struct call *call = allocate(1, sizeof(*call));
	pthread_t thread;
	int error;

	*call = (struct call){ transfer, fcntl(fd, F_DUPFD_CLOEXEC, 0), NULL, bytes, offset, 2 };
	if (bytes)
		call->data = memcpy(allocate_dirty(bytes), data, bytes);
	sem_init(&call->done, false, 0);
	if (call->fd >= 0 && !thread_start(&thread, NULL, run, call)) {
		pthread_detach(thread);
		error = await(vigil, call);
	} else {
		call->holders = 1;
		error = transfer(fd, data, bytes, offset) ? errno : 0;
	}
	let_go(call);
	if (!error)
		return 0;
	vigil->failed = true;
	errno = error;
	return -1;
}

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Writing to a disk that may hang, for a program that must then go on without it. Each write is made
 * on a thread of its own, which can be left behind.
 */
#ifndef DISK_VIGIL_H
#define DISK_VIGIL_H

#include "base/base.h"

/* One for each disk. Any thread may use it. */
struct vigil {
	/*
	 * Is asked once a write has waited too long, on the thread that waits. That write may land at any
	 * later time, so it returns true only if nothing on the disk counts any more.
	 */
	bool (*give_up)(struct vigil *vigil);
	void *context;
	_Atomic bool
		shunned; /* the daemon has found it failed, so there is little point in waiting */
	_Atomic u32 overdue; /* how many writes are taking long */
	_Atomic bool failed; /* is set when a write has failed */
};

/*
 * Does as @transfer does, which is given copies of @fd and @data, and returns -1 with errno set if it
 * fails. That is ETIMEDOUT if it has been left behind.
 */
int vigil_transfer(struct vigil *vigil,
		   int (*transfer)(int fd, const void *data, size_t bytes, u64 offset), int fd,
		   const void *data, size_t bytes, u64 offset);

#endif

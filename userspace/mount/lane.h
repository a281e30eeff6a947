/* SPDX-License-Identifier: GPL-2.0 */
/* One connection to the daemon, on which a range of a file comes in order. Each call closes it if it fails. */
#ifndef MOUNT_LANE_H
#define MOUNT_LANE_H

#include "mount/state.h"

/* Its places count from the file's first byte. A zeroed one is closed. */
struct lane {
	bool open;
	int socket;
	u64 first_byte, position, end_byte;
	u64 used_ns;
};

bool lane_open(struct lane *lane, const char *state_dir, u64 first_byte);
void lane_close(struct lane *lane);
/* Asks for what follows, once all that it has asked for has been received. */
bool lane_ask(struct lane *lane, const struct file *file, u64 session, u64 end_byte);
bool lane_receive(struct lane *lane, u8 *data, size_t bytes);

#endif

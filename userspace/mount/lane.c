// SPDX-License-Identifier: GPL-2.0
#include <sys/socket.h>
#include <unistd.h>

#include "mount/lane.h"
#include "protocol/control.h"
#include "protocol/feed.h"

/* A daemon that is silent for so long has stopped, or has no slack to give. */
#define SILENCE_S 20

void lane_close(struct lane *lane)
{
	if (lane->open)
		close(lane->socket);
	*lane = (struct lane){};
}

static bool close_unless(struct lane *lane, bool succeeded)
{
	if (!succeeded)
		lane_close(lane);
	return succeeded;
}

bool lane_open(struct lane *lane, const char *state_dir, u64 first_byte)
{
	static const struct timeval timeout = { .tv_sec = SILENCE_S };
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	struct sockaddr_un address;

	lane_close(lane);
	if (fd < 0)
		return false;
	*lane = (struct lane){ true, fd, first_byte, first_byte, first_byte };
	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout));
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout));
	return close_unless(lane,
			    !control_address(state_dir, FEED_SOCKET, &address) &&
				    !connect(fd, (struct sockaddr *)&address, sizeof(address)));
}

static bool receive(struct lane *lane, u8 *data, size_t bytes)
{
	while (bytes) {
		ssize_t got = recv(lane->socket, data, bytes, MSG_WAITALL);

		if (got < 0 && errno == EINTR)
			continue;
		if (got <= 0)
			return false;
		data += got;
		bytes -= got;
	}
	return true;
}

bool lane_ask(struct lane *lane, const struct file *file, u64 session, u64 end_byte)
{
	const struct feed_request request = { FEED_VERSION,
					      0,
					      file->title,
					      file->first_byte + lane->position,
					      file->first_byte + end_byte,
					      session };
	u8 verdict;

	lane->end_byte = end_byte;
	return close_unless(lane, send(lane->socket, &request, sizeof(request), MSG_NOSIGNAL) ==
						  sizeof(request) &&
					  receive(lane, &verdict, sizeof(verdict)) &&
					  verdict == VERDICT_SERVED);
}

bool lane_receive(struct lane *lane, u8 *data, size_t bytes)
{
	bool received = receive(lane, data, bytes);

	lane->position += bytes;
	lane->used_ns = monotonic_ns();
	return close_unless(lane, received);
}

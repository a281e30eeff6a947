// SPDX-License-Identifier: GPL-2.0
#include <sys/socket.h>

#include "protocol/parcel.h"

struct envelope {
	struct iovec part;
	_Alignas(struct cmsghdr) u8 control[CMSG_SPACE(sizeof(int))];
	struct msghdr message;
};

static struct cmsghdr *envelope_init(struct envelope *envelope, const void *data, size_t bytes)
{
	*envelope = (struct envelope){
		.part = { (void *)data, bytes },
		.message = { .msg_iov = &envelope->part,
			     .msg_iovlen = 1,
			     .msg_control = envelope->control,
			     .msg_controllen = sizeof(envelope->control) },
	};
	return CMSG_FIRSTHDR(&envelope->message);
}

bool parcel_send(int socket, const void *data, size_t bytes, int fd)
{
	struct envelope envelope;
	struct cmsghdr *header = envelope_init(&envelope, data, bytes);

	*header = (struct cmsghdr){ CMSG_LEN(sizeof(fd)), SOL_SOCKET, SCM_RIGHTS };
	memcpy(CMSG_DATA(header), &fd, sizeof(fd));
	if (fd < 0)
		envelope.message.msg_controllen = 0;
	return sendmsg(socket, &envelope.message, MSG_NOSIGNAL) == (ssize_t)bytes;
}

static bool receive(int socket, void *data, size_t bytes, int *fd, int flags)
{
	struct envelope envelope;
	const struct cmsghdr *header = envelope_init(&envelope, data, bytes);

	if (recvmsg(socket, &envelope.message, flags | MSG_CMSG_CLOEXEC) != (ssize_t)bytes)
		return false;
	*fd = -1;
	if (envelope.message.msg_controllen)
		memcpy(fd, CMSG_DATA(header), sizeof(*fd));
	return true;
}

bool parcel_receive(int socket, void *data, size_t bytes, int *fd)
{
	return receive(socket, data, bytes, fd, MSG_DONTWAIT);
}

bool parcel_await(int socket, void *data, size_t bytes, int *fd)
{
	return receive(socket, data, bytes, fd, 0);
}

// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "protocol/parcel.h"
#include "protocol/question.h"

static void set_failure(struct answer_head *head, const char *verb)
{
	head->found = -1;
	head->bytes = snprintf((char *)head->data, sizeof(head->data),
			       "cannot %s an answer of the catalogue's: %m", verb) +
		      1;
}

bool question_answer(int socket, s64 found, const void *data, size_t bytes)
{
	struct answer_head head = { found, bytes };
	int fd = -1;
	bool sent;

	if (bytes > sizeof(head.data)) {
		fd = memfd_create("answer", MFD_CLOEXEC);
		if (fd < 0 || write(fd, data, bytes) != (ssize_t)bytes)
			set_failure(&head, "store");
	} else if (bytes) {
		memcpy(head.data, data, bytes);
	}
	sent = parcel_send(socket, &head, sizeof(head), fd);
	if (fd >= 0)
		close(fd);
	return sent;
}

bool answer_receive(int socket, struct answer *answer)
{
	struct answer_head *head = &answer->head;
	int fd;

	if (!parcel_receive(socket, head, sizeof(*head), &fd))
		return false;
	answer->data = head->data;
	if (head->bytes > sizeof(head->data))
		answer->data = mmap(NULL, head->bytes, PROT_READ, MAP_SHARED | MAP_POPULATE, fd, 0);
	if (answer->data == MAP_FAILED) {
		set_failure(head, "map");
		answer->data = head->data;
	}
	if (fd >= 0)
		close(fd);
	answer->found = head->found;
	answer->bytes = head->bytes;
	return true;
}

void answer_free(struct answer *answer)
{
	if (answer->data != answer->head.data)
		munmap((void *)answer->data, answer->bytes);
}

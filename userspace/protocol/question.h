/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the daemon asks of the clerk, the helper that reads the catalogue. The answers come in the
 * order of the questions.
 */
#ifndef PROTOCOL_QUESTION_H
#define PROTOCOL_QUESTION_H

#include "base/request.h"

enum question_kind {
	QUESTION_START, /* it comes first, with the daemon's descriptor of the file of locks */
	QUESTION_CENSUS, /* a struct census, and then the typical title's descriptor unless that is @id */
	QUESTION_FIND, /* the struct found_file of @name */
	QUESTION_GET, /* the entry of @id, even if it is hidden */
	QUESTION_LIST, /* @most entries of media whose names come after @name */
	QUESTION_OPEN, /* the descriptor of @id, which is locked until it is closed */
	QUESTION_CLOSE,
	QUESTION_CLIP, /* for @clip of the recording @name: the entry of its part, which may be zeroed, and the clip */
	QUESTION_RECORDINGS, /* a struct recording for each */
};

struct question {
	u32 kind, most;
	s64 id;
	u64 bytes; /* of the title that is to be opened */
	bool even_hidden;
	struct clip_query clip;
	char name[MAX_NAME_BYTES + 1];
};

/* Enough for a file that is found, or a message. More goes in a file in memory, whose descriptor comes beside. */
#define ANSWER_INLINE_BYTES 4608

struct answer_head {
	s64 found; /* how many, or the typical title's id. Zero or -1 has a message for its data. */
	u64 bytes;
	u8 data[ANSWER_INLINE_BYTES];
};

/* Sends an answer, and waits if it must. If that fails, no later one may be sent in its place. */
bool question_answer(int socket, s64 found, const void *data, size_t bytes);

/* An answer that has come, with its data in one place. */
struct answer {
	s64 found;
	const void *data;
	size_t bytes;
	struct answer_head head;
};

/* It does not wait. An answer whose data cannot be had has found -1, and a message. */
bool answer_receive(int socket, struct answer *answer);
void answer_free(struct answer *answer);

#endif

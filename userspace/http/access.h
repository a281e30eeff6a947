/* SPDX-License-Identifier: GPL-2.0 */
/* The access log. A thread of its own formats and writes it, and lines are dropped if that falls behind. */
#ifndef HTTP_ACCESS_H
#define HTTP_ACCESS_H

#include "base/worker.h"
#include "http/access_line.h"
#include "http/peers.h"

struct access_log {
	const struct peers *peers;
	struct worker *writer;
	int fd; /* negative if there is no log */
	_Atomic u64 dropped;
};

void access_init(struct access_log *log, const struct peers *peers);
/* It takes @fd over, which may be negative, and closes the last one once that has had its lines. */
void access_set_file(struct access_log *log, int fd);
/* It waits for the lines that are left. */
void access_free(struct access_log *log);

/* What a request says of itself. NULL if there is no log. */
struct access_line *access_begin(const struct access_log *log, struct evhttp_request *request);
/* It takes @line over, which may be NULL. */
void access_end(struct access_log *log, struct access_line *line, int status, u64 bytes,
		struct experience experience);
/* Has a request logged once libevent has sent its answer. */
void access_follow(struct access_log *log, struct evhttp_request *request);
/* Takes that back, for an answer whose sender logs it. */
void access_unfollow(struct evhttp_request *request);
/* Logs a request whose client left before it was taken up, whatever the answer to it is. */
void access_note_gone(struct access_log *log, struct evhttp_request *request);

#endif

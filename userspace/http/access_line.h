/* SPDX-License-Identifier: GPL-2.0 */
/* One line of the access log. Documentation/monitoring.md has both forms. */
#ifndef HTTP_ACCESS_LINE_H
#define HTTP_ACCESS_LINE_H

#include <netinet/in.h>
#include <time.h>

#include "base/request.h"

struct access_line {
	struct in6_addr client;
	const char *method;
	char *target, *range, *referer, *agent; /* as the client sent them, or NULL */
	int minor_version, status;
	time_t time;
	u64 began_ns, ended_ns;
	u64 bytes;
	struct experience experience;
};

/* Each is one line of UTF-8, whatever the client sent, with no signature in it. The caller frees it. */
char *access_line_combined(const struct access_line *line);
char *access_line_json(const struct access_line *line);
void access_line_free(struct access_line *line);

#endif

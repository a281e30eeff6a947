// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/error.h"
#include "base/worker.h"
#include "daemon/log.h"

#define MOST_WAITING_LINES 1000

static struct worker *writer;
static u64 dropped;

static void write_line(void *line)
{
	fputs(line, stderr);
}

static void take_line(const char *line)
{
	u64 missed = dropped;

	if (worker_backlog(writer) >= MOST_WAITING_LINES / (missed ? 2 : 1)) {
		dropped++;
		return;
	}
	dropped = 0;
	if (missed)
		notice("the log did not keep up, and has missed %" PRIu64 " lines", missed);
	worker_submit(writer, write_line, line, strlen(line) + 1);
}

void log_start(void)
{
	writer = worker_new();
	notice_divert(take_line);
}

void log_stop(void)
{
	notice_divert(NULL);
	worker_free(writer);
}

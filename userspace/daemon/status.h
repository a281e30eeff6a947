/* SPDX-License-Identifier: GPL-2.0 */
/* The node's figures: /status.json, and the same in Prometheus's text format. */
#ifndef DAEMON_STATUS_H
#define DAEMON_STATUS_H

#include "http/http.h"

/* The caller frees each result. NULL leaves a message. */
json_t *status_report(struct engine *engine, const struct http *http, u64 asker);
char *status_text(struct engine *engine, const struct http *http, u64 asker);
char *metrics_text(struct engine *engine, const struct http *http);

#endif

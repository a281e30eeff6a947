/* SPDX-License-Identifier: GPL-2.0 */
/* The HTTP front end, as the daemon sees it. */
#ifndef HTTP_HTTP_H
#define HTTP_HTTP_H

#include <netinet/in.h>

#include "engine/engine.h"
#include "protocol/token.h"

#define MAX_SETTING_BYTES 256
#define MAX_PROXIES 100

struct http;

/* It has no pointers, so that one process can hand it to another. An empty text is none. */
struct http_settings {
	char listen[MAX_SETTING_BYTES];
	char cors[MAX_SETTING_BYTES]; /* the origin that may read responses */
	char cache_control[MAX_SETTING_BYTES];
	char access_log[MAX_SETTING_BYTES];
	bool access_log_is_json;
	struct secret secret; /* empty until it is loaded */
	u32 connections;
	u32 client_streams, client_requests; /* the second in each second; zero for no limit */
	struct in6_addr proxies[MAX_PROXIES];
	u32 nr_proxies;
};

/* It keeps all of these. */
struct http_setup {
	struct event_base *base;
	struct engine *engine;
	const struct http_settings *settings;
	const struct serving *serving;
	/* Each returns text for the caller to free, or NULL with a message. */
	char *(*status)(struct engine *engine, const struct http *http, u64 asker);
	char *(*metrics)(struct engine *engine, const struct http *http);
};

struct http_figures {
	u64 requests_limited, connections_refused, access_lines_dropped;
	u32 connections_limit;
};

struct http *http_start(const struct http_setup *setup);
/* It closes every connection, and with them every reader. */
void http_stop(struct http *http);
/* After its settings have changed. It takes over @access_log, which http_open_access_log() has opened. */
void http_reload(struct http *http, int access_log);
/* Any process may call it. It sets @fd to -1 if the settings have no log. */
int http_open_access_log(const struct http_settings *settings, int *fd);
struct http_figures http_figures(const struct http *http);

#endif

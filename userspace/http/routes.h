/* SPDX-License-Identifier: GPL-2.0 */
/* What answers each path. */
#ifndef HTTP_ROUTES_H
#define HTTP_ROUTES_H

#include "http/access.h"
#include "http/connection.h"
#include "http/peers.h"
#include "http/reply.h"
#include "engine/senders.h"

/* What those share. */
struct site {
	struct http_setup setup;
	struct connections connections;
	struct peers peers;
	struct senders *senders;
	struct access_log access;
	u64 requests_limited;
};

/* @scope is that of a token in the path, or NULL. */
void media_serve(struct site *site, struct evhttp_request *request, const char *name,
		 const char *scope);
/* The viewer whose session @request names, or zero. */
u64 media_named_viewer(struct site *site, struct evhttp_request *request);
/* For a @name under /media/ that no title has. @said is what the request says of its viewer. */
void recording_serve(struct site *site, struct evhttp_request *request, const char *name,
		     struct purpose purpose, const struct request *said);
/* Whether @scope is the playlist of the recording that @name would be of. */
bool recording_is_covered(const char *scope, const char *name);
/* Any tokens in these two end when their own @expires. */
void page_serve(const struct secret *secret, struct evhttp_request *request, s64 expires);
void playlist_serve(struct site *site, struct evhttp_request *request, s64 expires);

#endif

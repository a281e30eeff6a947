/* SPDX-License-Identifier: GPL-2.0 */
/* Writing the daemon's URLs, and reading their queries. */
#ifndef PROTOCOL_URL_H
#define PROTOCOL_URL_H

#define MEDIA_PREFIX "/media/"

/* Escapes @path. The caller frees the result. */
char *url_join(const char *base, const char *path);
/* What follows @prefix, such as "token=". It ends at the next '&', and is empty if there is none. */
const char *url_query_value(const char *query, const char *prefix);
/* What follows MEDIA_PREFIX, or NULL if @path does not start with that. */
const char *url_media_name(const char *path);

#endif

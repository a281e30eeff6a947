/* SPDX-License-Identifier: GPL-2.0 */
/* URLs that are signed, and expire. Documentation/security.md gives their form. */
#ifndef PROTOCOL_TOKEN_H
#define PROTOCOL_TOKEN_H

#include "base/base.h"

#define MAX_SECRET_BYTES 256
#define WRONG_TOKEN "the token is not for this URL"

struct secret {
	u8 bytes[MAX_SECRET_BYTES];
	size_t length; /* zero if URLs are not signed */
};

int token_load_secret(struct secret *secret, const char *path);
/* The URL of @path, which is not yet escaped. @expires is in seconds since 1970. Free it. */
char *token_url(const struct secret *secret, const char *base, const char *path, s64 expires);
/*
 * With a @scope the token is in the path, so that relative URLs keep it. A scope that ends with a slash,
 * or is empty, covers the names that start with it. Any other is a package's name, and covers its files.
 */
char *token_title_url(const struct secret *secret, const char *base, const char *name,
		      const char *scope, s64 expires);

/* Fails unless @query has a token for @path that is good at @now, and then sets @expires. */
int token_check(const struct secret *secret, const char *path, const char *query, s64 now,
		s64 *expires);
/* What follows a token in @path. That is all of it, if it has none. */
const char *token_plain_path(const char *path);
/* For a path that has one: its scope, for the caller to free. NULL, with a message, if it is not good. */
char *token_check_scope(const struct secret *secret, const char *path, s64 now);
/* @package is that of the file @name, or NULL. */
bool token_scope_covers(const char *scope, const char *name, const char *package);
/* Overwrites whatever in @text could be a signature. */
void token_blot_out(char *text);

#endif

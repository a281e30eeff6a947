/* SPDX-License-Identifier: GPL-2.0 */
/* URLs that are signed, and expire. Documentation/security.md gives their form. */
#ifndef PROTOCOL_TOKEN_H
#define PROTOCOL_TOKEN_H

#include "base/base.h"

#define MAX_SECRET_BYTES 256

struct secret {
	u8 bytes[MAX_SECRET_BYTES];
	size_t length; /* zero if URLs are not signed */
};

int token_load_secret(struct secret *secret, const char *path);
/* The URL of @path, which is not yet escaped. @expires is in seconds since 1970. Free it. */
char *token_url(const struct secret *secret, const char *base, const char *path, s64 expires);
char *token_title_url(const struct secret *secret, const char *base, const char *name, s64 expires);
/* Fails unless @query has a token for @path that is good at @now, and then sets @expires. */
int token_check(const struct secret *secret, const char *path, const char *query, s64 now,
		s64 *expires);

#endif

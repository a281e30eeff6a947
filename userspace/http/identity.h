/* SPDX-License-Identifier: GPL-2.0 */
/* Whose request it is, as far as the request itself says. */
#ifndef HTTP_IDENTITY_H
#define HTTP_IDENTITY_H

#include "base/base.h"

/* Parts of a request, each NULL if it has none. */
struct identity_clues {
	const char *query, *cookie, *cmcd_session, *user_agent;
	const char *cmcd_request, *path;
};

/*
 * Returns text that is equal in requests that may be one person's, for the caller to free. With
 * @named, it is one person's wherever they are. Otherwise it holds only within one address.
 */
char *identity_of(const struct identity_clues *clues, bool *named);
/* How much the player says that it has in hand, by CMCD. It is at least 1, or zero if it does not say. */
u32 identity_buffered_ms(const struct identity_clues *clues);

#endif

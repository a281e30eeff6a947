/* SPDX-License-Identifier: GPL-2.0 */
/* What the URIs in a manifest lead to, as RFC 3986 has a player work it out. */
#ifndef MEDIA_URI_H
#define MEDIA_URI_H

#include "base/base.h"

/* Whether it has a scheme or a host. */
bool uri_is_url(const char *uri);
/* The caller frees what these return. @base may itself be relative. */
char *uri_resolve(const char *base, const char *uri);
/* The name in a tree that the file @from means by @uri. NULL, with a message, if it is not in there. */
char *uri_name(const char *from, const char *uri);

#endif

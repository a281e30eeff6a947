/* SPDX-License-Identifier: GPL-2.0 */
/* The names of titles: each is a path in a URL, a path in an export, and a line of text. */
#ifndef STORE_NAMES_H
#define STORE_NAMES_H

#include "base/request.h"

int name_check(const char *name);

#endif

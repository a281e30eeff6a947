/* SPDX-License-Identifier: GPL-2.0 */
/* Giving a new title its strides. */
#ifndef STORE_SPACE_H
#define STORE_SPACE_H

#include "store/store.h"

/* Fills the shares of @desc, and takes room for its copies. Runs inside a transaction. */
int space_allocate(struct store *store, s64 id, struct descriptor *desc);

#endif

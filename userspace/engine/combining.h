/* SPDX-License-Identifier: GPL-2.0 */
/* Making a lost read, in the pool, out of the units that were read in its place. */
#ifndef ENGINE_COMBINING_H
#define ENGINE_COMBINING_H

#include "engine/array.h"

/* It goes over the blocks of the first source. Returns zero or a negative errno. */
int combining_make(const struct array *array, const struct read *read);

#endif

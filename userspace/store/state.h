/* SPDX-License-Identifier: GPL-2.0 */
/* Putting a new catalogue in the state directory, all at once. */
#ifndef STORE_STATE_H
#define STORE_STATE_H

#include "store/catalogue.h"

struct new_state {
	const char *directory;
	int locks;
	char *path, *draft_path;
	sqlite3 *db; /* the draft */
};

/* Fails if the array is in use, or if there is one and @force is false. */
int state_begin(struct new_state *state, const char *directory, bool force);
/* Installs the draft if @err is zero. A catalogue that it replaces is kept beside it. */
int state_end(struct new_state *state, int err);

#endif

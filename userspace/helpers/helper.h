/* SPDX-License-Identifier: GPL-2.0 */
/* The processes that do for the daemon what takes root, or may wait. Each has one socket to it, and ends with it. */
#ifndef HELPERS_HELPER_H
#define HELPERS_HELPER_H

typedef void helper_fn(int socket, const void *context);

/* Returns a socket to the new process, which never blocks. It must come before the catalogue is opened. */
int helper_start(const char *name, helper_fn *run, const void *context);

struct clerk_setup {
	const char *state_dir;
	int (*settle)(const void *context); /* gives up root, once the catalogue is open */
	const void *context;
};

void clerk_run(int socket, const void *setup);
void mender_run(int socket, const void *state_dir);
void opener_run(int socket, const void *state_dir);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* The processes that keep root for the daemon. Each has one socket to it, and ends with it. */
#ifndef HELPERS_HELPER_H
#define HELPERS_HELPER_H

typedef void helper_fn(int socket, const void *context);

/* Returns a socket to the new process. It must come before the catalogue is opened. */
int helper_start(const char *name, helper_fn *run, const void *context);

void mender_run(int socket, const void *state_dir);
void opener_run(int socket, const void *state_dir);

#endif

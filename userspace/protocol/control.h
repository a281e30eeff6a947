/* SPDX-License-Identifier: GPL-2.0 */
/* The daemon's Unix socket: a command on one line, answered with JSON. */
#ifndef PROTOCOL_CONTROL_H
#define PROTOCOL_CONTROL_H

#include <jansson.h>
#include <sys/un.h>

#include "base/base.h"

#define CONTROL_SOCKET "control.sock"
#define NO_DAEMON (-2)

/* Of the socket that has that @name in the state directory. */
int control_address(const char *state_dir, const char *name, struct sockaddr_un *address);
/* Returns a socket, with those @flags of socket()'s, that is connected to that one; or NO_DAEMON; or -1. */
int control_connect(const char *state_dir, const char *name, int flags);
/* Returns 1 with an @answer, or 0 if no daemon is running. */
int control_ask(const char *state_dir, const char *command, json_t **answer);
/* The part of the disks' time that the daemon has for a rebuild. Zero if none runs, and -1 if it does not answer. */
double control_rebuild_part(const char *state_dir);
/* The size of its pool, or zero if none runs. */
u64 control_pool_bytes(const char *state_dir);

#endif

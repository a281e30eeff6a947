/* SPDX-License-Identifier: GPL-2.0 */
/* A message on a Unix socket, which may carry one file descriptor. */
#ifndef PROTOCOL_PARCEL_H
#define PROTOCOL_PARCEL_H

#include "base/base.h"

/* A negative @fd is none. Returns whether it has gone, which on a socket that does not block it may not. */
bool parcel_send(int socket, const void *data, size_t bytes, int fd);
/* It does not wait. Returns whether a whole message has come, and then sets @fd, if only to -1. */
bool parcel_receive(int socket, void *data, size_t bytes, int *fd);
/* The same, but it waits. False then means that the other end has gone. */
bool parcel_await(int socket, void *data, size_t bytes, int *fd);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Probing a file in a process that has no rights, for a program that must outlast whatever the file does to libavformat. */
#ifndef MEDIA_SANDBOX_H
#define MEDIA_SANDBOX_H

#include "base/request.h"
#include "media/file.h"

/*
 * As media_probe() with @if_likely, but it never fails: it returns false, with a message, if there is no
 * schedule. The media's type is kept in @type.
 */
bool sandbox_probe(struct media *media, u32 round_ms, char type[MAX_TYPE_BYTES + 1]);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Who is using what, as locks on the bytes of one file. They vanish with a
 * process, so a title that nobody has locked is one that nobody is adding or
 * playing.
 */
#ifndef STORE_LOCKS_H
#define STORE_LOCKS_H

#include "base/base.h"

/* A title's lock is its id. */
#define LOCK_ARRAY 0
#define MAX_TITLE_ID (1LL << 62)
#define LOCK_LABELS MAX_TITLE_ID
#define LOCK_TASKS (LOCK_LABELS + 1) /* plus the task */
/* Shared by those who go through a list of ids, which a move would put out of date. */
#define LOCK_LISTED (LOCK_LABELS + (1LL << 32))
/* A recorder has one of so many from here on, by the hash of its recording's name. */
#define LOCK_RECORDERS (LOCK_LABELS + (1LL << 60))
#define RECORDER_LOCKS (1ULL << 60)

enum lock_kind { LOCK_NONE, LOCK_SHARED, LOCK_SOLE };

/* Returns a descriptor. */
int locks_open(const char *state_dir);
/* Another open of the same file, whose locks conflict with those of @fd. */
int locks_open_again(int fd);
/* Never waits. */
bool locks_set(int fd, s64 which, enum lock_kind kind);
/*
 * Calls @work with LOCK_LABELS, which guards the journals of the disks that are whole too. It waits for five
 * minutes at most. Recorders cannot commit meanwhile, so @work has their class of I/O, and must be short.
 */
int locks_with_labels(int fd, int (*work)(void *context), void *context);
/* By another open of the file. */
bool locks_are_held(int fd, s64 which);

#endif

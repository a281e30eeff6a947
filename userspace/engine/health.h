/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Deciding which disks have failed, and when one has recovered.
 *
 * The module retries a failed read, and bypasses a disk that hangs or falls
 * behind. But one error may be one bad sector, and an idle disk shows none. So
 * a disk is judged by checks. Each reads a label, and then a block at random,
 * since a drive answers a place that it is often asked for out of its cache.
 *
 *	sound --> paused --> failed <--> recovering --> sound
 *
 * A disk that answers soon after the module has bypassed it has only paused, as
 * drives do for a SMART poll. One that has failed is checked in every round.
 * From its first answer it stands by, so it is there if another disk fails. The
 * wait before it takes its own share again grows with each relapse.
 */
#ifndef ENGINE_HEALTH_H
#define ENGINE_HEALTH_H

#include "engine/array.h"

void health_begin_round(struct array *array);
void health_suspect(struct array *array, u32 disk);
/* The module has handed a read back, so the next must not be given to that disk. */
void health_note_bypass(struct array *array, u32 disk);
/* For an event of the array's health stream. */
void health_checked(struct array *array, const struct exedra_event *event);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Deciding which disks have failed, and when one has recovered.
 *
 * The module retries a failed read, and bypasses a disk that hangs or falls
 * behind. But one error may be one bad sector, and an idle disk shows none. So
 * a disk is judged by checks, which read its labels in turn.
 */
#ifndef ENGINE_HEALTH_H
#define ENGINE_HEALTH_H

#include "engine/array.h"

void health_begin_round(struct array *array);
void health_suspect(struct array *array, u32 disk);
/* For an event of the array's health stream. */
void health_checked(struct array *array, const struct exedra_event *event);

#endif

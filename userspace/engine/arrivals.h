/* SPDX-License-Identifier: GPL-2.0 */
/* Having the opener bring in the disks that a command offers, or that turn up by themselves. */
#ifndef ENGINE_ARRIVALS_H
#define ENGINE_ARRIVALS_H

#include <event2/event.h>

#include "engine/array.h"

/* @opener is the socket to that helper. */
void arrivals_start(struct array *array, struct event_base *base, int opener);
void arrivals_stop(struct array *array);
/* After each census, and once in a round. */
void arrivals_follow(struct array *array);
/* Someone has given a member's drive another scheduler, as a udev rule may after any event. */
void arrivals_prepare(struct array *array, u32 disk);

#endif

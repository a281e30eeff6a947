/* SPDX-License-Identifier: GPL-2.0 */
/* The length of a round, as people give it. */
#ifndef USERSPACE_MODEL_ROUND_H
#define USERSPACE_MODEL_ROUND_H

#include "base/base.h"

/*
 * What the daemon serves with. A shorter round is used up by the time for which a sweep may run
 * over. With a longer one, a newcomer could wait for longer than players do.
 */
#define LEAST_SERVED_ROUND_MS 500
#define MOST_SERVED_ROUND_MS 2000
/* What can be simulated, where viewers only reserve. */
#define LEAST_ROUND_MS 100
#define MAX_ROUND_MS 60000

/* clang-format off */
#define OPTION_ROUND(text) { "round", "SECONDS", text, "the length of a round (1)" }
/* clang-format on */

/* A NULL @text gives the default. */
int round_parse(const char *text, bool served, u32 *round_ms);

#endif

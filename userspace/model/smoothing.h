/* SPDX-License-Identifier: GPL-2.0 */
/* Evening out a title's reads by doing some of them early. */
#ifndef MODEL_SMOOTHING_H
#define MODEL_SMOOTHING_H

#include "base/base.h"

/*
 * @due holds the running total that must have been read by each round. Returns
 * the most even totals that meet it, and are never more than @early rounds
 * ahead of it. No step is larger than the largest of @due's.
 */
u64 *smooth(const u64 *due, u32 rounds, u32 early);

#endif

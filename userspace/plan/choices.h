/* SPDX-License-Identifier: GPL-2.0 */
/* What each kind of redundancy would give on some disks: space, viewers and failures survived. */
#ifndef PLAN_CHOICES_H
#define PLAN_CHOICES_H

#include <jansson.h>

#include "model/layout.h"

/*
 * For titles of @round_bytes that fill disks of so many @blocks. The kind that @costing has keeps its
 * settings, and the others get their defaults. A kind that needs more disks is left out.
 */
json_t *choices_report(const struct costing *costing, const struct geometry *geometry,
		       const u64 *blocks, u32 round_bytes);

#endif

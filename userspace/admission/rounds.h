/* SPDX-License-Identifier: GPL-2.0 */
/* What is done for every stream as a round begins and as it ends, a slice at a time. */
#ifndef ADMISSION_ROUNDS_H
#define ADMISSION_ROUNDS_H

#include "admission/state.h"

/* These three are admission_run(), admission_next_ns() and admission_set_disks(), without slack. */
void rounds_run(struct admission *admission, u64 now_ns);
u64 rounds_next_ns(const struct admission *admission);
void rounds_set_disks(struct admission *admission, const struct costing *costing);
/* Before the first round. */
void rounds_init(struct admission *admission);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* A setting, and the values to try it at. */
#ifndef SIM_SWEEP_H
#define SIM_SWEEP_H

#include "sim/scenario.h"

struct sweep {
	enum setting setting;
	char **values;
	u32 count;
};

/*
 * @text is NAME=VALUE,VALUE...; spaces part the values instead if it has any.
 * A value may hold a range, FROM..TO/STEP. Free @sweep even on failure.
 */
int sweep_parse(struct sweep *sweep, const char *text, const char *const settings[SETTINGS]);
void sweep_free(struct sweep *sweep);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* A simulation, from its settings to its figures as JSON. */
#ifndef SIM_RESULT_H
#define SIM_RESULT_H

#include <jansson.h>

#include "sim/scenario.h"

json_t *result_of(const char *const settings[SETTINGS], char *const *paths);

#endif

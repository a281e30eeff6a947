/* SPDX-License-Identifier: GPL-2.0 */
/* Telling a player from a scan or a copy, among programs that read a file and say nothing of why. */
#ifndef ADMISSION_PATIENCE_H
#define ADMISSION_PATIENCE_H

#include "admission/state.h"

/* As each round ends. Returns whether an unproven stream has now shown that it is a player's. */
bool patience_sees_player(const struct admission *admission, struct stream *stream);

#endif

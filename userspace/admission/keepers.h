/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The reads behind audience.h. A keeper is a stream with no client. A window's reads by its booking
 * and lets go of blocks by the clock. A resident title's reads all of it out of slack, and keeps it.
 */
#ifndef ADMISSION_KEEPERS_H
#define ADMISSION_KEEPERS_H

#include "admission/state.h"

void keepers_init(struct admission *admission, bool sharing);
/* Every other stream must have ended. */
void keepers_free(struct admission *admission);
/* After @stream has been booked and counted: starts any keeper that is now needed. */
void keepers_follow_booking(struct admission *admission, struct stream *stream);
/* After one of its reads has ended. */
void keeper_read_done(struct admission *admission, struct stream *keeper);
/* The first of these may free it. */
void keeper_serve_round(struct admission *admission, struct stream *keeper);
void keeper_end_round(struct admission *admission, struct stream *keeper);

#endif

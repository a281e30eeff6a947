/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a seat is good for, where that is not just the rendition that it plays.
 *
 * It is good for more while its player may soon switch up: at first, and after it has switched down.
 * It is good for less after a switch up that did not fit. It is then *capped*. It has no booking, and
 * is read no faster than it plays, which tells an adaptive player to step down. It keeps the first
 * rank for as much as its seat is good for, and gets the rest of a seat before any newcomer.
 */
#ifndef ADMISSION_ALLOWANCE_H
#define ADMISSION_ALLOWANCE_H

#include "admission/state.h"

/* For a stream that has just been admitted. */
void allowance_begin(struct admission *admission, struct stream *stream, const struct need *need);
/* Call it before @from gives up its seat for @to. */
void allowance_pass(struct admission *admission, struct stream *from, struct stream *to);
void allowance_begin_round(struct admission *admission, struct stream *stream);
/* How far a capped stream may send in this round with its own part of the link. */
u64 allowance_link_end(const struct stream *stream);
/* From now on it is good for just what it plays. */
void allowance_end(struct admission *admission, struct stream *stream);

#endif

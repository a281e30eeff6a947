/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Letting a person into a package. They need room for its heaviest video and its heaviest audio at
 * once, since many players go straight to those, and some never step down. The two tracks are streams
 * of two parties, which count as one seat.
 */
#ifndef ADMISSION_ENTRANCE_H
#define ADMISSION_ENTRANCE_H

#include "admission/state.h"

/* For a manifest: whether its reader would be let in just now. It reserves nothing. */
enum verdict entrance_screen(struct admission *admission, const struct request *request);
/* Whether someone of its party has been let in by the other track, and has no stream of this one. */
bool entrance_is_expected(struct admission *admission, const struct stream *stream);
/* As standing_apply(), for a newcomer. A stream with no request yet keeps the other track's room. */
enum verdict entrance_apply(struct admission *admission, struct stream *stream,
			    const struct request *request);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Making a read out of the rest of its stripe, when its own disk is out or has let it down. The read
 * stays given until that has ended. The driver is given each source as a read of its own.
 */
#ifndef ADMISSION_REMAKE_H
#define ADMISSION_REMAKE_H

#include "admission/state.h"

/*
 * For a read that has its chunk and is not with the driver. @error is why its own disk gave nothing,
 * or zero if that has not been asked. Returns zero or an errno.
 */
int remake_begin(struct admission *admission, struct read *read, int error, bool urgent);
/* A @source has ended. If that ends its whole, it returns that, and sets *@error for it. */
struct read *remake_source_done(struct admission *admission, struct read *source, int *error,
				u64 done_ns);
/* To the read's round. Returns zero or a negative errno. */
int remake_hasten(struct admission *admission, struct read *read, bool urgent);
/* Drops the sources, if it has any. */
void remake_end(struct admission *admission, struct read *read);

#endif

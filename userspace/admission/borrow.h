/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A read whose blocks are in the pool already takes no disk time. If its own window or the
 * resident title holds them, they cost its stream nothing.
 * Otherwise they are a loan, as if slack had read them.
 */
#ifndef ADMISSION_BORROW_H
#define ADMISSION_BORROW_H

#include "admission/state.h"

/* Returns whether a planned @read, or the first part of it, has become ready. */
bool borrow_read(struct admission *admission, struct read *read, enum rank rank);
/* Whether it could be had for nothing at any moment, so that there is no point in taking it early. */
bool borrow_is_sure(const struct read *read);
/* Borrows each planned read that the booking has for the coming rounds. */
void borrow_coming(struct admission *admission, struct stream *stream);
/* Plans those rounds, borrows what it can, and gives the rest to the driver. It may cancel a read. */
void borrow_and_push(struct admission *admission, struct stream *stream);

#endif

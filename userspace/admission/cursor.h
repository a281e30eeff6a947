/* SPDX-License-Identifier: GPL-2.0 */
/* Moving a stream's cursors: where each request starts, and how much it may send. */
#ifndef ADMISSION_CURSOR_H
#define ADMISSION_CURSOR_H

#include "admission/state.h"

void cursor_attach(struct admission *admission, struct stream *stream, struct cursor *cursor,
		   const struct request *request);
void cursor_detach(struct admission *admission, struct cursor *cursor);
s64 cursor_peek(struct admission *admission, struct cursor *cursor, const struct read **first);
void cursor_consume(struct admission *admission, struct cursor *cursor, u64 bytes);
/* Gives back the blocks that it keeps after sending them. */
void cursor_drop_trail(struct admission *admission, struct stream *stream);

#endif

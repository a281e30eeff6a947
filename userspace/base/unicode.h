/* SPDX-License-Identifier: GPL-2.0 */
/* An accented letter can be one character or two. macOS writes two, and most else one. */
#ifndef BASE_UNICODE_H
#define BASE_UNICODE_H

#include "base/base.h"

/*
 * Unicode's forms NFC and NFD. Text that is not UTF-8, or has over 30 marks on one letter, is copied
 * as it is. The caller frees them.
 */
char *unicode_composed(const char *text);
char *unicode_decomposed(const char *text);
/* How many columns of a terminal it takes. */
u32 unicode_columns(const char *text);
/* How much of @text there is before the character that would take it past @most bytes. */
size_t unicode_fitting_bytes(const char *text, size_t most);

#endif

// SPDX-License-Identifier: GPL-2.0
#include <utf8proc.h>

#include "base/unicode.h"

/* The limit of Unicode's stream-safe format. Ordering a run of marks takes the square of its length. */
#define MOST_MARKS 30

/* Whether it is UTF-8 that is not all ASCII, and has no longer run of marks. */
static bool is_to_convert(const char *text)
{
	bool ascii = true;
	u32 marks = 0;

	while (*text && marks <= MOST_MARKS) {
		utf8proc_int32_t code;
		utf8proc_ssize_t bytes = utf8proc_iterate((const u8 *)text, -1, &code);

		if (bytes < 0)
			return false;
		marks = *utf8proc_category_string(code) == 'M' ? marks + 1 : 0;
		ascii &= bytes == 1;
		text += bytes;
	}
	return !ascii && marks <= MOST_MARKS;
}

static char *convert(const char *text, utf8proc_uint8_t *(*form)(const utf8proc_uint8_t *text))
{
	char *result = is_to_convert(text) ? (char *)form((const u8 *)text) : NULL;

	return result ?: duplicate(text, strlen(text) + 1, 1);
}

char *unicode_composed(const char *text)
{
	return convert(text, utf8proc_NFC);
}

char *unicode_decomposed(const char *text)
{
	return convert(text, utf8proc_NFD);
}

size_t unicode_fitting_bytes(const char *text, size_t most)
{
	size_t length = strnlen(text, most);

	while (length && ((u8)text[length] & 0xc0) == 0x80)
		length--;
	return length;
}

u32 unicode_columns(const char *text)
{
	u32 columns = 0;

	while (*text) {
		utf8proc_int32_t character;
		utf8proc_ssize_t bytes = utf8proc_iterate((const u8 *)text, -1, &character);

		columns += bytes > 0 ? utf8proc_charwidth(character) : 1;
		text += MAX(bytes, 1);
	}
	return columns;
}

// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/error.h"

#define MESSAGE_BYTES 4096

static __thread char message[MESSAGE_BYTES];
static __thread int last_code;
static void (*take_notice)(const char *line);

void error_set(const char *format, ...)
{
	char text[MESSAGE_BYTES];
	int saved = errno;
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	memcpy(message, text, strlen(text) + 1);
	errno = saved;
}

const char *error_message(void)
{
	return message;
}

void error_set_code(int code)
{
	last_code = code;
}

int error_take_code(void)
{
	int code = last_code;

	last_code = 0;
	return code;
}

void notice_divert(void (*take)(const char *line))
{
	take_notice = take;
}

void notice(const char *format, ...)
{
	char text[MESSAGE_BYTES], *line;
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	/* A file's name may hold anything, and must not forge a line or steer a terminal. */
	for (char *at = text; *at; at++)
		if (iscntrl((u8)*at))
			*at = '?';
	line = format_string("%s: %s\n", program_invocation_short_name, text);
	if (take_notice)
		take_notice(line);
	else
		fputs(line, stderr);
	free(line);
}

/* SPDX-License-Identifier: GPL-2.0 */
/* A file of this folder, as a string in the program. */
#ifndef HTTP_EMBED_H
#define HTTP_EMBED_H

/* The Makefile must be told that the object depends on the file. */
#define EMBED(name, file) \
	__asm__(".pushsection .rodata\n" #name ": .incbin \"userspace/http/" file \
		"\"\n.byte 0\n.popsection"); \
	extern const char name[] __attribute__((visibility("hidden")))

#endif

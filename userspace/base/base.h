/* SPDX-License-Identifier: GPL-2.0 */
/* Types, arithmetic and allocation that all of userspace uses. */
#ifndef BASE_BASE_H
#define BASE_BASE_H

#include <inttypes.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;
typedef int64_t s64;

#define EXEDRA_VERSION "0.1.0"

#define KIB 1024ULL
#define MIB (1024 * KIB)
#define GIB (1024 * MIB)
#define MS_PER_S 1000ULL
#define US_PER_MS 1000ULL
#define US_PER_S 1000000ULL
#define NS_PER_US 1000ULL
#define NS_PER_MS 1000000ULL
#define NS_PER_S 1000000000ULL
#define SECTOR_BYTES 512

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define __printf(string, first) __attribute__((__format__(printf, string, first)))

static inline u64 div_round_up(u64 n, u64 d)
{
	return n / d + (n % d != 0);
}

static inline u64 round_up(u64 n, u64 step)
{
	return div_round_up(n, step) * step;
}

/* These end the program when memory runs out. All but resize() and allocate_dirty() give zeroes. */
void *allocate(size_t count, size_t size);
void *allocate_aligned(size_t size);
/* Aligned likewise. Its pages cost nothing until they are used. */
void *allocate_dirty(size_t size);
void *resize(void *array, size_t count, size_t size);
void *duplicate(const void *array, size_t count, size_t size);
char *format_string(const char *format, ...) __printf(1, 2);

/* What one command may take: half of the machine's memory, or its own limit if that is less. */
u64 memory_limit(void);
/* From now on an allocation beyond that ends the program as a failure with @message, and not as a fault. */
void memory_enforce_limit(const char *message);

/* Makes room for element @count of an array that grows one element at a time. */
void *grow(void *array, size_t count, size_t size);

void sort_numbers(double *numbers, size_t count);

/* Whether no part between its slashes is empty, '.' or '..', which clients tidy away before they ask. */
bool path_is_plain(const char *path);

u64 monotonic_ns(void);
/* These count from 1970. A time that does not fit, before 1678 or after 2262, becomes the nearest that does. */
s64 wall_clock_ns(void);
s64 timespec_to_ns(struct timespec time);
struct timespec timespec_of_ns(s64 ns);
/* Returns -1 with errno set, and no message. */
int write_all(int fd, const void *data, size_t bytes);
/* A new open of the file that @fd has, whatever its name is by now. It fails as open() does. */
int open_again(int fd, int flags);
/* Raises the limit on open files as far as the process may. */
void allow_many_files(void);
/* The first line of a file of sysfs, without its end. It is empty if that cannot be read. */
void file_line(const char *path, char *line, int size);
/* The number in one, or zero. */
u64 file_number(const char *path);

#endif

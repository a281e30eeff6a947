// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include "base/base.h"

/* Enough for direct I/O on any disk that the module takes. */
#define DIRECT_IO_ALIGNMENT 4096

static const char *refusal;

u64 memory_limit(void)
{
	u64 bytes = (u64)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE) / 2;
	struct rlimit space = { RLIM_INFINITY }, data = { RLIM_INFINITY };

	getrlimit(RLIMIT_AS, &space);
	getrlimit(RLIMIT_DATA, &data);
	return MIN(bytes, MIN(space.rlim_cur, data.rlim_cur));
}

void memory_enforce_limit(const char *message)
{
	refusal = message;
	setrlimit(RLIMIT_DATA, &(struct rlimit){ memory_limit(), memory_limit() });
}

static void *checked(void *memory)
{
	if (!memory && refusal) {
		fprintf(stderr, "exedra: %s\n", refusal);
		exit(EXIT_FAILURE);
	}
	if (!memory) {
		fputs("exedra: out of memory\n", stderr);
		abort();
	}
	return memory;
}

void *allocate(size_t count, size_t size)
{
	return checked(calloc(MAX(count, 1), size));
}

void *allocate_dirty(size_t size)
{
	return checked(aligned_alloc(DIRECT_IO_ALIGNMENT, round_up(size, DIRECT_IO_ALIGNMENT)));
}

void *allocate_aligned(size_t size)
{
	return memset(allocate_dirty(size), 0, round_up(size, DIRECT_IO_ALIGNMENT));
}

void *resize(void *array, size_t count, size_t size)
{
	return checked(reallocarray(array, MAX(count, 1), size));
}

void *duplicate(const void *array, size_t count, size_t size)
{
	return memcpy(allocate(count, size), array, count * size);
}

void *grow(void *array, size_t count, size_t size)
{
	return powerof2(count) ? resize(array, 2 * count, size) : array;
}

char *format_string(const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	if (vasprintf(&text, format, args) < 0)
		text = NULL;
	va_end(args);
	return checked(text);
}

static int by_value(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

void sort_numbers(double *numbers, size_t count)
{
	qsort(numbers, count, sizeof(*numbers), by_value);
}

u64 monotonic_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * NS_PER_S + now.tv_nsec;
}

s64 wall_clock_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return timespec_to_ns(now);
}

s64 timespec_to_ns(struct timespec time)
{
	s64 most_s = INT64_MAX / (s64)NS_PER_S - 1;

	return MAX(MIN(time.tv_sec, most_s), -most_s) * (s64)NS_PER_S + time.tv_nsec;
}

struct timespec timespec_of_ns(s64 ns)
{
	s64 second = NS_PER_S, rest = ns % second;

	return (struct timespec){ ns / second - (rest < 0), rest < 0 ? rest + second : rest };
}

int write_all(int fd, const void *data, size_t bytes)
{
	for (size_t done = 0; done < bytes;) {
		ssize_t wrote = write(fd, (const u8 *)data + done, bytes - done);

		if (wrote < 0)
			return -1;
		done += wrote;
	}
	return 0;
}

int open_again(int fd, int flags)
{
	char link[sizeof("/proc/self/fd/-2147483648")];

	snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	return open(link, flags | O_CLOEXEC);
}

void allow_many_files(void)
{
	struct rlimit files;

	if (getrlimit(RLIMIT_NOFILE, &files))
		return;
	files.rlim_cur = files.rlim_max;
	setrlimit(RLIMIT_NOFILE, &files);
}

void file_line(const char *path, char *line, int size)
{
	FILE *file = fopen(path, "re");

	if (!file || !fgets(line, size, file))
		*line = '\0';
	line[strcspn(line, "\n")] = '\0';
	if (file)
		fclose(file);
}

u64 file_number(const char *path)
{
	char line[32];

	file_line(path, line, sizeof(line));
	return strtoull(line, NULL, 10);
}

bool path_is_plain(const char *path)
{
	for (const char *part = path;; part += strcspn(part, "/") + 1) {
		size_t length = strcspn(part, "/");

		if (length <= 2 && strspn(part, ".") == length)
			return false;
		if (!part[length])
			return true;
	}
}

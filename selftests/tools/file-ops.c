// SPDX-License-Identifier: GPL-2.0
/*
 * Does the same random file operations in two directories, and fails at the first whose results differ.
 * There are few names, so that operations meet: on open files, on removed ones, and on each other's folders.
 */
#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/options.h"
#include "base/random.h"
#include "base/units.h"
#include "tool.h"

#define SLOTS 5
#define MOST_DEPTH 3
#define MOST_BYTES (300 * KIB)
/* Times that are set lie before this, and those that come by themselves after it. */
#define LATEST_SET_S 1000000000

struct side {
	int root;
	int fds[SLOTS];
	ino_t inodes[SLOTS];
};

/* All that any operation may need. */
struct draw {
	char path[64], other[64];
	u32 slot, offset, bytes;
	int flags;
	u64 seed;
};

static u8 data[MOST_BYTES];

static int fd_of(const struct side *side, const struct draw *draw)
{
	return side->fds[draw->slot];
}

static void fill(u8 *to, const struct draw *draw, size_t bytes)
{
	for (size_t i = 0; i < bytes; i++)
		to[i] = (draw->seed + i) * (draw->seed | 1) * i >> 24;
}

static s64 digest(const void *bytes, size_t length, u64 seed)
{
	return (s64)(XXH64(bytes, length, seed) >> 1);
}

static s64 digest_stat(const struct stat *st)
{
	bool is_set = st->st_mtim.tv_sec < LATEST_SET_S;
	const s64 facts[] = { st->st_mode & S_IFMT, S_ISREG(st->st_mode) ? st->st_size : 0,
			      !st->st_nlink, is_set ? timespec_to_ns(st->st_mtim) : -1 };

	return digest(facts, sizeof(facts), 0);
}

static s64 do_close(struct side *side, const struct draw *draw)
{
	int fd = fd_of(side, draw);

	side->fds[draw->slot] = -1;
	return close(fd);
}

static s64 do_open(struct side *side, const struct draw *draw)
{
	struct stat st;
	int fd;

	if (fd_of(side, draw) >= 0 && do_close(side, draw))
		return -1;
	fd = openat(side->root, draw->path, draw->flags, 0644);
	if (fd < 0 || fstat(fd, &st))
		return -1;
	side->fds[draw->slot] = fd;
	side->inodes[draw->slot] = st.st_ino;
	/* A removed folder is stale on a mount, and empty elsewhere. */
	return S_ISDIR(st.st_mode) ? do_close(side, draw) : digest_stat(&st);
}

static s64 do_write(struct side *side, const struct draw *draw)
{
	fill(data, draw, draw->bytes);
	return pwrite(fd_of(side, draw), data, draw->bytes, draw->offset);
}

static s64 do_read(struct side *side, const struct draw *draw)
{
	ssize_t got = pread(fd_of(side, draw), data, draw->bytes, draw->offset);

	return got < 0 ? -1 : digest(data, got, 0);
}

/* File systems differ in when a mapping changes the time, so it is set afterwards. */
static s64 do_map(struct side *side, const struct draw *draw)
{
	int fd = fd_of(side, draw),
	    protection = draw->seed % 2 ? PROT_READ : PROT_READ | PROT_WRITE;
	off_t bytes = lseek(fd, 0, SEEK_END);
	u8 *map = bytes < 0 ? MAP_FAILED : mmap(NULL, bytes, protection, MAP_SHARED, fd, 0);
	s64 result;

	if (map == MAP_FAILED)
		return -1;
	result = digest(map, bytes, 0);
	if (protection & PROT_WRITE)
		fill(map, draw, MIN(draw->bytes, bytes));
	return munmap(map, bytes) || (protection & PROT_WRITE && futimens(fd, NULL)) ? -1 : result;
}

static s64 do_ftruncate(struct side *side, const struct draw *draw)
{
	return ftruncate(fd_of(side, draw), draw->offset);
}

static s64 do_truncate(struct side *side, const struct draw *draw)
{
	char *path = format_string("/proc/self/fd/%d/%s", side->root, draw->path);
	int err = truncate(path, draw->offset);

	free(path);
	return err ?: utimensat(side->root, draw->path, NULL, 0);
}

static s64 do_fsync(struct side *side, const struct draw *draw)
{
	return fsync(fd_of(side, draw));
}

static s64 do_fstat(struct side *side, const struct draw *draw)
{
	struct stat st;

	if (fstat(fd_of(side, draw), &st))
		return -1;
	require(st.st_ino == side->inodes[draw->slot], "an open file has changed its number");
	return digest_stat(&st);
}

static s64 do_stat(struct side *side, const struct draw *draw)
{
	struct stat st;

	return fstatat(side->root, draw->path, &st, 0) ?: digest_stat(&st);
}

static struct timespec time_of(const struct draw *draw)
{
	return timespec_of_ns((s64)(draw->seed % (LATEST_SET_S * NS_PER_S)));
}

static s64 do_set_time(struct side *side, const struct draw *draw)
{
	return utimensat(side->root, draw->path,
			 (struct timespec[]){ time_of(draw), time_of(draw) }, 0);
}

static s64 do_futimens(struct side *side, const struct draw *draw)
{
	return fd_of(side, draw) < 0 ?
		       0 :
		       futimens(fd_of(side, draw),
				(struct timespec[]){ time_of(draw), time_of(draw) });
}

static s64 do_mkdir(struct side *side, const struct draw *draw)
{
	return mkdirat(side->root, draw->path, 0755);
}

static s64 do_rmdir(struct side *side, const struct draw *draw)
{
	return unlinkat(side->root, draw->path, AT_REMOVEDIR);
}

static s64 do_unlink(struct side *side, const struct draw *draw)
{
	return unlinkat(side->root, draw->path, 0);
}

static s64 do_rename(struct side *side, const struct draw *draw)
{
	struct stat before = {}, after;

	fstatat(side->root, draw->path, &before, 0);
	if (renameat2(side->root, draw->path, side->root, draw->other,
		      draw->seed % 4 ? 0 : RENAME_NOREPLACE))
		return -1;
	require(!fstatat(side->root, draw->other, &after, 0) && after.st_ino == before.st_ino,
		"a renamed file has changed its number");
	return 0;
}

/* Of the names, attributes and contents of all that is at @path and beneath it, in any order. */
static s64 digest_tree(int folder, const char *path) /* NOLINT(misc-no-recursion) */
{
	int fd = openat(folder, path, O_RDONLY);
	const struct dirent *entry;
	struct stat st = {};
	DIR *listing;
	ssize_t got;
	s64 result;

	require(fd >= 0 && !fstat(fd, &st), path);
	result = digest(path, strlen(path), digest_stat(&st));
	if (S_ISREG(st.st_mode)) {
		while ((got = read(fd, data, sizeof(data))) > 0)
			result = digest(data, got, result);
		require(!got && !close(fd), path);
		return result;
	}
	listing = fdopendir(fd);
	require(listing, path);
	while ((entry = readdir(listing)))
		if (strcmp(entry->d_name, ".") && strcmp(entry->d_name, ".."))
			result ^= digest_tree(fd, entry->d_name);
	closedir(listing);
	return digest(&result, sizeof(result), 0);
}

static s64 do_walk(struct side *side, const struct draw *draw)
{
	return digest_tree(side->root, ".");
}

#define OPERATION(name) \
	{ \
#name, do_##name \
	}

/* Those that are here twice come twice as often. */
static const struct operation {
	const char *name;
	s64 (*run)(struct side *side, const struct draw *draw);
} operations[] = {
	OPERATION(open),   OPERATION(open),	 OPERATION(open),     OPERATION(open),
	OPERATION(close),  OPERATION(write),	 OPERATION(write),    OPERATION(read),
	OPERATION(map),	   OPERATION(ftruncate), OPERATION(truncate), OPERATION(fsync),
	OPERATION(fstat),  OPERATION(stat),	 OPERATION(set_time), OPERATION(futimens),
	OPERATION(mkdir),  OPERATION(mkdir),	 OPERATION(rmdir),    OPERATION(unlink),
	OPERATION(unlink), OPERATION(rename),	 OPERATION(rename),   OPERATION(rename),
	OPERATION(walk),
};

static void draw_path(struct random *random, char *path)
{
	static const char *const parts[] = { "a", "a b.nfo", "a0", "é" };
	u32 depth = 1 + random_below(random, 1 + random_below(random, MOST_DEPTH));

	for (u32 i = 0; i < depth; i++)
		path = stpcpy(stpcpy(path, i ? "/" : ""),
			      parts[random_below(random, ARRAY_SIZE(parts))]);
}

static struct draw draw_next(struct random *random)
{
	static const int flags[] = { O_RDONLY,
				     O_RDWR,
				     O_RDWR | O_CREAT,
				     O_RDWR | O_CREAT | O_EXCL,
				     O_RDWR | O_CREAT | O_TRUNC,
				     O_WRONLY | O_CREAT | O_APPEND };
	struct draw draw = {};

	draw_path(random, draw.path);
	draw_path(random, draw.other);
	draw.slot = random_below(random, SLOTS);
	draw.offset = random_below(random, MOST_BYTES) >> random_below(random, 8);
	draw.bytes = random_below(random, MOST_BYTES) >> random_below(random, 8);
	draw.flags = flags[random_below(random, ARRAY_SIZE(flags))];
	draw.seed = (u64)random_below(random, UINT32_MAX) << 32 | random_below(random, UINT32_MAX);
	return draw;
}

/* Returns whether it has succeeded on both. */
static bool compare(struct side *sides, const struct operation *operation, const struct draw *draw,
		    u32 step)
{
	s64 results[2];

	for (int i = 0; i < 2; i++) {
		results[i] = operation->run(&sides[i], draw);
		results[i] = results[i] < 0 ? -errno : results[i];
	}
	if (getenv("VERBOSE") || results[0] != results[1])
		notice("step %u: %s '%s' '%s' slot %u flags %#x, %u bytes at %u: %" PRId64
		       " and %" PRId64,
		       step, operation->name, draw->path, draw->other, draw->slot, draw->flags,
		       draw->bytes, draw->offset, results[0], results[1]);
	if (results[0] != results[1])
		exit(EXIT_FAILURE);
	return results[0] >= 0;
}

int main(int argc, char **argv)
{
	static const struct usage usage = {
		"file-ops", "SEED STEPS DIR DIR", 4, 4,
		"Compare two file systems, and print how many steps succeeded. VERBOSE=1 lists them."
	};
	char **operands = options_parse(argv, &usage, (struct option_spec[]){ {} });
	u32 seed = 0, steps = 0, succeeded = 0;
	struct random random;
	struct side sides[2];

	require(!parse_count("SEED", operands[0], 0, UINT32_MAX, &seed) &&
			!parse_count("STEPS", operands[1], 1, UINT32_MAX, &steps),
		NULL);
	random = random_start(seed, 0);
	for (int i = 0; i < 2; i++) {
		memset(sides[i].fds, -1, sizeof(sides[i].fds));
		sides[i].root = open(operands[2 + i], O_RDONLY | O_DIRECTORY);
		require(sides[i].root >= 0, operands[2 + i]);
	}
	for (u32 step = 0; step < steps; step++) {
		const struct operation *operation =
			&operations[random_below(&random, ARRAY_SIZE(operations))];
		struct draw draw = draw_next(&random);

		succeeded += compare(sides, operation, &draw, step);
	}
	for (u32 slot = 0; slot < SLOTS; slot++)
		compare(sides, &(struct operation)OPERATION(close), &(struct draw){ .slot = slot },
			steps);
	compare(sides, &(struct operation)OPERATION(walk), &(struct draw){}, steps);
	printf("%u\n", succeeded);
	return 0;
}

// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include "base/unicode.h"
#include "cli/cli.h"
#include "cli/output.h"

/* A tilde and eight digits keep shortened names apart. */
#define MARK_BYTES 9
#define MOST_SUFFIX_BYTES 16

/* It frees @path. A shortened part keeps its own suffix, unless it is given one. */
static char *append_part(char *path, const char *part, const char *suffix)
{
	const char *own = strrchr(part, '.');
	size_t length = strlen(part);
	char *longer;

	if (length + strlen(suffix) <= NAME_MAX) {
		longer = format_string("%s/%s%s", path, part, suffix);
	} else {
		suffix = *suffix || !own || strlen(own) > MOST_SUFFIX_BYTES ? suffix : own;
		longer = format_string("%s/%.*s~%08x%s", path,
				       (int)unicode_fitting_bytes(part, NAME_MAX - MARK_BYTES -
										strlen(suffix)),
				       part, XXH32(part, length, 0), suffix);
	}
	free(path);
	return longer;
}

char *output_path(const char *directory, const char *name, const char *suffix)
{
	char *path, *copy, *rest;

	if (strlen(name) + strlen(suffix) <= NAME_MAX)
		return format_string("%s/%s%s", directory, name, suffix);
	path = format_string("%s", directory);
	copy = format_string("%s", name);
	for (rest = copy; rest;) {
		const char *part = strsep(&rest, "/");

		path = append_part(path, part, rest ? "" : suffix);
	}
	free(copy);
	return path;
}

static int make_parents(char *path)
{
	int err = 0;

	for (char *slash = strchr(path + 1, '/'); slash && !err; slash = strchr(slash + 1, '/')) {
		*slash = '\0';
		if (mkdir(path, ACCESSPERMS) && errno != EEXIST)
			err = fail("cannot make %s: %m", path);
		*slash = '/';
	}
	return err;
}

static int create(const char *path)
{
	return open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, DEFFILEMODE);
}

static int cannot_write(const struct output_file *file)
{
	return fail("cannot write %s: %m", file->path);
}

int output_begin(struct output_file *file, char *path)
{
	file->path = path;
	file->draft_path = format_string("%.*s/.exedra-%d-%" PRIx64,
					 (int)(strrchr(path, '/') - path), path, getpid(),
					 monotonic_ns());
	file->fd = create(file->draft_path);
	if (file->fd < 0 && errno == ENOENT) {
		if (make_parents(path))
			return -1;
		file->fd = create(file->draft_path);
	}
	return file->fd < 0 ? cannot_write(file) : 0;
}

int output_write(struct output_file *file, const void *data, size_t bytes)
{
	return write_all(file->fd, data, bytes) ? cannot_write(file) : 0;
}

int output_end(struct output_file *file, int err)
{
	if (file->path && file->fd >= 0) {
		if (close(file->fd) && !err)
			err = cannot_write(file);
		if (!err && rename(file->draft_path, file->path))
			err = cannot_write(file);
		if (err)
			unlink(file->draft_path);
	}
	free(file->path);
	free(file->draft_path);
	*file = (struct output_file){};
	return err;
}

struct copier {
	struct copying *copying;
	struct output_file file;
	const struct title_entry *entry;
	u64 done_bytes; /* of that */
};

static int begin_title(void *context, const struct title_entry *entry)
{
	struct copier *copier = context;
	const struct copying *copying = copier->copying;
	const char *within = name_after_parts(entry->name, copying->dropped_parts);
	const char *name = *within ? within : basename(entry->name);
	char *path = output_path(copying->directory, name, "");

	if (strcmp(path + strlen(copying->directory) + 1, name))
		notice("warning: a part of '%s' is too long for a file's name, so it is %s",
		       entry->name, path);
	copier->entry = entry;
	copier->done_bytes = 0;
	return output_begin(&copier->file, path);
}

static int take_bytes(void *context, const u8 *data, size_t bytes)
{
	struct copier *copier = context;

	print_progress(basename(copier->entry->name), copier->done_bytes, copier->entry->bytes);
	copier->done_bytes += bytes;
	return output_write(&copier->file, data, bytes);
}

static void end_title(void *context, const struct title_entry *entry, int err)
{
	const struct timespec times[] = { { .tv_nsec = UTIME_OMIT }, entry_modified(entry) };
	struct copier *copier = context;

	if (!err && futimens(copier->file.fd, times))
		err = cannot_write(&copier->file);
	if (output_end(&copier->file, err)) {
		print_progress_end();
		notice("cannot copy '%s': %s", entry->name, error_message());
		copier->copying->failed++;
		return;
	}
	copier->copying->files++;
	copier->copying->bytes += entry->bytes;
}

int output_titles(struct store *store, struct id_list *list, struct copying *copying)
{
	struct copier copier = { copying };
	int err = haul_titles(store, list,
			      &(struct file_sink){ begin_title, take_bytes, end_title, &copier,
						   copying->path });

	print_progress_end();
	return err;
}

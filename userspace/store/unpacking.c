// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/error.h"
#include "base/unicode.h"
#include "store/unpacking.h"

static bool is_within(const char *name, const char *path)
{
	char *name_key = unicode_composed(name), *path_key = unicode_composed(path);
	bool within = name_is_within(name_key, path_key);

	free(path_key);
	free(name_key);
	return within;
}

/* A rendition's own name stands for all of its files. */
bool unpacking_describe(const struct title *title, u32 index, const char *path,
			struct title_entry *file)
{
	const struct bundle *bundle = &title->desc.bundle;
	char *name;

	*file = title->entry;
	if (!bundle->track)
		return true;
	name = bundle_file_name(bundle, title->entry.name, index);
	snprintf(file->name, sizeof(file->name), "%s", name);
	free(name);
	snprintf(file->type, sizeof(file->type), "%s",
		 bundle->files[index].type ?: title->entry.type);
	file->bytes = bundle->files[index].bytes;
	file->modified_ns = bundle->files[index].modified_ns;
	return !path || is_within(file->name, path) ||
	       (track_is_rendition(bundle->track) && !strcmp(path, title->entry.name));
}

static u32 count_files(const struct title *title)
{
	return MAX(title->desc.bundle.count, 1);
}

static u64 first_byte_of(const struct title *title, u32 index)
{
	return title->desc.bundle.track ? title->desc.bundle.files[index].first_byte : 0;
}

void unpacking_init(struct unpacking *unpacking, const struct title *title,
		    const struct file_sink *sink)
{
	struct title_entry *file = &unpacking->file;

	*unpacking = (struct unpacking){ title, sink, UINT64_MAX };
	for (u32 i = 0; i < count_files(title); i++) {
		if (!unpacking_describe(title, i, sink->path, file) || !file->bytes)
			continue;
		unpacking->first_byte = MIN(unpacking->first_byte, first_byte_of(title, i));
		unpacking->end_byte = first_byte_of(title, i) + file->bytes;
	}
}

static void note_problem(struct unpacking *unpacking, const char *problem)
{
	unpacking->problem = unpacking->problem ?: format_string("%s", problem);
}

/* Returns whether a file has begun, of those that start before @end_byte. */
static bool begin_file(struct unpacking *unpacking, u64 end_byte, const char *problem)
{
	const struct file_sink *sink = unpacking->sink;
	const struct title *title = unpacking->title;

	while (!unpacking->open && unpacking->index < count_files(title) &&
	       first_byte_of(title, unpacking->index) < end_byte) {
		unpacking->file_first_byte = first_byte_of(title, unpacking->index);
		unpacking->open =
			unpacking_describe(title, unpacking->index++, sink->path, &unpacking->file);
		if (unpacking->open && !problem && sink->begin(sink->context, &unpacking->file))
			note_problem(unpacking, error_message());
	}
	if (unpacking->open && problem)
		note_problem(unpacking, problem);
	return unpacking->open;
}

static void end_file(struct unpacking *unpacking)
{
	if (unpacking->problem)
		error_set("%s", unpacking->problem);
	unpacking->sink->end(unpacking->sink->context, &unpacking->file,
			     unpacking->problem ? -1 : 0);
	free(unpacking->problem);
	unpacking->problem = NULL;
	unpacking->open = false;
}

void unpacking_take(struct unpacking *unpacking, const u8 *data, u64 first_byte, u64 bytes)
{
	char *problem = data ? NULL : format_string("%s", error_message());
	const struct file_sink *sink = unpacking->sink;

	while (begin_file(unpacking, first_byte + bytes, problem)) {
		u64 file_end = unpacking->file_first_byte + unpacking->file.bytes;
		u64 from = MAX(first_byte, unpacking->file_first_byte);
		u64 to = MIN(first_byte + bytes, file_end);

		if (!unpacking->problem && from < to &&
		    sink->take(sink->context, data + (from - first_byte), to - from))
			note_problem(unpacking, error_message());
		if (to < file_end)
			break;
		end_file(unpacking);
	}
	free(problem);
}

void unpacking_finish(struct unpacking *unpacking, const char *problem)
{
	while (begin_file(unpacking, UINT64_MAX, problem))
		end_file(unpacking);
}

// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>

#include "base/error.h"
#include "base/unicode.h"
#include "model/bundle.h"

#define FLAG_ENTRANCE 1U

static const struct record_type bundle_type = { "title's list of files", "EXEDRABN", 1 };

u64 bundle_bytes(const struct bundle *bundle)
{
	const struct bundled_file *last = bundle->count ? &bundle->files[bundle->count - 1] : NULL;

	return last ? last->first_byte + last->bytes : 0;
}

void bundle_append(struct bundle *bundle, struct bundled_file file)
{
	file.first_byte = bundle_bytes(bundle);
	bundle->files = grow(bundle->files, bundle->count, sizeof(file));
	bundle->files[bundle->count++] = file;
}

static char *copy_text(const char *text)
{
	return text && *text ? duplicate(text, strlen(text) + 1, 1) : NULL;
}

void bundle_copy(struct bundle *bundle, const struct bundle *from)
{
	*bundle = (struct bundle){ from->track, from->segment_ms, from->head_bytes, from->depth };
	for (u32 i = 0; i < from->count; i++) {
		struct bundled_file file = from->files[i];

		file.name = copy_text(file.name);
		file.type = copy_text(file.type);
		bundle_append(bundle, file);
	}
}

void bundle_free(struct bundle *bundle)
{
	for (u32 i = 0; i < bundle->count; i++) {
		free(bundle->files[i].name);
		free(bundle->files[i].type);
	}
	free(bundle->files);
	*bundle = (struct bundle){};
}

size_t bundle_package_length(enum track track, const char *title)
{
	const char *mark = track_is_rendition(track) ? strrchr(title, *RENDITION_MARK) : NULL;

	return mark ? (size_t)(mark - title) : strlen(title);
}

int bundle_root_length(const struct bundle *bundle, const char *title)
{
	const char *slash = title + strlen(title);

	for (u32 i = 0; i <= bundle->depth; i++) {
		if (!slash)
			return -1;
		slash = memrchr(title, '/', slash - title);
	}
	return slash ? (int)(slash + 1 - title) : 0;
}

char *bundle_file_name(const struct bundle *bundle, const char *title, u32 index)
{
	const char *name = bundle->files[index].name;

	return name ? format_string("%.*s%s", MAX(bundle_root_length(bundle, title), 0), title,
				    name) :
		      format_string("%s", title);
}

/* An accent may join the letter before it, so that letter is compared with it. */
static bool is_form_of(const char *name, const char *key)
{
	char *composed;
	bool same;

	for (; *name && *name == *key && isascii(*name) && isascii(name[1]); name++)
		key++;
	if (!*name || (isascii(*name) && isascii(name[1])))
		return *name == *key;
	composed = unicode_composed(name);
	same = !strcmp(composed, key);
	free(composed);
	return same;
}

const struct bundled_file *bundle_find(const struct bundle *bundle, const char *title,
				       const char *name)
{
	int root = MAX(bundle_root_length(bundle, title), 0);

	if (strncmp(title, name, root))
		return NULL;
	for (const struct bundled_file *file = bundle->files; file < bundle->files + bundle->count;
	     file++)
		if (is_form_of(file->name ?: title + root, name + root))
			return file;
	return NULL;
}

void bundle_encode(const struct bundle *bundle, struct record_writer *outer)
{
	struct record_writer writer;

	record_begin(&writer, &bundle_type);
	record_put_u32(&writer, bundle->track);
	record_put_u32(&writer, bundle->segment_ms);
	record_put_u64(&writer, bundle->head_bytes);
	record_put_u32(&writer, bundle->depth);
	for (u32 i = 0; i < bundle->count; i++) {
		const struct bundled_file *file = &bundle->files[i];

		record_put_string(&writer, file->name ?: "");
		record_put_string(&writer, file->type ?: "");
		record_put_u64(&writer, file->bytes);
		record_put_u64(&writer, file->modified_ns);
		record_put_u32(&writer, file->entrance ? FLAG_ENTRANCE : 0);
	}
	record_end(&writer);
	record_put(outer, writer.data, writer.length);
	free(writer.data);
}

/* A name must be a plain path, since "exedra get" puts it under a directory. */
static void decode_file(struct bundle *bundle, struct record_reader *reader)
{
	bool has_own_name = bundle->count || bundle->track != TRACK_INDEX;
	char name[MAX_NAME_BYTES + 1], type[MAX_TYPE_BYTES + 1];
	struct bundled_file file = {};

	record_get_string(reader, name, sizeof(name));
	record_get_string(reader, type, sizeof(type));
	file.name = copy_text(name);
	file.type = copy_text(type);
	file.bytes = record_get_u64(reader);
	file.modified_ns = (s64)record_get_u64(reader);
	file.entrance = record_get_u32(reader) & FLAG_ENTRANCE;
	reader->overrun |= (has_own_name ? !path_is_plain(name) : *name) ||
			   file.bytes > INT64_MAX - bundle_bytes(bundle);
	bundle_append(bundle, file);
}

int bundle_decode(struct bundle *bundle, struct record_reader *outer)
{
	struct record_reader reader;
	u32 track;

	if (record_open(&reader, &bundle_type, outer->data, outer->left))
		return -1;
	track = record_get_u32(&reader);
	bundle->track = track < TRACKS ? track : TRACK_NONE;
	bundle->segment_ms = record_get_u32(&reader);
	bundle->head_bytes = record_get_u64(&reader);
	bundle->depth = record_get_u32(&reader);
	while (reader.left && !reader.overrun)
		decode_file(bundle, &reader);
	if (reader.overrun || !bundle->track || bundle->segment_ms > MAX_SEGMENT_MS ||
	    bundle->depth > MAX_NAME_BYTES || bundle->head_bytes >= bundle_bytes(bundle))
		return fail("the %s is invalid", bundle_type.name);
	return 0;
}

// SPDX-License-Identifier: GPL-2.0
#include <jansson.h>

#include "base/error.h"
#include "base/unicode.h"
#include "media/file.h"
#include "media/tree.h"
#include "media/uri.h"

#define MOST_MANIFEST_BYTES (256 * MIB)
/* A template can name files without end, so reading stops when so many have been missing. */
#define MOST_MISSING 10000

struct reading {
	struct tree *tree;
	json_t *by_name; /* each file's number, by its composed name */
	u32 from; /* the manifest that is being read */
	u32 missing;
	char *ending; /* the message for the first of a rendition's last segments that is missing, or NULL */
	bool has_warned;
};

void tree_append(struct tree *tree, const char *path, const char *name, u64 bytes, s64 modified_ns)
{
	char *copy = format_string("%s", path);

	tree->files = grow(tree->files, tree->count, sizeof(*tree->files));
	tree->files[tree->count++] = (struct tree_file){
		copy, copy + strlen(path) - strlen(name), bytes, modified_ns, NO_FILE, NO_FILE
	};
}

void tree_free(struct tree *tree)
{
	for (u32 i = 0; i < tree->count; i++) {
		free(tree->files[i].path);
		free(tree->files[i].mentions);
		free(tree->files[i].problem);
	}
	free(tree->files);
}

bool tree_has_manifests_suffix(const char *name)
{
	const char *suffix = strrchr(name, '.') ?: "";

	return !strcasecmp(suffix, ".m3u8") || !strcasecmp(suffix, ".m3u") ||
	       !strcasecmp(suffix, ".mpd");
}

static json_t *index_names(const struct tree *tree)
{
	json_t *by_name = json_object();

	for (u32 i = 0; i < tree->count; i++) {
		char *key = unicode_composed(tree->files[i].name);

		json_object_set_new_nocheck(by_name, key, json_integer(i));
		free(key);
	}
	return by_name;
}

/* NO_FILE comes with a message. */
static u32 find_file(const struct reading *reading, const char *uri)
{
	char *name = uri_name(reading->tree->files[reading->from].name, uri), *key;
	const json_t *number;

	if (!name)
		return NO_FILE;
	key = unicode_composed(name);
	number = json_object_get(reading->by_name, key);
	if (!number)
		error_set("it names %.200s, and there is no such file", name);
	free(key);
	free(name);
	return number ? json_integer_value(number) : NO_FILE;
}

static void note_problem(struct tree_file *manifest)
{
	manifest->problem = manifest->problem ?: format_string("%s", error_message());
}

static void forget_ending(struct reading *reading)
{
	free(reading->ending);
	reading->ending = NULL;
}

/* A player takes a key from wherever the manifest says, and the package is whole without it. */
static void pass_over_key(struct reading *reading, const char *uri)
{
	if (!reading->has_warned && strncmp(uri, "data:", strlen("data:")))
		notice("warning: %s has a key at the URL %.200s, which is not fetched or stored",
		       reading->tree->files[reading->from].path, uri);
	reading->has_warned = true;
}

/* It goes on after a fault, so that none of the package's files is taken for a title of its own. */
static int take_reference(void *context, const struct reference *reference)
{
	struct reading *reading = context;
	struct tree_file *manifest = &reading->tree->files[reading->from], *file;
	struct mention mention = { *reference, find_file(reading, reference->uri) };

	if (reference->kind == REFERENCE_KEY &&
	    (uri_is_url(reference->uri) || *reference->uri == '/')) {
		pass_over_key(reading, reference->uri);
		return 0;
	}
	if (mention.file == NO_FILE) {
		if (reference->presence == PRESENCE_SURE)
			note_problem(manifest);
		if (reference->presence == PRESENCE_UNLESS_ENDED && !reading->ending)
			reading->ending = format_string("%s", error_message());
		return ++reading->missing < MOST_MISSING ? 0 : -1;
	}
	/* What seemed to be a rendition's end was a gap in it. */
	if (reading->ending && reference->presence == PRESENCE_UNLESS_ENDED) {
		error_set("%s", reading->ending);
		note_problem(manifest);
	}
	forget_ending(reading);
	file = &reading->tree->files[mention.file];
	mention.reference.uri = NULL;
	mention.reference.end_byte = reference->end_byte ?: file->bytes;
	if (MAX(reference->first_byte, reference->end_byte) > file->bytes) {
		error_set("it names bytes beyond the end of %s, which has %" PRIu64, file->name,
			  file->bytes);
		note_problem(manifest);
	}
	manifest->mentions = grow(manifest->mentions, manifest->nr_mentions, sizeof(mention));
	manifest->mentions[manifest->nr_mentions++] = mention;
	return 0;
}

/* As hls_read() returns. What cannot be read is no manifest, and fails later as a file. */
static int read_text(struct reading *reading, const struct tree_file *file)
{
	struct media media;
	int result = 0;
	char *text;

	if (file->bytes > MOST_MANIFEST_BYTES || media_open(&media, file->path))
		return 0;
	text = allocate(file->bytes + 1, 1);
	if (!media_read(&media, (u8 *)text, 0, file->bytes))
		result = hls_read(text, file->bytes, take_reference, reading) ?:
				 dash_read(text, file->bytes, take_reference, reading);
	free(text);
	media_close(&media);
	return result;
}

static void read_manifest(struct reading *reading, u32 index)
{
	struct tree_file *file = &reading->tree->files[index];
	int result;

	if (file->is_manifest)
		return;
	reading->by_name = reading->by_name ?: index_names(reading->tree);
	*reading = (struct reading){ reading->tree, reading->by_name, index };
	result = read_text(reading, file);
	forget_ending(reading);
	if (result > 0 && !file->nr_mentions)
		result = fail("it names no segment");
	if (result < 0)
		note_problem(file);
	file->is_manifest = result;
}

/* Audio that is also a variant of its own is still played beside the video. */
static void read_playlists_of(struct reading *reading, struct tree_file *manifest)
{
	for (u32 i = 0; i < manifest->nr_mentions; i++) {
		const struct mention *mention = &manifest->mentions[i];
		struct tree_file *file = &reading->tree->files[mention->file];

		if (mention->reference.kind != REFERENCE_PLAYLIST)
			continue;
		if (!file->track)
			read_manifest(reading, mention->file);
		file->track = MAX(file->track, mention->reference.track);
		if (!file->is_manifest) {
			error_set("it names %s, which is no playlist of HLS", file->name);
			note_problem(manifest);
		}
	}
}

static u32 group_of(struct tree_file *files, u32 index)
{
	if (files[index].group == NO_FILE)
		files[index].group = index;
	while (files[index].group != index)
		index = files[index].group = files[files[index].group].group;
	return index;
}

static void join(struct tree_file *files, u32 one, u32 other)
{
	one = group_of(files, one);
	other = group_of(files, other);
	files[MAX(one, other)].group = MIN(one, other);
}

/* A key does not tie two packages together. One that they share is in neither. */
static void adopt_keys(struct tree *tree)
{
	struct tree_file *files = tree->files;
	u32 *user =
		allocate(tree->count, sizeof(*user)); /* a group plus one, or NO_FILE for several */

	for (u32 i = 0; i < tree->count; i++) {
		for (u32 j = 0; j < files[i].nr_mentions; j++) {
			u32 *its = &user[files[i].mentions[j].file], group = group_of(files, i) + 1;

			*its = !*its || *its == group ? group : NO_FILE;
		}
	}
	for (u32 i = 0; i < tree->count; i++)
		if (user[i] == NO_FILE)
			notice("warning: %s is the key of several packages, so only a folder's signature covers it",
			       files[i].path);
		else if (user[i])
			join(files, i, user[i] - 1);
	free(user);
}

static void find_groups(struct tree *tree)
{
	struct tree_file *files = tree->files;

	for (u32 i = 0; i < tree->count; i++) {
		if (files[i].is_manifest)
			group_of(files, i);
		for (u32 j = 0; j < files[i].nr_mentions; j++)
			if (files[i].mentions[j].reference.kind != REFERENCE_KEY)
				join(files, i, files[i].mentions[j].file);
	}
	adopt_keys(tree);
	for (u32 i = tree->count; i--;) {
		u32 first = files[i].group == NO_FILE ? i : group_of(files, i);

		if (first == i)
			continue;
		files[i].group = first;
		files[i].next = files[first].next;
		files[first].next = i;
	}
}

void tree_read_manifests(struct tree *tree)
{
	struct reading reading = { tree };

	for (u32 i = 0; i < tree->count; i++)
		if (tree_has_manifests_suffix(tree->files[i].name))
			read_manifest(&reading, i);
	for (u32 i = 0; i < tree->count; i++)
		read_playlists_of(&reading, &tree->files[i]);
	if (reading.by_name)
		find_groups(tree);
	json_decref(reading.by_name);
}

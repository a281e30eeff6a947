// SPDX-License-Identifier: GPL-2.0
/* Storing one file as a title. */
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/unicode.h"
#include "cli/adding.h"
#include "media/probe.h"
#include "media/trace.h"
#include "media/type.h"

#define COMPARED_BLOCKS 64

static int read_with_progress(void *source, u8 *data, u64 offset, size_t bytes)
{
	const struct media *media = source;

	print_progress(basename(media->path), offset, media->bytes);
	return media_read(media, data, offset, bytes);
}

/* Every block is compared, since an editor of tags may keep both a file's size and its time. */
bool adding_has_same_bytes(const struct title *title, const struct ingest *source)
{
	u8 *data = resize(NULL, COMPARED_BLOCKS, BLOCK_BYTES);
	bool same = title->desc.bytes == source->bytes;

	for (u32 block = 0; block < title->desc.blocks && same; block += COMPARED_BLOCKS) {
		u32 blocks = MIN(COMPARED_BLOCKS, title->desc.blocks - block);

		same = !source->read(source->source, data, block * BLOCK_BYTES,
				     blocks * BLOCK_BYTES);
		for (u32 i = 0; i < blocks && same; i++)
			same = block_checksum(data + i * BLOCK_BYTES) ==
			       title->desc.checksums[block + i];
	}
	free(data);
	return same;
}

/* A --rate for a directory is not meant for its subtitles and pictures, where they can go without. */
static u64 rate_for(const struct adding *adding, const struct media *media)
{
	enum likeness likeness = LIKE_MEDIA;

	if (adding->rate && adding->walking && !store_has_slots(&adding->store))
		media_type_of_file(media->path, media->fd, &likeness);
	return likeness == LIKE_OTHER ? 0 : adding->rate;
}

bool adding_is_repeated(struct adding *adding, const char *name)
{
	char *key = unicode_composed(name);
	bool repeated = json_object_get(adding->names, key);

	json_object_set_new(adding->names, key, json_true());
	free(key);
	return repeated;
}

/* Returns 1 if the array has just this file under @name, and 0 if it is to be stored. */
static int is_stored(struct adding *adding, struct media *media, const char *name)
{
	bool repeated = adding_is_repeated(adding, name),
	     replace = adding->settings.replace && !repeated;
	struct title title;
	bool same;
	int found;

	if (repeated)
		intake_commit(adding->intake);
	found = entries_find(adding->store.db, name, &title.entry);
	if (found <= 0 || title.entry.track)
		return MIN(found, 0);
	if (replace &&
	    (adding->lone || title.entry.damaged || title.entry.modified_ns != media->modified_ns ||
	     (!title.entry.rounds && media->bytes && rate_for(adding, media))))
		return 0;
	if (adding->lone || title.entry.damaged)
		return fail("there is a %stitle '%s' already; " HOW_TO_REPLACE,
			    title.entry.damaged ? "damaged " : "", name);
	found = title_open(&adding->store, &title);
	if (found <= 0)
		return found;
	same = adding_has_same_bytes(&title, &(struct ingest){ .bytes = media->bytes,
							       .read = read_with_progress,
							       .source = media });
	title_close(&adding->store, &title);
	if (same || replace)
		return same;
	if (repeated)
		return fail(
			"another of these files is named '%s' too; add this one with a --prefix",
			name);
	return fail("there is a title '%s' already, with other contents; " HOW_TO_REPLACE, name);
}

static int time_by_trace(const struct adding *adding, struct media *media)
{
	u32 round_ms = adding->store.array.geometry.round_ms;

	/* A rate keeps the demuxer out of it, and still finds the type. */
	if (media_probe(media, GIB, round_ms, false))
		return -1;
	free(media->sequence.round_bytes);
	media->sequence = (struct sequence){};
	if (trace_read_seconds(adding->trace, round_ms, &media->sequence))
		return fail("--trace takes the bytes of each second, one number to a line: %s",
			    error_message());
	if (sequence_bytes(&media->sequence) != media->bytes)
		return fail("it has %" PRIu64 " bytes, and %s adds up to %" PRIu64, media->bytes,
			    adding->trace, sequence_bytes(&media->sequence));
	return 0;
}

/* Only what is, or is named as, audio or video is expected to have a schedule. */
static int find_timing(const struct adding *adding, struct media *media, const char *name)
{
	bool needs_one = store_has_slots(&adding->store);
	int lacking = adding->trace ?
			      time_by_trace(adding, media) :
			      media_probe(media, rate_for(adding, media),
					  adding->store.array.geometry.round_ms, !needs_one);

	if (lacking > 0 && needs_one)
		return fail("%s. To store it with no schedule: " HOW_TO_UPGRADE, error_message());
	if (lacking > 0 && media->bytes &&
	    (media->playable || media_has_suffix_of_media(media->path)))
		notice("warning: %s gets no schedule, so its viewers are promised nothing: %s. Add it again with --replace --name '%s'",
		       media->path, error_message(), name);
	return MIN(lacking, 0);
}

static int store_file(struct adding *adding, struct media *media, const char *path,
		      const char *name)
{
	struct ingest ingest = adding->settings;
	u8 nothing;
	int err;

	if (find_timing(adding, media, name) ||
	    (!media->bytes && media_read(media, &nothing, 0, 0)))
		return -1;
	ingest.name = name;
	ingest.origin = path;
	ingest.type = media->type;
	ingest.bytes = media->bytes;
	ingest.modified_ns = media->modified_ns;
	ingest.media = media->playable;
	ingest.sequence = media->sequence.rounds ? &media->sequence : NULL;
	ingest.read = read_with_progress;
	ingest.source = media;
	if (!adding->walking && tree_has_manifests_suffix(path))
		notice("%s is stored by itself; if it is an HLS or DASH manifest, add its folder to store the package",
		       path);
	err = intake_add(adding->intake, &ingest);
	if (err && media->header_bytes > stride_bytes(&adding->store.array))
		error_set("%s (it starts with %s of header or attachments)", error_message(),
			  size_text(media->header_bytes).text);
	return err;
}

/* A pipe is read only when it is named alone, and is then known by its title's name. */
static int open_source(const struct adding *adding, struct media *media, const char *path,
		       const char *name)
{
	struct stat st;
	int fd, err;

	if (adding->lone && !strcmp(path, STANDARD_INPUT))
		return media_spool(media, STDIN_FILENO, name);
	if (!adding->name || stat(path, &st) || !S_ISFIFO(st.st_mode))
		return media_open(media, path);
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return fail("%m");
	err = media_spool(media, fd, name);
	close(fd);
	return err;
}

int add_file(struct adding *adding, const char *path, const char *name)
{
	struct media media;
	int result;

	if (name_check(name))
		return fail("%s; give another --name or --prefix", error_message());
	if (open_source(adding, &media, path, name))
		return -1;
	result = is_stored(adding, &media, name) ?: store_file(adding, &media, path, name);
	adding->skipped += result > 0;
	media_close(&media);
	return MIN(result, 0);
}

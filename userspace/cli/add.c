// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "admission/headroom.h"
#include "base/unicode.h"
#include "cli/cli.h"
#include "cli/walk.h"
#include "media/probe.h"
#include "media/trace.h"
#include "media/type.h"
#include "model/layout.h"
#include "store/change.h"
#include "store/ingest.h"
#include "store/membership.h"

#define STANDARD_INPUT "-"
#define COMPARED_BLOCKS 64
/* With so many pieces for each disk, it is no chance that one disk has twice its part of a title. */
#define TELLING_PIECES 4

struct adding {
	struct store store;
	struct intake *intake;
	struct ingest settings;
	const char *name, *prefix, *trace;
	u64 rate;
	bool lone; /* one file was named, so its error is the command's */
	bool walking; /* the files are found in a directory, and were not named */
	json_t *names; /* a key for each that a file has asked for */
	size_t added;
	u32 skipped, passed_over, failed;
};

static void note_failure(void *context, const char *path)
{
	struct adding *adding = context;

	adding->failed++;
	error_set("cannot add %s: %s", path, error_message());
	if (!adding->lone)
		notice("%s", error_message());
}

static void note_passing_over(void *context, const char *path)
{
	((struct adding *)context)->passed_over++;
	notice("passed over %s: %s", path, error_message());
}

static void print_added(const json_t *title)
{
	printf("added %s: %s", text_at(title, "name"), size_text(number_at(title, "bytes")).text);
	if (number_at(title, "rounds"))
		printf(", %s", duration_text(title).text);
	if (json_object_get(title, "most_viewers"))
		printf("; it lies mostly on few disks, which carry %" PRIu64 " of its viewers",
		       number_at(title, "most_viewers"));
	putchar('\n');
}

static bool lies_on_few_disks(const struct store *store, const struct title *title)
{
	const struct descriptor *desc = &title->desc;
	struct disk_range disks = store_partition(store, title->entry.first_disk);
	u64 most = 0;

	for (u32 i = 0; i < desc->nr_disks; i++)
		most = MAX(most, desc->shares[i].blocks);
	return title->entry.rounds && desc->nr_pieces >= TELLING_PIECES * disks.count &&
	       most * disks.count >= 2ULL * desc->blocks * store_copies(store);
}

static void on_settled(void *context, const char *path, const struct title *title)
{
	struct adding *adding = context;
	const struct costing costing = store_costing(&adding->store);
	json_t *report = title ? report_entry(&adding->store, &title->entry) : NULL;

	print_progress_end();
	if (report && lies_on_few_disks(&adding->store, title))
		report_number(report, "most_viewers", headroom_of_disks(&title->desc, &costing));
	if (print_item(report, &adding->added, print_added))
		note_failure(adding, path);
}

static int read_with_progress(void *source, u8 *data, u64 offset, size_t bytes)
{
	const struct media *media = source;

	print_progress(basename(media->path), offset, media->bytes);
	return media_read(media, data, offset, bytes);
}

/* Every block is compared, since an editor of tags may keep both a file's size and its time. */
static bool has_same_bytes(const struct title *title, struct media *media)
{
	u8 *data = resize(NULL, COMPARED_BLOCKS, BLOCK_BYTES);
	bool same = title->desc.bytes == media->bytes;

	for (u32 block = 0; block < title->desc.blocks && same; block += COMPARED_BLOCKS) {
		u32 blocks = MIN(COMPARED_BLOCKS, title->desc.blocks - block);

		same = !read_with_progress(media, data, block * BLOCK_BYTES, blocks * BLOCK_BYTES);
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

/* Whether an earlier file of this command had the same name. */
static bool is_repeated(struct adding *adding, const char *name)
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
	bool repeated = is_repeated(adding, name), replace = adding->settings.replace && !repeated;
	struct title title;
	bool same;
	int found;

	if (repeated)
		intake_commit(adding->intake);
	found = entries_find(adding->store.db, name, &title.entry);
	if (found <= 0)
		return found;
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
	same = has_same_bytes(&title, media);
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
	if (trace_read(adding->trace, &(struct trace_format){}, round_ms, &media->sequence))
		return -1;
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

static int add_as(struct adding *adding, const char *path, const char *name)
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

/* One bad file does not stop the others. */
static void add_file(void *context, const char *path, const char *own_name)
{
	struct adding *adding = context;
	char *name = name_join(adding->prefix, own_name);

	if (add_as(adding, path, *own_name ? name : "")) {
		print_progress_end();
		note_failure(adding, path);
	}
	free(name);
}

static bool is_directory(const char *path)
{
	struct stat st;

	return strcmp(path, STANDARD_INPUT) && !stat(path, &st) && S_ISDIR(st.st_mode);
}

static int add_all(struct adding *adding, char **paths)
{
	const struct walker walker = { add_file, note_failure, note_passing_over, adding };

	adding->intake = intake_new(&adding->store, on_settled, adding);
	adding->names = json_object();
	for (; *paths; paths++) {
		adding->walking = is_directory(*paths);
		if (adding->walking)
			walk_tree(*paths, &walker);
		else
			add_file(adding, *paths, adding->name ?: basename(*paths));
	}
	intake_free(adding->intake);
	json_decref(adding->names);
	print_progress_end();
	print_list_end(adding->added);
	if (adding->lone)
		return adding->failed ? -1 : 0;
	fflush(stdout);
	/* What was there already may be from a command that was cut short before the disks had it. */
	if (adding->skipped && membership_publish(&adding->store))
		return -1;
	notice("%zu added, %u there already, %u failed", adding->added, adding->skipped,
	       adding->failed);
	if (adding->passed_over)
		notice("%u empty or looping folders were passed over", adding->passed_over);
	return adding->failed ? fail("%u of %zu files were not added", adding->failed,
				     adding->added + adding->skipped + adding->failed) :
				0;
}

static int check_options(const struct adding *adding, char **paths)
{
	if (adding->name && !adding->lone)
		return fail(
			"--name names one title; add the files one at a time, or give --prefix");
	if (adding->trace && (adding->rate || !adding->lone))
		return fail("--trace times one file, and takes the place of --rate");
	for (; *paths; paths++)
		if (!strcmp(*paths, STANDARD_INPUT) && !adding->name)
			return fail("give standard input alone, and with a --name");
	return 0;
}

int command_add(char **argv)
{
	static const struct usage usage = {
		"exedra add", "FILE...", 1, ANY_NUMBER,
		"Store files of any kind, all that are under a directory, or with '-' standard input.\nAudio and video get a schedule. exedrad may be serving meanwhile."
	};
	struct adding adding = { .settings.popularity = DEFAULT_POPULARITY, .prefix = "" };
	const char *popularity = NULL, *rate = NULL, *policy = NULL, *pool = NULL, *replace = NULL;
	struct ingest *settings = &adding.settings;
	const struct option_spec options[] = {
		{ "name", "NAME", &adding.name, "the title's name (the file's base name)" },
		{ "prefix", "PATH", &adding.prefix, "the folder that the titles go into" },
		{ "replace", NULL, &replace,
		  "put a file in the place of a title that has its name" },
		{ "striping", "POLICY", &policy, STRIPING_HELP " (the array's)" },
		{ "popularity", "N", &popularity,
		  "viewers expected, in any unit; chooses its partition (1)" },
		{ "pool", "SIZE", &pool,
		  "the memory by which auto weighs unlike disks (exedrad's)" },
		OPTION_RATE(&rate),
		{ "trace", "FILE", &adding.trace,
		  "bytes for each second, one a line, in place of its own timing" },
		OPTION_STATE_DIR,
		OPTION_JSON,
		{},
	};
	char **paths = options_parse(argv, &usage, options);
	int err;

	adding.lone = !paths[1] && !is_directory(*paths);
	settings->replace = replace;
	settings->may_lose_schedule = !rate && !adding.trace && !policy;
	if (parse_size("--rate", rate, 1, GIB, &adding.rate) || check_options(&adding, paths) ||
	    parse_real("--popularity", popularity, 0, MAX_POPULARITY, &settings->popularity) ||
	    store_open(&adding.store, option_state_dir, STORE_WRITE))
		return -1;
	settings->striping = adding.store.array.striping;
	adding.store.pool_bytes = pool ? 0 : daemons_pool_bytes();
	err = parse_size("--pool", pool, MIN_POOL_BYTES, MAX_POOL_BYTES, &adding.store.pool_bytes);
	err = err ?: striping_parse(policy, &settings->striping);
	err = err ?: add_all(&adding, paths);
	store_close(&adding.store);
	return err;
}

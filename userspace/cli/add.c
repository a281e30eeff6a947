// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <unistd.h>

#include "cli/cli.h"
#include "media/probe.h"
#include "model/layout.h"
#include "store/ingest.h"

struct file {
	const char *name;
	int fd;
	u64 bytes;
};

static int read_file(void *source, u8 *data, u64 offset, size_t bytes)
{
	const struct file *file = source;
	size_t wanted = MIN(bytes, file->bytes - offset);
	ssize_t got = pread(file->fd, data, wanted, (off_t)offset);
	u8 beyond;

	print_progress(file->name, offset, file->bytes);
	if (got < 0)
		return fail("cannot read it: %m");
	if ((size_t)got < wanted)
		return fail("it shrank while it was being added");
	if (offset + wanted == file->bytes && pread(file->fd, &beyond, 1, (off_t)file->bytes))
		return fail("it grew while it was being added; wait until it is complete");
	memset(data + wanted, 0, bytes - wanted);
	return 0;
}

/* @ingest has the user's settings. */
static int add_file(struct store *store, const char *path, struct ingest ingest, u64 rate,
		    struct title_entry *entry)
{
	struct file file = { ingest.name ?: basename(path) };
	struct sequence sequence;
	int err;

	file.fd = media_open(path, &file.bytes);
	if (file.fd < 0)
		return -1;
	err = media_probe(file.fd, file.bytes, rate, store->array.geometry.round_ms, &sequence);
	if (!err) {
		ingest.name = file.name;
		ingest.sequence = &sequence;
		ingest.read = read_file;
		ingest.source = &file;
		err = ingest_title(store, &ingest, entry);
		print_progress_end();
		free(sequence.round_bytes);
	}
	close(file.fd);
	return err;
}

static void print_added(const json_t *titles)
{
	for (size_t i = 0; i < json_array_size(titles); i++) {
		const json_t *title = json_array_get(titles, i);

		printf("added %s: %s, %s\n", text_at(title, "name"),
		       size_text(number_at(title, "bytes")).text, duration_text(title).text);
	}
}

/* One bad file does not stop the others. */
static int add_files(struct store *store, char **paths, const struct ingest *settings, u64 rate)
{
	json_t *added = json_array();
	u32 tried, failed = 0;

	for (tried = 0; paths[tried]; tried++) {
		struct title_entry entry;

		if (!add_file(store, paths[tried], *settings, rate, &entry)) {
			json_array_append_new(added, report_entry(store, &entry));
			continue;
		}
		failed++;
		error_set("cannot add %s: %s", paths[tried], error_message());
		if (paths[1])
			notice("%s", error_message());
	}
	print_result(added, print_added);
	if (failed && tried > 1)
		error_set("%u of %u files were not added", failed, tried);
	return failed ? -1 : 0;
}

int command_add(char **argv)
{
	static const struct usage usage = {
		"exedra add", "FILE...", 1, ANY_NUMBER,
		"Store media files. exedrad may be serving meanwhile."
	};
	struct ingest settings = { .popularity = DEFAULT_POPULARITY };
	const char *popularity = NULL, *rate_text = NULL, *policy = NULL;
	const struct option_spec options[] = {
		{ "name", "NAME", &settings.name, "the title's name (the file's base name)" },
		{ "striping", "POLICY", &policy, STRIPING_HELP " (the array's)" },
		{ "popularity", "N", &popularity,
		  "viewers expected, in any unit; chooses its partition (1)" },
		OPTION_RATE(&rate_text),
		OPTION_STATE_DIR,
		OPTION_JSON,
		{},
	};
	char **paths = options_parse(argv, &usage, options);
	struct store store;
	u64 rate = 0;
	int err;

	if (settings.name && paths[1])
		return fail("--name names one title; add the files one at a time");
	if (parse_size("--rate", rate_text, 1, GIB, &rate) ||
	    parse_real("--popularity", popularity, 0, MAX_POPULARITY, &settings.popularity) ||
	    store_open(&store, option_state_dir, STORE_WRITE))
		return -1;
	settings.striping = store.array.striping;
	err = striping_parse(policy, &settings.striping) ?:
							   add_files(&store, paths, &settings, rate);
	store_close(&store);
	return err;
}

// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <unistd.h>

#include "cli/cli.h"
#include "media/probe.h"
#include "store/ingest.h"

static int add_file(struct store *store, const char *path, struct ingest *ingest, u64 rate,
		    struct title_entry *entry)
{
	struct sequence sequence;
	u64 bytes;
	int err;

	ingest->fd = media_open(path, &bytes);
	if (ingest->fd < 0)
		return -1;
	err = media_probe(ingest->fd, bytes, rate, store->array.geometry.round_ms, &sequence);
	if (!err) {
		ingest->sequence = &sequence;
		err = ingest_title(store, ingest, entry);
		ingest->sequence = NULL;
		print_progress_end();
		free(sequence.round_bytes);
	}
	close(ingest->fd);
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
static int add_files(struct store *store, char **paths, const char *name, struct striping striping,
		     u64 rate)
{
	json_t *added = json_array();
	u32 tried, failed = 0;

	for (tried = 0; paths[tried]; tried++) {
		struct ingest ingest = { .name = name ?: basename(paths[tried]),
					 .striping = striping,
					 .progress = print_progress };
		struct title_entry entry;

		if (!add_file(store, paths[tried], &ingest, rate, &entry)) {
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
	const char *name = NULL, *rate_text = NULL, *policy = NULL;
	const struct option_spec options[] = {
		{ "name", "NAME", &name, "the title's name (the file's base name)" },
		{ "striping", "POLICY", &policy, STRIPING_HELP " (the array's)" },
		OPTION_RATE(&rate_text),
		OPTION_STATE_DIR,
		OPTION_JSON,
		{},
	};
	char **paths = options_parse(argv, &usage, options);
	struct striping striping;
	struct store store;
	u64 rate = 0;
	int err;

	if (name && paths[1])
		return fail("--name names one title; add the files one at a time");
	if (parse_size("--rate", rate_text, 1, GIB, &rate) ||
	    store_open(&store, option_state_dir, STORE_WRITE))
		return -1;
	striping = store.array.striping;
	err = striping_parse(policy, &striping) ?: add_files(&store, paths, name, striping, rate);
	store_close(&store);
	return err;
}

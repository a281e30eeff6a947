// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <sys/stat.h>

#include "cli/cli.h"
#include "cli/output.h"

#define DEFAULT_HOURS (365 * 24)
/* Subtitles in pictures come to tens of megabytes. Anything larger is no sidecar. */
#define MOST_SIDECAR_BYTES (128 * MIB)
#define LINK_SUFFIX ".strm"
#define MOST_SUFFIX_BYTES 5

struct exporting {
	const char *directory;
	struct links links;
	json_t *stems; /* how many media have each name, without its suffix */
	struct id_list sidecars; /* that are still to copy */
	u32 written, unchanged, too_large, failed;
};

/* "Dr. No" has no suffix, nor has ".hidden". The caller frees it. */
static char *stem_of(const char *name)
{
	const char *base = basename(name), *dot = strrchr(base, '.');
	size_t length = dot ? strlen(dot + 1) : 0;
	bool has_suffix = dot && dot > base + strspn(base, ".") && length &&
			  length <= MOST_SUFFIX_BYTES && !strpbrk(dot, " ()[]");

	return format_string("%.*s", (int)(has_suffix ? (size_t)(dot - name) : strlen(name)), name);
}

static void count_stem(json_t *stems, const char *stem)
{
	json_object_set_new(stems, stem,
			    json_integer(json_integer_value(json_object_get(stems, stem)) + 1));
}

/* Whether a file of the library, or a folder, is in the way. */
static bool is_in_library(sqlite3 *db, const char *stem)
{
	char *name = format_string("%s" LINK_SUFFIX, stem);
	struct id_list list = {};

	entries_select(db, name, &list);
	free(list.ids);
	free(name);
	return list.count;
}

/* Players find sidecars by the name without its suffix. It keeps that only if it must. */
static char *choose_stem(struct exporting *exporting, sqlite3 *db, const char *name)
{
	char *stem = stem_of(name);
	json_int_t own = 1;

	for (u32 try = 0; json_integer_value(json_object_get(exporting->stems, stem)) > own ||
			  is_in_library(db, stem);
	     try++) {
		free(stem);
		stem = try ? format_string("%s.%u", name, try) : format_string("%s", name);
		own = 0;
	}
	if (!own)
		count_stem(exporting->stems, stem);
	return stem;
}

static int write_link(struct exporting *exporting, sqlite3 *db, const struct title_entry *entry)
{
	const struct links *links = &exporting->links;
	char *url = token_title_url(&links->secret, links->base, entry->name,
				    entry->track ? entry->name : NULL, links->expires);
	char *stem = choose_stem(exporting, db, entry->name), *line = format_string("%s\n", url);
	struct output_file file;
	int err = output_begin(&file, output_path(exporting->directory, stem, LINK_SUFFIX));

	err = output_end(&file, err ?: output_write(&file, line, strlen(line)));
	free(line);
	free(stem);
	free(url);
	return err;
}

static bool is_copied(const struct exporting *exporting, const struct title_entry *entry)
{
	char *path = output_path(exporting->directory, entry->name, "");
	struct timespec modified = entry_modified(entry);
	struct stat st;
	bool same = !stat(path, &st) && (u64)st.st_size == entry->bytes &&
		    st.st_mtim.tv_sec == modified.tv_sec &&
		    st.st_mtim.tv_nsec == modified.tv_nsec && st.st_ctim.tv_sec > entry->added;

	free(path);
	return same;
}

static void note_title(struct exporting *exporting, const struct title_entry *entry)
{
	if (track_is_rendition(entry->track))
		return;
	if (entry->media) {
		char *stem = stem_of(entry->name);

		count_stem(exporting->stems, stem);
		free(stem);
	} else if (entry->bytes > MOST_SIDECAR_BYTES) {
		notice("passed over '%s': it is not media, and too large for a sidecar; 'exedra get' copies it",
		       entry->name);
		exporting->too_large++;
	} else if (is_copied(exporting, entry)) {
		exporting->unchanged++;
	} else {
		id_list_append(&exporting->sidecars, entry->id);
	}
}

static int write_links(struct exporting *exporting, sqlite3 *db)
{
	struct title_entry entry;
	struct id_list all = {};
	int err = sql_script(db, "BEGIN") ?: entries_select(db, "", &all);

	for (size_t i = 0; i < all.count && !err; i++) {
		err = entries_get(db, all.ids[i], &entry) > 0 ? 0 : -1;
		if (!err)
			note_title(exporting, &entry);
	}
	for (size_t i = 0; i < all.count && !err; i++) {
		err = entries_get(db, all.ids[i], &entry) > 0 ? 0 : -1;
		if (err || !entry.media)
			continue;
		if (write_link(exporting, db, &entry)) {
			notice("%s", error_message());
			exporting->failed++;
		} else {
			exporting->written++;
		}
	}
	free(all.ids);
	return sql_end(db, err);
}

/* Only sidecars need the disks, and so root. */
static int export_all(struct exporting *exporting, struct copying *copying)
{
	struct store store;
	int err;

	if (store_open(&store, option_state_dir, STORE_CATALOGUE))
		return -1;
	err = write_links(exporting, store.db);
	store_close(&store);
	if (err || !exporting->sidecars.count)
		return err;
	if (store_open(&store, option_state_dir, STORE_READ))
		return -1;
	err = output_titles(&store, &exporting->sidecars, copying);
	store_close(&store);
	return err;
}

static void print_exported(const json_t *result)
{
	printf("wrote %" PRIu64 " .strm files, and copied %" PRIu64 " others; %" PRIu64
	       " were there already\n",
	       number_at(result, "written"), number_at(result, "copied"),
	       number_at(result, "unchanged"));
}

int command_export(char **argv)
{
	static const struct usage usage = {
		"exedra export", "DIR", 1, 1,
		"Write a .strm file for each film or song, for Kodi or Jellyfin, and copy the subtitles,\npictures and other small files beside them. It removes nothing."
	};
	struct exporting exporting = {};
	const struct option_spec options[] = {
		OPTIONS_LINKS(&exporting.links, "8760"),
		OPTION_STATE_DIR,
		OPTION_JSON,
		{},
	};
	struct copying copying = { *options_parse(argv, &usage, options) };
	json_t *result;
	int err;

	if (!*copying.directory)
		return fail("DIR is empty; give the directory to write into, such as .");
	if (links_init(&exporting.links, DEFAULT_HOURS))
		return -1;
	exporting.directory = copying.directory;
	exporting.stems = json_object();
	err = export_all(&exporting, &copying);
	json_decref(exporting.stems);
	free(exporting.sidecars.ids);
	if (err)
		return -1;
	result = json_object();
	report_number(result, "written", exporting.written);
	report_number(result, "copied", copying.files);
	report_number(result, "unchanged", exporting.unchanged);
	report_number(result, "passed_over", exporting.too_large);
	print_result(result, print_exported);
	exporting.failed += copying.failed;
	return exporting.failed ? fail("%u titles were not exported", exporting.failed) : 0;
}

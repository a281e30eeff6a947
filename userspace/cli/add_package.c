// SPDX-License-Identifier: GPL-2.0
/* Storing an HLS or DASH package. */
#include "cli/adding.h"
#include "media/package.h"
#include "store/packages.h"

static int read_with_progress(void *source, u8 *data, u64 offset, size_t bytes)
{
	struct packed *packed = source;

	print_progress((*packed->sources)->name, offset, bundle_bytes(&packed->bundle));
	return packed_read(packed, data, offset, bytes);
}

static int describe(const struct adding *adding, const struct package *package,
		    struct packed *packed, struct ingest *ingest)
{
	char *name = name_join(adding->prefix, package->manifest->name);
	const struct bundle *bundle = &packed->bundle;
	int err;

	*ingest = adding->settings;
	ingest->name = format_string("%s%s", name, packed->label);
	ingest->origin = package->manifest->path;
	ingest->type = packed->type;
	ingest->bytes = bundle_bytes(bundle);
	ingest->modified_ns = bundle->files->modified_ns;
	ingest->media = bundle->track == TRACK_INDEX && package->count > 1;
	ingest->sequence = packed->sequence.rounds ? &packed->sequence : NULL;
	ingest->bundle = bundle;
	ingest->read = read_with_progress;
	ingest->source = packed;
	free(name);
	err = name_check(ingest->name);
	for (u32 i = 0; i < bundle->count && !err; i++) {
		name = bundle_file_name(bundle, ingest->name, i);
		err = name_check(name) ? fail("%s: %s", packed->sources[i]->path, error_message()) :
					 0;
		free(name);
	}
	if (!err && track_is_rendition(bundle->track) && !ingest->sequence)
		notice("warning: '%s' is too long or too fast for a schedule, so its viewers are promised nothing",
		       ingest->name);
	return err;
}

static bool has_same_files(const struct bundle *one, const struct bundle *other, bool with_times)
{
	bool same = one->track == other->track && one->count == other->count;

	for (u32 i = 0; i < one->count && same; i++)
		same = !strcmp(one->files[i].name ?: "", other->files[i].name ?: "") &&
		       one->files[i].bytes == other->files[i].bytes &&
		       (!with_times || one->files[i].modified_ns == other->files[i].modified_ns);
	return same;
}

static bool is_stored(struct store *store, const struct ingest *ingest)
{
	struct title title;
	bool same;

	if (title_open_by_name(store, ingest->name, &title))
		return false;
	same = !title.entry.damaged &&
	       has_same_files(&title.desc.bundle, ingest->bundle, ingest->replace) &&
	       adding_has_same_bytes(&title, ingest);
	title_close(store, &title);
	return same;
}

/* Whether an earlier file of this command had the name of any of its files. */
static bool is_repeated(struct adding *adding, const struct ingest *ingests, u32 count)
{
	bool repeated = false;

	for (const struct ingest *ingest = ingests; ingest < ingests + count; ingest++) {
		for (u32 i = 0; i < ingest->bundle->count; i++) {
			char *name = bundle_file_name(ingest->bundle, ingest->name, i);

			repeated |= adding_is_repeated(adding, name);
			free(name);
		}
	}
	return repeated;
}

static int store_package(struct adding *adding, struct ingest *ingests, u32 count)
{
	bool repeated = is_repeated(adding, ingests, count);
	struct title_entry entry;
	u32 stored = 0;

	intake_commit(adding->intake);
	if (!ingests->replace && !repeated &&
	    entries_find(adding->store.db, ingests->name, &entry) > 0 && !entry.track) {
		notice("warning: the files of '%s' are titles of their own, so its viewers are promised nothing; --replace stores it as a package",
		       ingests->name);
		return 1;
	}
	for (u32 i = 0; i < count; i++)
		ingests[i].replace &= !repeated;
	while (stored < count && is_stored(&adding->store, &ingests[stored]))
		stored++;
	if (stored < count)
		return intake_add_package(adding->intake, ingests, count);
	adding->skipped += count;
	return 0;
}

int add_package(struct adding *adding, const struct tree *tree, u32 first, const char **path)
{
	struct package package;
	int result = package_make(&package, tree, first, adding->store.array.geometry.round_ms);
	struct ingest *ingests = allocate(package.count, sizeof(*ingests));

	*path = package.manifest->path;
	for (u32 i = 0; i < package.count && !result; i++)
		result = describe(adding, &package, &package.bundles[i], &ingests[i]);
	result = result ?: store_package(adding, ingests, package.count);
	for (u32 i = 0; i < package.count; i++)
		free((char *)ingests[i].name);
	free(ingests);
	package_free(&package);
	return result;
}

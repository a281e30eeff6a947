// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "media/package.h"
#include "media/type.h"

/* Of a representation that is one file with no list of segments, a player asks for about this much. */
#define UNLISTED_SEGMENT_MS 6000

/* By @us into a rendition, a player has played @bytes of it. */
struct waypoint {
	u64 us, bytes;
};

struct draft {
	struct packed packed;
	struct waypoint *waypoints;
	u32 count;
};

/* Where a file has gone. */
struct place {
	const struct draft *draft; /* or NULL */
	u64 first_byte;
};

struct making {
	const struct tree *tree;
	u32 first; /* file */
	struct place *places; /* of the files from that one on */
	size_t root_length; /* of the folder that has all of them, with its slash */
	u32 round_ms;
};

#define for_each_file(file, making) \
	for (const struct tree_file *(file) = &(making)->tree->files[(making)->first]; (file); \
	     (file) = (file)->next == NO_FILE ? NULL : &(making)->tree->files[(file)->next])

static struct place *place_of(const struct making *making, const struct tree_file *file)
{
	return &making->places[file - making->tree->files - making->first];
}

static bool is_entrance(const struct tree_file *file)
{
	return file->is_manifest && !file->track;
}

static void pack(const struct making *making, struct packed *packed, const struct tree_file *file)
{
	const char *type = media_type_of_name(file->name);
	bool has_name = packed->bundle.count || packed->bundle.track != TRACK_INDEX;

	packed->type = packed->type ?: type;
	packed->sources = grow(packed->sources, packed->bundle.count, sizeof(struct tree_file *));
	packed->sources[packed->bundle.count] = file;
	bundle_append(&packed->bundle,
		      (struct bundled_file){
			      has_name ? format_string("%s", file->name + making->root_length) :
					 NULL,
			      strcmp(type, packed->type) ? format_string("%s", type) : NULL,
			      file->bytes, file->modified_ns, is_entrance(file) });
}

/* A file that two renditions name goes with the first. */
static void add_segment(const struct making *making, struct draft *draft,
			const struct mention *mention)
{
	const struct tree_file *file = &making->tree->files[mention->file];
	const struct reference *segment = &mention->reference;
	struct waypoint last = draft->count ? draft->waypoints[draft->count - 1] :
					      (struct waypoint){};
	struct bundle *bundle = &draft->packed.bundle;
	struct place *place = place_of(making, file);

	if (!place->draft && !file->is_manifest && segment->first_byte < segment->end_byte) {
		*place = (struct place){ draft, bundle_bytes(bundle) };
		if (!bundle->count)
			bundle->head_bytes = segment->first_byte;
		pack(making, &draft->packed, file);
	}
	if (place->draft != draft)
		return;
	bundle->segment_ms = MAX(bundle->segment_ms,
				 MIN(div_round_up(segment->duration_us, US_PER_MS), UINT32_MAX));
	draft->waypoints = grow(draft->waypoints, draft->count, sizeof(last));
	draft->waypoints[draft->count++] =
		(struct waypoint){ MIN(last.us + segment->duration_us, MAX_DURATION_US),
				   MAX(last.bytes, place->first_byte + segment->end_byte) };
}

/* A segment's bytes are spread evenly over its time. It has no rounds if they cannot hold that. */
static struct sequence sequence_of(const struct draft *draft, u32 round_ms)
{
	const struct waypoint *next = draft->waypoints, *last = next + draft->count - 1;
	u64 round_us = round_ms * US_PER_MS, rounds = MAX(div_round_up(last->us, round_us), 1),
	    done = 0;
	struct waypoint before = {};
	struct sequence sequence = {};

	if (rounds > MAX_TITLE_ROUNDS)
		return sequence;
	sequence.round_bytes = allocate(rounds, sizeof(u32));
	for (u64 round = 1; round <= rounds; round++) {
		u64 end = bundle_bytes(&draft->packed.bundle);

		while (round < rounds && next->us <= round * round_us)
			before = *next++;
		if (round < rounds)
			end = before.bytes + (u64)((double)(next->bytes - before.bytes) *
						   (double)(round * round_us - before.us) /
						   (double)(next->us - before.us));
		if (end - done > UINT32_MAX)
			return sequence;
		sequence.round_bytes[round - 1] = end - done;
		done = end;
	}
	sequence.rounds = rounds;
	return sequence;
}

static void finish_rendition(const struct making *making, struct package *package,
			     struct draft *draft)
{
	struct packed *packed = &draft->packed;
	struct bundle *bundle = &packed->bundle;

	if (bundle->segment_ms > MAX_SEGMENT_MS)
		bundle->segment_ms = draft->count > 1 ? MAX_SEGMENT_MS : UNLISTED_SEGMENT_MS;
	packed->sequence = sequence_of(draft, making->round_ms);
	package->bundles = grow(package->bundles, package->count, sizeof(*packed));
	package->bundles[package->count++] = *packed;
}

/* The drafts stay where they are until the end, since the places point to them. */
static struct draft *add_renditions(const struct making *making, struct package *package,
				    const struct tree_file *manifest)
{
	struct draft *drafts;
	u32 count = 0;

	for (u32 i = 0; i < manifest->nr_mentions; i++)
		count = MAX(count, manifest->mentions[i].reference.rendition + 1);
	drafts = allocate(count, sizeof(*drafts));
	for (u32 i = 0; i < manifest->nr_mentions; i++) {
		const struct reference *reference = &manifest->mentions[i].reference;
		enum track track = reference->track ?: manifest->track ?: TRACK_MAIN;

		if (reference->kind != REFERENCE_SEGMENT || !track_is_rendition(track))
			continue;
		drafts[reference->rendition].packed.bundle.track = track;
		add_segment(making, &drafts[reference->rendition], &manifest->mentions[i]);
	}
	for (u32 i = 0; i < count; i++) {
		if (drafts[i].count)
			finish_rendition(making, package, &drafts[i]);
		free(drafts[i].waypoints);
	}
	return drafts;
}

/* With no video, the audio is what a seat is for. */
static void label_renditions(struct package *package)
{
	u32 counts[TRACKS] = {};
	bool has_main = false;

	for (u32 i = 1; i < package->count; i++)
		has_main |= package->bundles[i].bundle.track == TRACK_MAIN;
	package->bundles->label = format_string("%s", "");
	for (struct packed *packed = package->bundles + 1;
	     packed < package->bundles + package->count; packed++) {
		enum track track = has_main ? packed->bundle.track : TRACK_MAIN;

		packed->bundle.track = track;
		packed->bundle.depth = package->bundles->bundle.depth;
		packed->label = format_string(RENDITION_MARK "%s%u",
					      track == TRACK_AUDIO ? "audio" : "", ++counts[track]);
	}
}

static void make_bundles(struct making *making, struct package *package)
{
	struct packed index = { { TRACK_INDEX } };
	struct draft **drafts = NULL;
	u32 count = 0;

	package->bundles = grow(NULL, package->count++, sizeof(index));
	for_each_file(file, making) {
		if (!file->is_manifest)
			continue;
		drafts = grow(drafts, count, sizeof(struct draft *));
		drafts[count++] = add_renditions(making, package, file);
	}
	pack(making, &index, package->manifest);
	for_each_file(file, making)
		if (file != package->manifest && !place_of(making, file)->draft)
			pack(making, &index, file);
	for (const char *at = package->manifest->name + making->root_length; *at; at++)
		index.bundle.depth += *at == '/';
	*package->bundles = index;
	label_renditions(package);
	while (count)
		free(drafts[--count]);
	free(drafts);
}

/* More players take HLS, so that names a package which has both kinds. */
static bool names_it_better(const struct tree_file *file, const struct tree_file *other)
{
	if (!other || is_entrance(file) != is_entrance(other))
		return !other || is_entrance(file);
	return file->mentions->reference.kind == REFERENCE_PLAYLIST &&
	       other->mentions->reference.kind != REFERENCE_PLAYLIST;
}

int package_make(struct package *package, const struct tree *tree, u32 first, u32 round_ms)
{
	const char *first_name = tree->files[first].name;
	struct making making = { tree, first, NULL, basename(first_name) - first_name, round_ms };
	u32 last = first;

	*package = (struct package){};
	for_each_file(file, &making) {
		if (file->is_manifest &&
		    (file->problem || names_it_better(file, package->manifest)))
			package->manifest = file;
		if (file->problem)
			return fail("%s", file->problem);
		while (making.root_length && (first_name[making.root_length - 1] != '/' ||
					      strncmp(file->name, first_name, making.root_length)))
			making.root_length--;
		last = file - tree->files;
	}
	making.places = allocate(last + 1 - first, sizeof(*making.places));
	make_bundles(&making, package);
	free(making.places);
	if (package->count == 1 && !is_entrance(package->manifest))
		return fail("its playlists name only each other");
	if (package->count > MAX_RENDITIONS + 1)
		return fail(
			"with the manifests that share its files it has %u renditions, and a package has at most %d",
			package->count - 1, MAX_RENDITIONS);
	return 0;
}

static void close_source(struct packed *packed)
{
	if (packed->reading)
		media_close(&packed->media);
	packed->reading = 0;
}

void package_free(struct package *package)
{
	for (u32 i = 0; i < package->count; i++) {
		struct packed *packed = &package->bundles[i];

		close_source(packed);
		bundle_free(&packed->bundle);
		free(packed->label);
		free(packed->sequence.round_bytes);
		free(packed->sources);
	}
	free(package->bundles);
}

static int read_source(struct packed *packed, u32 index, u8 *data, u64 offset, size_t bytes)
{
	const struct tree_file *file = packed->sources[index];

	if (packed->reading != index + 1) {
		close_source(packed);
		if (media_open(&packed->media, file->path))
			return -1;
		packed->reading = index + 1;
	}
	if (packed->media.bytes != file->bytes || packed->media.modified_ns != file->modified_ns)
		return fail("it changed while it was being added; wait until it is complete");
	return media_read(&packed->media, data, offset, bytes);
}

int packed_read(struct packed *packed, u8 *data, u64 offset, size_t bytes)
{
	const struct bundled_file *files = packed->bundle.files;
	u32 index = packed->reading && files[packed->reading - 1].first_byte <= offset ?
			    packed->reading - 1 :
			    0;

	for (; bytes && index < packed->bundle.count; index++) {
		u64 end = files[index].first_byte + files[index].bytes;
		size_t part = MIN(bytes, end - MIN(end, offset));

		if (part &&
		    read_source(packed, index, data, offset - files[index].first_byte, part))
			return fail("%s: %s", packed->sources[index]->path, error_message());
		data += part;
		offset += part;
		bytes -= part;
	}
	if (offset == bundle_bytes(&packed->bundle))
		close_source(packed);
	memset(data, 0, bytes);
	return 0;
}

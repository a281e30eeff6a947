// SPDX-License-Identifier: GPL-2.0
/* Two manifests in a tree of a few files, with a form feed between them. Any package must be whole. */
#include "fuzz.h"
#include "media/package.h"

static void write_seed(FILE *out)
{
	fputs("#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXT-X-KEY:METHOD=AES-128,URI=\"../k\"\n"
	      "#EXT-X-MAP:URI=\"0\",BYTERANGE=\"9@0\"\n#EXTINF:4,\n#EXT-X-BYTERANGE:50@9\n0\n#EXTINF:1.5,\n%31?q\n"
	      "\f<MPD mediaPresentationDuration='PT4S'><Period start='PT0S'><BaseURL>a/</BaseURL>"
	      "<AdaptationSet contentType='audio'><SegmentTemplate media='$Number%01d$' initialization='$RepresentationID$'>"
	      "<SegmentTimeline><S t='0' d='2' r='-1'/></SegmentTimeline></SegmentTemplate><Representation id='0'/></AdaptationSet>"
	      "<AdaptationSet><Representation><SegmentList duration='2'><SegmentURL media='3' mediaRange='1-5'/>"
	      "</SegmentList></Representation><Representation id='b'><BaseURL>4</BaseURL><SegmentBase indexRange='0-7'/>"
	      "</Representation></AdaptationSet></Period></MPD>",
	      out);
}

static void check_bundle(const struct packed *packed)
{
	struct record_writer record = {};
	struct bundle decoded = {};

	assert(!packed->sequence.rounds ||
	       sequence_bytes(&packed->sequence) == bundle_bytes(&packed->bundle));
	bundle_encode(&packed->bundle, &record);
	assert(!bundle_decode(&decoded, &(struct record_reader){ record.data, record.length }));
	assert(decoded.count == packed->bundle.count);
	bundle_free(&decoded);
	free(record.data);
}

/* Returns whether the package was accepted. */
static bool try_group(const struct tree *tree, u32 first)
{
	struct package package;
	bool accepted = !package_make(&package, tree, first, DEFAULT_ROUND_MS);
	u32 files = 0;

	for (u32 i = 0; i < package.count && accepted; i++) {
		check_bundle(&package.bundles[i]);
		files += package.bundles[i].bundle.count;
	}
	for (u32 i = first; i != NO_FILE && accepted; i = tree->files[i].next)
		files--;
	assert(!files);
	package_free(&package);
	return accepted;
}

static void add_manifest(struct tree *tree, int *fd, const char *name, const char *text,
			 size_t size)
{
	struct stat st;

	*fd = *fd ?: memfd_create(name, 0);
	assert(!ftruncate(*fd, 0) && pwrite(*fd, text, size, 0) == (ssize_t)size &&
	       !fstat(*fd, &st));
	tree_append(tree, name, name, size, timespec_to_ns(st.st_mtim));
}

static bool try_input(const char *data, size_t size)
{
	static const char *const names[] = { "a/0", "a/1", "a/2", "a/3", "a/4", "k" };
	size_t length = strcspn(data, "\f"), rest = MIN(length + 1, size);
	struct tree tree = {};
	static int fds[2];
	bool accepted = true;
	char *paths[2];

	add_manifest(&tree, &fds[0], "a/x.m3u8", data, length);
	add_manifest(&tree, &fds[1], "y.mpd", data + rest, size - rest);
	for (int i = 0; i < 2; i++) {
		paths[i] = tree.files[i].path;
		tree.files[i].path = format_string("/proc/self/fd/%d", fds[i]);
	}
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		tree_append(&tree, names[i], names[i], 100 * (i + 1), 0);
	tree_read_manifests(&tree);
	for (u32 i = 0; i < tree.count; i++)
		if (tree.files[i].group == i)
			accepted &= try_group(&tree, i);
	tree_free(&tree);
	free(paths[0]);
	free(paths[1]);
	return accepted;
}

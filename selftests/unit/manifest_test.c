// SPDX-License-Identifier: GPL-2.0
/* What HLS and DASH manifests name, and how a tree's files become bundles. */
#include <sys/stat.h>

#include "array.h"
#include "media/package.h"
#include "media/uri.h"

#define HLS "#EXTM3U\n#EXT-X-TARGETDURATION:4\n"
#define MPD(body) "<MPD mediaPresentationDuration='PT0H0M9.0S'>" body "</MPD>"
#define PERIOD(body) "<Period><AdaptationSet>" body "</AdaptationSet></Period>"

static int print_reference(void *out, const struct reference *reference)
{
	fprintf(out, "%s", reference->uri);
	if (reference->first_byte || reference->end_byte)
		fprintf(out, "[%" PRIu64 ",%" PRIu64 ")", reference->first_byte,
			reference->end_byte);
	if (reference->kind == REFERENCE_SEGMENT)
		fprintf(out, ":%g", (double)reference->duration_us / US_PER_S);
	fprintf(out, "%s%s ", reference->track == TRACK_AUDIO ? "a" : "",
		reference->presence ? "?" : "");
	return 0;
}

/* A line with each reference, or the message. The caller frees it. */
static char *read_text(const char *text)
{
	size_t length;
	char *line;
	FILE *out = open_memstream(&line, &length);
	int result = hls_read(text, strlen(text), print_reference, out) ?:
			     dash_read(text, strlen(text), print_reference, out);

	fclose(out);
	if (result > 0)
		return line;
	free(line);
	return format_string("%s", result ? error_message() : "no manifest");
}

static void hls_names_segments_ranges_keys_and_playlists(void **state)
{
	assert_lines(
		read_text(
			"\xef\xbb\xbf#EXTM3U\r\n#EXT-X-TARGETDURATION:4\r\n"
			"#EXT-X-KEY:METHOD=AES-128,KEYFORMAT=\"a,URI=b\",URI=\"k,1\"\r\n#EXT-X-KEY:METHOD=NONE\r\n"
			"#EXT-X-MAP:URI=\"f\",BYTERANGE=\"10@0\"\r\n#EXT-X-BYTERANGE:20@10\r\n#EXTINF:3.5,A title\r\nf \r\n"
			"#EXTINF:4\r\n#EXT-X-BYTERANGE:5\r\n\r\nf\r\n#EXT-X-GAP\r\n#EXTINF:1,\r\ng"),
		"k,1 f[0,10) f[10,30):3.5 f[30,35):4 g:1? ");
	assert_lines(
		read_text(
			"#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,URI=\"a.m3u8\"\n#EXT-X-MEDIA:TYPE=CLOSED-CAPTIONS\n"
			"#EXT-X-STREAM-INF:BANDWIDTH=1\nv.m3u8\n#EXT-X-I-FRAME-STREAM-INF:URI=\"i.m3u8\"\n"),
		"a.m3u8a v.m3u8 i.m3u8 ");
}

static void dash_names_segments_by_template_timeline_list_and_base(void **state)
{
	assert_lines(
		read_text(MPD("<BaseURL>x/</BaseURL>" PERIOD(
			"<SegmentTemplate timescale='10' duration='40' startNumber='0' "
			"initialization='$RepresentationID$.mp4' media='$Bandwidth$$$$Number%02d$'/>"
			"<Representation id='v' bandwidth='7'><BaseURL> y/ </BaseURL></Representation>"))),
		"x/y/v.mp4 x/y/7$00:4 x/y/7$01:4 x/y/7$02:4 ");
	assert_lines(
		read_text(MPD(PERIOD(
			"<Representation mimeType='audio/mp4'><SegmentTemplate media='$Time$' presentationTimeOffset='100'>"
			"<SegmentTimeline><S t='100' d='1' r='1'/><S d='2' r='-1'/><S t='106' d='3' r='-1'/></SegmentTimeline></SegmentTemplate></Representation>"))),
		"100:1a 101:1a 102:2a 104:2a 106:3a? 109:3a? ");
	assert_lines(
		read_text(MPD(PERIOD(
			"<Representation><BaseURL>f</BaseURL><SegmentList duration='5'><Initialization range='0-9'/>"
			"<SegmentURL mediaRange='10-19'/><SegmentURL media='g'/></SegmentList></Representation>"))),
		"f[0,10) f[10,20):5 g:5 ");
	assert_lines(
		read_text(MPD(
			"<Period duration='PT2S'><AdaptationSet><Representation><BaseURL>f</BaseURL><SegmentBase indexRange='5-9'/>"
			"</Representation></AdaptationSet></Period>" PERIOD(
				"<Representation><BaseURL>g</BaseURL></Representation>"))),
		"f[10,0):2 g:7 ");
}

static void faults_are_named_and_other_lists_are_no_manifests(void **state)
{
	static const char *const cases[][2] = {
		{ HLS "#EXTINF:nan,\na\n", "line 3: 'nan,' is no duration" },
		{ HLS "#EXTINF:1,\n#EXT-X-BYTERANGE:1@\na\n", "line 4: '1@' is no byte range" },
		{ HLS "a\n", "line 3: 'a' has no #EXTINF or #EXT-X-STREAM-INF before it" },
		{ HLS "#EXTINF:1,\n", "its last entry names no file" },
		{ "#EXTM3U\n#EXTINF:1,A song\nsong.mp3\n", "no manifest" },
		{ "<html/>", "no manifest" },
		{ "<MPD><Period>", "line 1: no element found" },
		{ "<!DOCTYPE MPD [<!ENTITY a SYSTEM 'a'>]><MPD>&a;</MPD>",
		  "line 1: it has a DOCTYPE, which could name other files" },
		{ "<MPD type='dynamic'/>", "it is of a live stream; add it when it is complete" },
		{ MPD("<Period xlink:href='http://a/b'/>"),
		  "a part of it is to be fetched from http://a/b, and nothing is fetched" },
		{ MPD(PERIOD(
			  "<Representation><SegmentTemplate duration='1' media='$Number%s$'/></Representation>")),
		  "the template '$Number%s$' has an unknown or unfinished identifier" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_lines(read_text(cases[i][0]), cases[i][1]);
}

static void a_uri_leads_only_to_a_name_in_the_tree(void **state)
{
	static const char *const outside[] = { "../../a",	  "/a",
					       "//host/a",	  "file:a",
					       "%2e%2e/%2e%2e/a", "b/../../../a" };

	assert_lines(uri_name("hls/master.m3u8", "./v/../a%20b%.ts?x=/#y"), "hls/a b%.ts");
	assert_lines(uri_name("hls/master.m3u8", "../cmaf/1.m4s"), "cmaf/1.m4s");
	for (size_t i = 0; i < ARRAY_SIZE(outside); i++)
		assert_null(uri_name("hls/master.m3u8", outside[i]));
}

static void put(struct tree *tree, const char *name, const char *text)
{
	char *folder = format_string("%.*s", (int)strcspn(name, "/"), name);
	struct stat st;
	FILE *file;

	if (strchr(name, '/'))
		mkdir(folder, ACCESSPERMS);
	file = fopen(name, "we");
	fputs(text, file);
	fclose(file);
	assert_int_equal(stat(name, &st), 0);
	tree_append(tree, name, name, st.st_size, timespec_to_ns(st.st_mtim));
	free(folder);
}

static void a_rendition_is_its_segments_in_order_timed_by_the_manifest(void **state)
{
	struct package package;
	struct tree tree = {};
	struct packed *video;
	u8 data[16];

	put(&tree, "cmaf/a", "aaaaaaaa");
	put(&tree, "cmaf/b", "bbbb");
	put(&tree, "hls/film.m3u8",
	    HLS "#EXT-X-KEY:URI=\"../key\"\n#EXTINF:0.5,\n../cmaf/b\n#EXTINF:2,\n../cmaf/a\n");
	put(&tree, "key", "k");
	put(&tree, "other/c", "c");
	put(&tree, "other/film.m3u8", HLS "#EXT-X-KEY:URI=\"../key\"\n#EXTINF:1,\nc\n");
	tree_read_manifests(&tree);
	assert_int_equal(tree.files[3].group, NO_FILE);
	assert_int_equal(tree.files[5].group, 4);

	assert_done(package_make(&package, &tree, 0, DEFAULT_ROUND_MS));
	assert_int_equal(package.count, 2);
	video = &package.bundles[1];
	assert_int_equal(video->sequence.rounds, 3);
	assert_memory_equal(video->sequence.round_bytes, ((u32[]){ 6, 4, 2 }), 3 * sizeof(u32));
	assert_int_equal(video->bundle.segment_ms, 2000);
	assert_lines(bundle_file_name(&video->bundle, "films/x/hls/film.m3u8#1", 1),
		     "films/x/cmaf/a");
	assert_done(packed_read(video, data, 0, sizeof(data)));
	assert_memory_equal(data, "bbbbaaaaaaaa\0\0\0", sizeof(data));

	assert_int_equal(truncate("cmaf/b", 3), 0);
	assert_refused(packed_read(video, data, 0, sizeof(data)), "cmaf/b: it changed");
	package_free(&package);
	tree_free(&tree);
}

static void the_sound_may_end_early_but_may_have_no_gap(void **state)
{
	static const char mpd[] = MPD(PERIOD(
		"<Representation mimeType='audio/mp4'><SegmentTemplate duration='2' media='$Number$'/></Representation>"));
	struct tree tree = {};

	put(&tree, "early/1", "a");
	put(&tree, "early/2", "b");
	put(&tree, "early/a.mpd", mpd);
	put(&tree, "gap/1", "a");
	put(&tree, "gap/3", "c");
	put(&tree, "gap/a.mpd", mpd);
	tree_read_manifests(&tree);
	assert_null(tree.files[2].problem);
	assert_string_equal(tree.files[5].problem, "it names gap/2, and there is no such file");
	tree_free(&tree);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(hls_names_segments_ranges_keys_and_playlists),
		cmocka_unit_test(dash_names_segments_by_template_timeline_list_and_base),
		cmocka_unit_test(faults_are_named_and_other_lists_are_no_manifests),
		cmocka_unit_test(the_sound_may_end_early_but_may_have_no_gap),
		cmocka_unit_test(a_uri_leads_only_to_a_name_in_the_tree),
		cmocka_unit_test(a_rendition_is_its_segments_in_order_timed_by_the_manifest),
	};

	return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}

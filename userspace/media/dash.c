// SPDX-License-Identifier: GPL-2.0
/*
 * The MPD of ISO/IEC 23009-1. A representation inherits from its adaptation set and its period, and
 * lists its segments by a template, one by one, or not at all. Those with one id are one rendition,
 * whatever their periods.
 */
#include <jansson.h>
#include <math.h>

#include "base/error.h"
#include "media/dash_values.h"
#include "media/uri.h"
#include "media/xml.h"

/* A segment that would start this near to the end may be there or not, as the packager has rounded. */
#define ROUNDING_US US_PER_S
#define UNKNOWN UINT64_MAX

struct mpd {
	reference_fn *take;
	void *context;
	json_t *renditions; /* the number of each, by its track and id */
	u32 references;
};

struct representation {
	struct mpd *mpd;
	const struct element *element;
	const char *scheme; /* the name of the elements that describe its segments */
	char *base;
	u64 period_us, timescale, first_time, last_number;
	struct reference segment; /* what its references have in common */
	struct template_values values; /* of the next segment */
	const struct element *next_url; /* in a list */
};

/* An attribute of the nearest element of its scheme that has it. */
static const char *inherited(const struct representation *its, const char *name)
{
	const char *value = NULL;

	for (const struct element *at = its->element; at && !value; at = at->parent)
		value = xml_attribute(xml_child(at, its->scheme), name);
	return value;
}

static const struct element *inherited_child(const struct representation *its, const char *name)
{
	const struct element *child = NULL;

	for (const struct element *at = its->element; at && !child; at = at->parent)
		child = xml_child(xml_child(at, its->scheme), name);
	return child;
}

/* With no @uri it is the representation's own file. */
static int emit(struct representation *its, struct reference reference, const char *uri,
		const char *range)
{
	char *resolved;
	int err;

	if (++its->mpd->references > MAX_REFERENCES)
		return fail("it names more than %d segments", MAX_REFERENCES);
	if (!*its->base && (!uri || !*uri))
		return fail("the representation '%.40s' names no file", its->values.id);
	resolved = uri_resolve(its->base, uri ?: "");
	reference.uri = resolved;
	err = dash_range(range, &reference) ?: its->mpd->take(its->mpd->context, &reference);
	free(resolved);
	return err;
}

static int emit_template(struct representation *its, struct reference reference, const char *name)
{
	const char *template = inherited(its, name);
	char *uri = template ? dash_expand(template, &its->values) : NULL;
	int err = uri ? emit(its, reference, uri, NULL) : -!!template;

	free(uri);
	return err;
}

static int emit_heads(struct representation *its)
{
	static const char *const names[] = { "Initialization", "RepresentationIndex" };
	struct reference head = its->segment;
	int err;

	head.kind = REFERENCE_OTHER;
	err = emit_template(its, head, "initialization");
	for (size_t i = 0; i < ARRAY_SIZE(names) && !err; i++) {
		const struct element *element = inherited_child(its, names[i]);

		if (element)
			err = emit(its, head, xml_attribute(element, "sourceURL"),
				   xml_attribute(element, "range"));
	}
	return err;
}

static u64 us_of(const struct representation *its, u64 ticks)
{
	return (u64)fmin((double)ticks * US_PER_S / (double)its->timescale, MAX_DURATION_US);
}

/* From the period's start to the next segment's. */
static u64 elapsed_us(const struct representation *its)
{
	return us_of(its, its->values.time - MIN(its->values.time, its->first_time));
}

static bool is_listed(const struct representation *its)
{
	return !strcmp(its->scheme, "SegmentList");
}

static int emit_segment(struct representation *its, u64 ticks, enum presence presence)
{
	const struct element *url = its->next_url;
	struct reference segment = its->segment;
	int err;

	segment.duration_us = us_of(its, ticks);
	segment.presence = presence;
	err = url ? emit(its, segment, xml_attribute(url, "media"),
			 xml_attribute(url, "mediaRange")) :
		    emit_template(its, segment, "media");
	its->next_url = xml_sibling(url);
	its->values.number++;
	its->values.time += ticks;
	return err;
}

static bool has_more(const struct representation *its)
{
	return is_listed(its) ? !!its->next_url : its->values.number <= its->last_number;
}

/* A period lasts as long as its video, and the sound or the subtitles may stop sooner. */
static enum presence presence_of_next(const struct representation *its)
{
	if (is_listed(its) || !elapsed_us(its) ||
	    (its->segment.track == TRACK_MAIN && elapsed_us(its) + ROUNDING_US <= its->period_us))
		return PRESENCE_SURE;
	return PRESENCE_UNLESS_ENDED;
}

static int emit_to_the_end(struct representation *its, u64 ticks)
{
	int err = 0;

	if (its->period_us == UNKNOWN && !is_listed(its))
		return fail("it does not say how long a period lasts");
	while (!err && has_more(its) &&
	       (is_listed(its) || elapsed_us(its) < its->period_us + ROUNDING_US))
		err = emit_segment(its, ticks, presence_of_next(its));
	return err;
}

/* A run with a negative count goes on until the next one, or to the end of the period. */
static int emit_run(struct representation *its, const struct element *run)
{
	const char *repeats = xml_attribute(run, "r"),
		   *until = xml_attribute(xml_sibling(run), "t");
	bool open = repeats && *repeats == '-';
	u64 ticks = 0, count = 0, end = 0;
	int err = 0;

	if (dash_number(xml_attribute(run, "t"), &its->values.time) ||
	    dash_number(xml_attribute(run, "n"), &its->values.number) ||
	    dash_number(xml_attribute(run, "d"), &ticks) ||
	    dash_number(open ? until : repeats, open ? &end : &count))
		return -1;
	if (!ticks)
		return fail("a segment of its timeline has no duration");
	if (open && !until)
		return emit_to_the_end(its, ticks);
	count = open ? div_round_up(end - MIN(end, its->values.time), ticks) : count + 1;
	for (u64 i = 0; i < count && !err && has_more(its); i++)
		err = emit_segment(its, ticks, PRESENCE_SURE);
	return err;
}

/* The file's own index has its segments, and that is not read. So it plays at an even rate. */
static int emit_whole(struct representation *its)
{
	struct reference index = {}, segment = its->segment;
	const struct element *url = its->next_url;

	if (its->period_us == UNKNOWN)
		return fail("it does not say how long a period lasts");
	if (dash_range(inherited(its, "indexRange"), &index))
		return -1;
	segment.first_byte = index.end_byte;
	segment.duration_us = its->period_us;
	return emit(its, segment, xml_attribute(url, "media"), xml_attribute(url, "mediaRange"));
}

static int emit_segments(struct representation *its)
{
	const struct element *timeline = inherited_child(its, "SegmentTimeline");
	u64 ticks = 0;

	its->next_url = inherited_child(its, "SegmentURL");
	its->last_number = UNKNOWN;
	if (dash_number(inherited(its, "timescale"), &its->timescale) ||
	    dash_number(inherited(its, "presentationTimeOffset"), &its->first_time) ||
	    dash_number(inherited(its, "startNumber"), &its->values.number) ||
	    dash_number(inherited(its, "endNumber"), &its->last_number) ||
	    dash_number(inherited(its, "duration"), &ticks))
		return -1;
	if (!its->timescale)
		return fail("it has a timescale of zero");
	if (!its->next_url && !inherited(its, "media"))
		return emit_whole(its);
	its->values.time = timeline ? 0 : its->first_time;
	for_each_child(run, timeline, "S")
		if (emit_run(its, run))
			return -1;
	if (timeline)
		return 0;
	if (ticks)
		return emit_to_the_end(its, ticks);
	if (its->next_url && !xml_sibling(its->next_url))
		return emit_whole(its);
	return fail("the representation '%.40s' does not say how long its segments are",
		    its->values.id);
}

static const char *scheme_of(const struct element *element)
{
	static const char *const schemes[] = { "SegmentTemplate", "SegmentList", "SegmentBase" };

	for (; element; element = element->parent)
		for (size_t i = 0; i < ARRAY_SIZE(schemes); i++)
			if (xml_child(element, schemes[i]))
				return schemes[i];
	return "SegmentBase";
}

static char *base_of(const struct element *element)
{
	char *base = format_string("%s", "");

	for (; element; element = element->parent) {
		const struct element *url = xml_child(element, "BaseURL");
		char *inner = base;

		base = uri_resolve(url ? url->text : "", inner);
		free(inner);
	}
	return base;
}

static enum track track_of(const struct element *element)
{
	const char *type = xml_attribute(element->parent, "contentType")      ?:
				   xml_attribute(element, "mimeType")	      ?:
				   xml_attribute(element->parent, "mimeType") ?:
										"video";

	if (!strncmp(type, "audio", strlen("audio")))
		return TRACK_AUDIO;
	return strncmp(type, "video", strlen("video")) ? TRACK_INDEX : TRACK_MAIN;
}

static u32 rendition_of(struct mpd *mpd, enum track track, const char *id)
{
	char *key = format_string("%d %s", track, id);
	json_int_t number = (json_int_t)json_object_size(mpd->renditions);

	if (json_object_get(mpd->renditions, key))
		number = json_integer_value(json_object_get(mpd->renditions, key));
	json_object_set_new_nocheck(mpd->renditions, key, json_integer(number));
	free(key);
	return number;
}

static int read_representation(struct mpd *mpd, const struct element *element, u64 period_us)
{
	struct representation its = { mpd,	 element, scheme_of(element), base_of(element),
				      period_us, 1 };
	int err;

	its.values = (struct template_values){ xml_attribute(element, "id") ?: "", .number = 1 };
	its.segment.track = track_of(element);
	its.segment.rendition = rendition_of(mpd, its.segment.track, its.values.id);
	err = dash_number(xml_attribute(element, "bandwidth"), &its.values.bandwidth) ||
	      emit_heads(&its) || emit_segments(&its);
	free(its.base);
	return -err;
}

static int check_local(const struct element *element)
{
	const char *link = xml_attribute(element, "href");

	if (link)
		return fail("a part of it is to be fetched from %.200s, and nothing is fetched",
			    link);
	return 0;
}

/* Moves @start_us on to the next period's start. */
static int read_period(struct mpd *mpd, const struct element *period, u64 *start_us)
{
	const struct element *next = xml_sibling(period);
	u64 end_us = UNKNOWN, us = UNKNOWN;

	if (check_local(period) || dash_duration(xml_attribute(period, "start"), start_us) ||
	    dash_duration(xml_attribute(period, "duration"), &us) ||
	    dash_duration(next ? xml_attribute(next, "start") :
				 xml_attribute(period->parent, "mediaPresentationDuration"),
			  &end_us))
		return -1;
	if (us == UNKNOWN && end_us != UNKNOWN)
		us = end_us - MIN(end_us, *start_us);
	*start_us += us == UNKNOWN ? 0 : us;
	for_each_child(set, period, "AdaptationSet") {
		if (check_local(set))
			return -1;
		for_each_child(representation, set, "Representation")
			if (read_representation(mpd, representation, us))
				return -1;
	}
	return 0;
}

static int read_mpd(struct mpd *mpd, const struct element *root)
{
	u64 start_us = 0;

	if (!strcmp(xml_attribute(root, "type") ?: "", "dynamic"))
		return fail("it is of a live stream; add it when it is complete");
	for_each_child(period, root, "Period")
		if (read_period(mpd, period, &start_us))
			return -1;
	return 0;
}

int dash_read(const char *text, size_t length, reference_fn *take, void *context)
{
	struct mpd mpd = { take, context, json_object() };
	struct element *root;
	int result = xml_read(text, length, &root);

	if (root ? strcmp(root->name, "MPD") : !memmem(text, length, "<MPD", strlen("<MPD")))
		result = 0;
	else if (root && !result)
		result = read_mpd(&mpd, root) ?: 1;
	xml_free(root);
	json_decref(mpd.renditions);
	return result;
}

// SPDX-License-Identifier: GPL-2.0
#include <xxhash.h>

#include "base/error.h"
#include "model/footage.h"
#include "model/recording.h"

#define FLAG_LOOSE 1U
#define FLAG_EXPENDABLE 2U
#define FLAG_ENDS_WHOLE 4U
#define FLAG_KEY 1U
/* So that the sum or the difference of two places, or of two times, fits in 63 bits. */
#define MOST_NUMBER (1ULL << 61)

static const struct record_type footage_type = { "record of footage", "EXEDRAFT", 1 };

u64 footage_hash_name(const char *name)
{
	return XXH3_64bits(name, strlen(name));
}

void footage_add_cut(struct footage *footage, struct cut cut)
{
	footage->cuts = grow(footage->cuts, footage->nr_cuts, sizeof(*footage->cuts));
	footage->cuts[footage->nr_cuts++] = cut;
}

void footage_copy(struct footage *footage, const struct footage *from)
{
	*footage = *from;
	footage->cuts = NULL;
	footage->nr_cuts = 0;
	for (u32 i = 0; i < from->nr_cuts; i++)
		footage_add_cut(footage, from->cuts[i]);
}

void footage_free(struct footage *footage)
{
	free(footage->cuts);
	*footage = (struct footage){};
}

void footage_encode(const struct footage *footage, struct record_writer *outer)
{
	const u32 small[] = { footage->container,
			      (footage->loose ? FLAG_LOOSE : 0) |
				      (footage->expendable ? FLAG_EXPENDABLE : 0) |
				      (footage->ends_whole ? FLAG_ENDS_WHOLE : 0),
			      footage->seal_ms,
			      footage->head_bytes,
			      footage->take,
			      footage->first_round };
	const u64 large[] = { footage->name_hash, footage->first_id,	 footage->peak,
			      footage->take_byte, footage->reel_byte,	 footage->first_byte,
			      footage->end_byte,  footage->lost_ms,	 footage->first_ms,
			      footage->end_ms,	  footage->end_media_ms, footage->first_cut };
	struct record_writer writer;

	record_begin(&writer, &footage_type);
	record_put_array(&writer, small, ARRAY_SIZE(small));
	for (size_t i = 0; i < ARRAY_SIZE(large); i++)
		record_put_u64(&writer, large[i]);
	for (u32 i = 0; i < footage->nr_cuts; i++) {
		record_put_u64(&writer, footage->cuts[i].byte);
		record_put_u64(&writer, footage->cuts[i].media_ms);
		record_put_u64(&writer, footage->cuts[i].wall_ms);
		record_put_u32(&writer, footage->cuts[i].key ? FLAG_KEY : 0);
	}
	record_end(&writer);
	record_put(outer, writer.data, writer.length);
	free(writer.data);
}

static u64 get_number(struct record_reader *reader)
{
	u64 number = record_get_u64(reader);

	reader->overrun |= number >= MOST_NUMBER;
	return number;
}

static void decode_cuts(struct footage *footage, struct record_reader *reader)
{
	for (u64 least = footage->first_byte; reader->left && !reader->overrun;) {
		struct cut cut;

		cut.byte = get_number(reader);
		cut.media_ms = get_number(reader);
		cut.wall_ms = (s64)get_number(reader);
		cut.key = record_get_u32(reader) & FLAG_KEY;
		reader->overrun |= cut.byte < least || cut.byte >= footage->end_byte;
		least = cut.byte + 1;
		footage_add_cut(footage, cut);
	}
}

int footage_decode(struct footage *footage, const void *data, size_t length)
{
	struct record_reader reader;
	u32 container, flags;

	*footage = (struct footage){};
	if (record_open(&reader, &footage_type, data, length))
		return -1;
	container = record_get_u32(&reader);
	footage->container = container < CONTAINERS ? container : CONTAINER_NONE;
	flags = record_get_u32(&reader);
	footage->loose = flags & FLAG_LOOSE;
	footage->expendable = flags & FLAG_EXPENDABLE;
	footage->ends_whole = flags & FLAG_ENDS_WHOLE;
	footage->seal_ms = record_get_u32(&reader);
	footage->head_bytes = record_get_u32(&reader);
	footage->take = record_get_u32(&reader);
	footage->first_round = record_get_u32(&reader);
	footage->name_hash = record_get_u64(&reader);
	footage->first_id = (s64)record_get_u64(&reader);
	footage->peak = get_number(&reader);
	footage->take_byte = get_number(&reader);
	footage->reel_byte = get_number(&reader);
	footage->first_byte = get_number(&reader);
	footage->end_byte = get_number(&reader);
	footage->lost_ms = get_number(&reader);
	footage->first_ms = (s64)get_number(&reader);
	footage->end_ms = (s64)get_number(&reader);
	footage->end_media_ms = get_number(&reader);
	footage->first_cut = get_number(&reader);
	decode_cuts(footage, &reader);
	if (reader.overrun || !footage->container || footage->take_byte > footage->reel_byte ||
	    footage->reel_byte > footage->first_byte || footage->first_byte >= footage->end_byte ||
	    footage->first_round > MOST_REEL_ROUNDS ||
	    !recording_terms_are_sound(&(struct terms){ footage->peak, footage->seal_ms }))
		return fail("the %s is invalid", footage_type.name);
	return 0;
}

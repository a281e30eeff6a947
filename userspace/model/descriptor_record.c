// SPDX-License-Identifier: GPL-2.0
/* A descriptor as it is stored. Documentation/on-disk-format.md has both versions. */
#include "base/error.h"
#include "model/descriptor.h"

#define FLAG_UNSCHEDULED 1U
#define FLAG_BUNDLE 2U
#define FLAG_PARITY 4U
#define FLAG_FOOTAGE 8U
/* Its round, its blocks and a disk. */
#define LEAST_PIECE_BYTES (3 * sizeof(u32))

static const struct record_type descriptor_type = { "title descriptor", "EXEDRADS", 2 };

static void encode_sets(const struct descriptor *desc, struct record_writer *writer)
{
	record_put_u32(writer, desc->parities);
	record_put_u32(writer, desc->nr_sets);
	for (const struct parity_set *set = desc->sets; set < desc->sets + desc->nr_sets; set++) {
		record_put_u32(writer, set->pieces);
		record_put_array(writer, set->disk, desc->parities);
	}
}

static void encode(const struct descriptor *desc, u32 version, struct record_writer *writer)
{
	u32 copies = version == 1 || desc->mirrored ? COPIES : 1;
	struct record_type type = descriptor_type;

	type.version = version;
	record_begin(writer, &type);
	record_put_u32(writer, desc->round_ms);
	record_put_u32(writer, desc->stride_blocks);
	record_put_u32(writer, desc->lead_rounds);
	record_put_u32(writer, desc->sequence.rounds);
	record_put_u32(writer, desc->nr_pieces);
	record_put_u32(writer, desc->nr_disks);
	if (version > 1) {
		record_put_u32(writer, (desc->unscheduled ? FLAG_UNSCHEDULED : 0) |
					       (desc->bundle.track ? FLAG_BUNDLE : 0) |
					       (desc->parities ? FLAG_PARITY : 0) |
					       (desc->footage.container ? FLAG_FOOTAGE : 0));
		record_put_u32(writer, copies);
	}
	record_put_array(writer, desc->sequence.round_bytes, desc->sequence.rounds);
	for (u32 i = 0; i < desc->nr_pieces; i++) {
		record_put_u32(writer, desc->pieces[i].round);
		record_put_u32(writer, desc->pieces[i].blocks);
		record_put_array(writer, desc->pieces[i].disk, copies);
	}
	if (desc->parities)
		encode_sets(desc, writer);
	for (u32 i = 0; i < desc->nr_disks; i++) {
		if (version > 1)
			share_encode(&desc->shares[i], writer);
		else
			share_encode_strides(&desc->shares[i], desc->stride_blocks, writer);
	}
	record_put_array(writer, desc->checksums, descriptor_checksums(desc));
	if (desc->bundle.track)
		bundle_encode(&desc->bundle, writer);
	if (desc->footage.container)
		footage_encode(&desc->footage, writer);
	record_end(writer);
}

void descriptor_encode(const struct descriptor *desc, struct record_writer *writer)
{
	encode(desc, descriptor_type.version, writer);
}

void descriptor_encode_v1(const struct descriptor *desc, struct record_writer *writer)
{
	encode(desc, 1, writer);
}

static int cut_short(void)
{
	return fail("the title descriptor is invalid: it is cut short, or has an impossible span");
}

/* Returns how many disks each piece names. */
static int decode_head(struct descriptor *desc, struct record_reader *reader, u32 *flags)
{
	u32 copies = COPIES;

	desc->round_ms = record_get_u32(reader);
	desc->stride_blocks = record_get_u32(reader);
	desc->lead_rounds = record_get_u32(reader);
	desc->sequence.rounds = record_get_u32(reader);
	desc->nr_pieces = record_get_u32(reader);
	desc->nr_disks = record_get_u32(reader);
	if (reader->version > 1) {
		*flags = record_get_u32(reader);
		copies = record_get_u32(reader);
	}
	desc->unscheduled = *flags & FLAG_UNSCHEDULED;
	if (*flags & ~(FLAG_UNSCHEDULED | FLAG_BUNDLE | FLAG_PARITY | FLAG_FOOTAGE))
		return fail(
			"the title descriptor has flags %#x, which this Exedra lacks: upgrade it",
			*flags);
	if (!desc->round_ms || !desc->stride_blocks ||
	    desc->stride_blocks > MAX_STRIDE_BYTES / BLOCK_BYTES || desc->nr_disks > MAX_DISKS ||
	    desc->sequence.rounds > MAX_TITLE_ROUNDS || desc->lead_rounds > MAX_TITLE_ROUNDS ||
	    !copies || copies > COPIES)
		return fail("the title descriptor is invalid: a size is out of range");
	return (int)copies;
}

static int decode_sets(struct descriptor *desc, struct record_reader *reader)
{
	desc->parities = record_get_u32(reader);
	desc->nr_sets = record_get_u32(reader);
	if (!desc->parities || desc->parities > MAX_PARITIES || desc->nr_sets > desc->nr_pieces)
		return fail("the title descriptor is invalid: its parity is out of range");
	desc->sets = allocate(desc->nr_sets, sizeof(*desc->sets));
	for (struct parity_set *set = desc->sets; set < desc->sets + desc->nr_sets; set++) {
		set->pieces = record_get_u32(reader);
		for (u32 i = 0; i < desc->parities; i++)
			set->disk[i] = record_get_u32(reader);
	}
	return 0;
}

static int decode_bundle(struct descriptor *desc, struct record_reader *reader)
{
	if (bundle_decode(&desc->bundle, reader))
		return -1;
	if (bundle_bytes(&desc->bundle) != desc->bytes)
		return fail("the title descriptor is invalid: its files do not add up to its size");
	return 0;
}

static int decode_footage(struct descriptor *desc, const struct record_reader *reader)
{
	const struct footage *footage = &desc->footage;

	if (footage_decode(&desc->footage, reader->data, reader->left))
		return -1;
	if (footage->end_byte - footage->first_byte > desc->bytes)
		return fail("the title descriptor is invalid: it has more footage than bytes");
	return 0;
}

static int decode(struct descriptor *desc, struct record_reader *reader)
{
	u32 flags = 0;
	int copies = decode_head(desc, reader, &flags);

	if (copies < 0)
		return -1;
	desc->sequence.round_bytes = record_get_array(reader, desc->sequence.rounds);
	if (reader->overrun || desc->nr_pieces > reader->left / LEAST_PIECE_BYTES)
		return cut_short();
	desc->pieces = allocate(desc->nr_pieces, sizeof(*desc->pieces));
	for (u32 i = 0; i < desc->nr_pieces; i++) {
		desc->pieces[i].round = record_get_u32(reader);
		desc->pieces[i].blocks = record_get_u32(reader);
		for (int copy = 0; copy < COPIES; copy++)
			desc->pieces[i].disk[copy] = copy < copies ? record_get_u32(reader) :
								     NO_DISK;
	}
	desc->shares = allocate(desc->nr_disks, sizeof(*desc->shares));
	if ((flags & FLAG_PARITY && decode_sets(desc, reader)) || descriptor_index(desc))
		return -1;
	for (u32 i = 0; i < desc->nr_disks; i++) {
		if (reader->version > 1)
			share_decode(&desc->shares[i], reader);
		else
			share_decode_strides(&desc->shares[i], desc->stride_blocks, reader);
	}
	desc->checksums = record_get_array(reader, descriptor_checksums(desc));
	if (reader->overrun)
		return cut_short();
	if (flags & FLAG_BUNDLE)
		return decode_bundle(desc, reader);
	return flags & FLAG_FOOTAGE ? decode_footage(desc, reader) : 0;
}

int descriptor_decode(struct descriptor *desc, const void *data, size_t length)
{
	struct record_reader reader;

	*desc = (struct descriptor){};
	if (record_open(&reader, &descriptor_type, data, length) || decode(desc, &reader)) {
		descriptor_free(desc);
		return -1;
	}
	return 0;
}

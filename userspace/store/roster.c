// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "store/roster.h"

static const struct record_type roster_type = { "roster", "EXEDRARS", 2 };

/* An array that has nothing of version 2 stays one that the first release can read. */
static bool needs_version_2(const struct roster *roster)
{
	for (u32 i = 0; i < roster->nr_disks; i++)
		if (roster->bays[i].tenure)
			return true;
	return roster->stripe_pieces || roster->nr_spares;
}

static void encode_version_2(const struct roster *roster, struct record_writer *writer)
{
	for (u32 i = 0; i < roster->nr_disks; i++)
		record_put_u32(writer, roster->bays[i].tenure);
	record_put_u32(writer, roster->kind);
	record_put_u32(writer, roster->former_kind);
	record_put_u32(writer, roster->stripe_pieces);
	record_put_u32(writer, roster->nr_spares);
	record_put(writer, roster->spares, roster->nr_spares * sizeof(uuid_t));
}

static bool decode_version_2(struct roster *roster, struct record_reader *reader)
{
	for (struct bay *bay = roster->bays; bay < roster->bays + roster->nr_disks; bay++) {
		bay->tenure = record_get_u32(reader);
		if (bay->tenure > TENURE_GONE ||
		    (bay->tenure == TENURE_GONE && bay->state != BAY_STALE))
			return false;
	}
	roster->kind = record_get_u32(reader);
	roster->former_kind = record_get_u32(reader);
	roster->stripe_pieces = record_get_u32(reader);
	roster->nr_spares = record_get_u32(reader);
	if (roster->kind >= REDUNDANCIES || roster->former_kind >= REDUNDANCIES ||
	    roster->stripe_pieces > MAX_STRIPE_PIECES || roster->nr_spares > MAX_SPARES)
		return false;
	record_get(reader, roster->spares, roster->nr_spares * sizeof(uuid_t));
	return true;
}

void roster_encode(const struct roster *roster, struct record_writer *writer)
{
	struct record_type type = roster_type;

	type.version = needs_version_2(roster) ? 2 : 1;
	record_begin(writer, &type);
	record_put_u64(writer, roster->generation);
	record_put_u32(writer, roster->nr_disks);
	for (u32 i = 0; i < roster->nr_disks; i++) {
		record_put(writer, roster->bays[i].uuid, sizeof(uuid_t));
		record_put_u32(writer, roster->bays[i].state);
		record_put_u32(writer, roster->bays[i].end_stride);
		record_put_u64(writer, roster->bays[i].least_generation);
	}
	if (type.version > 1)
		encode_version_2(roster, writer);
	record_end(writer);
}

int roster_decode(struct roster *roster, const void *data, size_t length)
{
	struct record_reader reader;
	bool sound;

	*roster = (struct roster){};
	if (record_open(&reader, &roster_type, data, length))
		return -1;
	roster->generation = record_get_u64(&reader);
	roster->nr_disks = record_get_u32(&reader);
	sound = roster->nr_disks && roster->nr_disks <= MAX_DISKS && roster->generation < INT64_MAX;
	for (u32 i = 0; i < roster->nr_disks && sound; i++) {
		struct bay *bay = &roster->bays[i];

		record_get(&reader, bay->uuid, sizeof(uuid_t));
		bay->state = record_get_u32(&reader);
		bay->end_stride = record_get_u32(&reader);
		bay->least_generation = record_get_u64(&reader);
		sound = bay->state <= BAY_REBUILDING && bay->end_stride <= INT32_MAX;
	}
	sound = sound && (reader.version < 2 || decode_version_2(roster, &reader));
	return sound && !reader.overrun ? 0 : fail("the roster is invalid");
}

struct redundancy roster_redundancy(const struct roster *roster, const struct redundancy *formatted)
{
	struct redundancy redundancy = *formatted;

	if (roster->stripe_pieces) {
		redundancy.kind = roster->kind;
		redundancy.former_kind = roster->former_kind;
		redundancy.stripe_pieces = roster->stripe_pieces;
	}
	for (u32 i = 0; i < roster->nr_disks; i++)
		if (roster->bays[i].tenure == TENURE_GONE)
			redundancy_set_gone(&redundancy, i);
	return redundancy;
}

void roster_set_redundancy(struct roster *roster, const struct redundancy *redundancy)
{
	roster->kind = redundancy->kind;
	roster->former_kind = redundancy->former_kind;
	roster->stripe_pieces = redundancy->stripe_pieces;
}

bool roster_has_shape_of(const struct roster *roster, const struct roster *other)
{
	for (u32 i = 0; i < MIN(roster->nr_disks, other->nr_disks); i++)
		if (roster->bays[i].tenure != other->bays[i].tenure)
			return false;
	return roster->kind == other->kind;
}

bool roster_has_spare(const struct roster *roster, const uuid_t uuid)
{
	for (u32 i = 0; i < roster->nr_spares; i++)
		if (!uuid_compare(roster->spares[i], uuid))
			return true;
	return false;
}

void roster_drop_spare(struct roster *roster, const uuid_t uuid)
{
	for (u32 i = roster->nr_spares; i--;)
		if (!uuid_compare(roster->spares[i], uuid))
			memmove(roster->spares[i], roster->spares[--roster->nr_spares],
				sizeof(uuid_t));
}

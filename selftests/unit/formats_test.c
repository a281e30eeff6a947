// SPDX-License-Identifier: GPL-2.0
/* What is stored, and what users and clients write. */
#include <xxhash.h>

#include "base/unicode.h"
#include "base/units.h"
#include "http/identity.h"
#include "http/range.h"
#include "store/label.h"
#include "titles.h"

#define VERSION_OFFSET 8

/* Gives a changed record a right checksum again. */
static void seal(struct record_writer *record)
{
	record->length -= sizeof(u64);
	record_end(record);
}

static void a_descriptor_survives_encoding(void **state)
{
	struct record_writer first, second;
	struct descriptor desc, copy;

	srandom(2);
	random_title(&desc, 3, 50);
	desc.checksums[desc.blocks - 1] = 0xabcdef;
	descriptor_encode(&desc, &first);
	assert_int_equal(descriptor_decode(&copy, first.data, first.length), 0);
	assert_int_equal(copy.bytes, desc.bytes);
	assert_int_equal(copy.checksums[copy.blocks - 1], 0xabcdef);
	assert_memory_equal(copy.pieces, desc.pieces, desc.nr_pieces * sizeof(*desc.pieces));
	descriptor_encode(&copy, &second);
	assert_memory_equal(first.data, second.data, first.length);
	free(first.data);
	free(second.data);
	descriptor_free(&desc);
	descriptor_free(&copy);
}

static void a_damaged_or_newer_descriptor_is_refused(void **state)
{
	struct record_writer record;
	struct descriptor desc;

	srandom(3);
	random_title(&desc, 2, 10);
	descriptor_encode(&desc, &record);
	descriptor_free(&desc);
	for (size_t i = 0; i < record.length; i++) {
		assert_int_equal(descriptor_decode(&desc, record.data, i), -1);
		record.data[i] ^= 0x80;
		assert_int_equal(descriptor_decode(&desc, record.data, record.length), -1);
		/* With a right checksum it may be valid, but must not be unsafe to read. */
		seal(&record);
		if (!descriptor_decode(&desc, record.data, record.length))
			descriptor_free(&desc);
		record.data[i] ^= 0x80;
		seal(&record);
	}
	record.data[VERSION_OFFSET] = 9;
	seal(&record);
	assert_refused(descriptor_decode(&desc, record.data, record.length),
		       "title descriptor has format version 9");
	free(record.data);
}

static void a_label_survives_encoding_and_a_newer_one_is_refused(void **state)
{
	struct label copy, label = {
		.array = { "array",
			   { 1000, 128, 4 },
			   { STRIPING_GROUP, 2 },
			   100,
			   { 1, 1, 2, 3, 4, 3, 4 },
			   LATEST_FORMAT },
		.uuid = "disk",
		.index = 3,
		.first_stride = 1,
		.end_stride = 99,
	};
	struct record_writer record;

	label.array.redundancy.former_kind = REDUNDANCY_MIRROR;
	label.array.redundancy.stripe_pieces = 1;
	profile_from_model(&label.profile, "nearline", 0);
	label_encode(&label, &record);
	assert_true(record.length <= KIB);
	assert_int_equal(label_decode(&copy, record.data, record.length), 0);
	assert_memory_equal(&copy, &label, sizeof(label));
	record.data[VERSION_OFFSET] = 9;
	seal(&record);
	assert_refused(label_decode(&copy, record.data, record.length),
		       "disk label has format version 9");
	free(record.data);
}

static void a_full_roster_fits_beside_a_label_and_a_newer_one_is_refused(void **state)
{
	struct roster copy, roster = { .generation = 7, .nr_disks = MAX_DISKS };
	struct record_writer record;

	roster.bays[MAX_DISKS - 1] = (struct bay){ "last", BAY_REBUILDING, 99 };
	roster_encode(&roster, &record);
	assert_int_equal(record.data[VERSION_OFFSET], 1);
	free(record.data);
	roster.bays[MAX_DISKS - 1].tenure = TENURE_LEAVING;
	roster.nr_spares = MAX_SPARES;
	roster.spares[MAX_SPARES - 1][0] = 1;
	roster_encode(&roster, &record);
	assert_true(record.length <= LABEL_BYTES - KIB);
	assert_int_equal(roster_decode(&copy, record.data, record.length), 0);
	assert_memory_equal(copy.bays, roster.bays, sizeof(roster.bays));
	assert_memory_equal(copy.spares, roster.spares, sizeof(roster.spares));
	assert_int_equal(copy.generation, 7);
	record.data[VERSION_OFFSET] = 9;
	seal(&record);
	assert_refused(roster_decode(&copy, record.data, record.length),
		       "roster has format version 9");
	free(record.data);
}

static void a_stored_name_is_not_cut_short_at_a_zero_byte(void **state)
{
	struct record_reader whole = { .data = (const u8 *)"\3\0\0\0a/b", .left = 7 };
	struct record_reader cut = { .data = (const u8 *)"\3\0\0\0a\0b", .left = 7 };
	char name[8];

	record_get_string(&whole, name, sizeof(name));
	assert_false(whole.overrun);
	assert_string_equal(name, "a/b");
	record_get_string(&cut, name, sizeof(name));
	assert_true(cut.overrun);
}

static void sizes_are_binary_and_checked(void **state)
{
	static const char *const bad[] = {
		"", "-1", "1.5M", "K", "4KB", "1 K", "99999999999999999999"
	};
	u64 size = 0;

	assert_int_equal(parse_size("x", "3m", 0, GIB, &size), 0);
	assert_int_equal(size, 3145728);
	assert_int_equal(parse_size("x", "1GiB", 0, GIB, &size), 0);
	assert_int_equal(size, 1073741824);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_refused(parse_size("x", bad[i], 0, GIB, &size), "whole number");
	assert_refused(parse_size("x", "18014398509481984K", 0, GIB, &size), "from 0 to 1G");
	assert_string_equal(size_text(1536).text, "1.5K");
}

/* Putting them in order would hold up the daemon's loop. */
static void a_long_run_of_marks_is_left_as_it_is(void **state)
{
	char text[100] = "e", *key;

	for (int marks = 1; marks <= 31; marks++) {
		strncat(text, "\u0301", sizeof(text) - strlen(text) - 1);
		key = unicode_composed(text);
		assert_int_equal(*key == 'e', marks > 30);
		free(key);
	}
}

static void ranges_follow_the_rfc(void **state)
{
	static const u64 size = 5 * GIB;
	static const struct {
		const char *header;
		enum range_kind kind;
		u64 first, end;
	} cases[] = {
		{ "bytes=0-0", RANGE_PART, 0, 1 },
		{ "Bytes=4294967296-", RANGE_PART, 4 * GIB, size },
		{ "bytes=-1", RANGE_PART, size - 1, size },
		{ "bytes=-99999999999999999999999", RANGE_PART, 0, size },
		{ "bytes=1-18446744073709551615", RANGE_PART, 1, size },
		{ "bytes=5368709120-", RANGE_UNSATISFIABLE, 0, size },
		{ "bytes=-0", RANGE_UNSATISFIABLE, 0, size },
		{ "bytes=5-4", RANGE_WHOLE, 0, size },
		{ "bytes=0-1,5-6", RANGE_WHOLE, 0, size },
		{ "bytes=-", RANGE_WHOLE, 0, size },
		{ "bytes=", RANGE_WHOLE, 0, size },
		{ "seconds=1-2", RANGE_WHOLE, 0, size },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		u64 first, end;

		assert_int_equal(range_parse(cases[i].header, size, &first, &end), cases[i].kind);
		assert_int_equal(first, cases[i].first);
		assert_int_equal(end, cases[i].end);
	}
}

/* Stored checksums must mean the same on every processor. */
static void a_blocks_checksum_is_the_librarys_at_any_alignment(void **state)
{
	static u8 bytes[BLOCK_BYTES + 64];

	for (size_t i = 0; i < sizeof(bytes); i++)
		bytes[i] = random();
	for (const u8 *block = bytes; block < bytes + 64; block++)
		assert_int_equal(block_checksum(block), (u32)XXH3_64bits(block, BLOCK_BYTES));
}

static void assert_identity(struct identity_clues clues, const char *expected, bool is_named)
{
	bool named;
	char *identity = identity_of(&clues, &named);

	assert_string_equal(identity, expected);
	assert_int_equal(named, is_named);
	free(identity);
}

static void a_request_may_say_what_it_has_in_hand(void **state)
{
	assert_int_equal(identity_buffered_ms(
				 &(struct identity_clues){ .cmcd_request = "dl=1,bl=21300,mtp=2" }),
			 21300);
	assert_int_equal(identity_buffered_ms(&(struct identity_clues){ "a=b&CMCD=bl%3D0%2Csu" }),
			 1);
	assert_int_equal(identity_buffered_ms(&(struct identity_clues){ "CMCD=tbl%3D5",
									.cmcd_request = "bl=-1" }),
			 0);
}

static void a_request_may_name_its_session(void **state)
{
	assert_identity((struct identity_clues){ "a=1&session=x1&b=2" }, "session x1", true);
	assert_identity((struct identity_clues){ "CMCD=bl%3D1%2Csid%3D%226e2f%22&a=1" }, "sid 6e2f",
			true);
	assert_identity((struct identity_clues){ .cmcd_session = "cid=\"f\",sid=\"6e2f\"" },
			"sid 6e2f", true);
	assert_identity((struct identity_clues){ .cookie = "a=b; exedra_player=9c; c=d" },
			"cookie 9c", true);
	assert_identity((struct identity_clues){ "session=&token=ab&x", "not_exedra_player=1",
						 "xsid=\"1\"", "mpv" },
			"token ab agent mpv", false);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_descriptor_survives_encoding),
		cmocka_unit_test(a_damaged_or_newer_descriptor_is_refused),
		cmocka_unit_test(a_label_survives_encoding_and_a_newer_one_is_refused),
		cmocka_unit_test(a_full_roster_fits_beside_a_label_and_a_newer_one_is_refused),
		cmocka_unit_test(a_stored_name_is_not_cut_short_at_a_zero_byte),
		cmocka_unit_test(sizes_are_binary_and_checked),
		cmocka_unit_test(a_long_run_of_marks_is_left_as_it_is),
		cmocka_unit_test(ranges_follow_the_rfc),
		cmocka_unit_test(a_request_may_say_what_it_has_in_hand),
		cmocka_unit_test(a_request_may_name_its_session),
		cmocka_unit_test(a_blocks_checksum_is_the_librarys_at_any_alignment),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

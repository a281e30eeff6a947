/* SPDX-License-Identifier: GPL-2.0 */
/* An array on disks in memory, and files whose every word says where it belongs. */
#ifndef SELFTESTS_ARRAY_H
#define SELFTESTS_ARRAY_H

#include <ftw.h>

#include "unit.h"

#include "../tools/fake_disks.h"
#include "repair/mend.h"
#include "repair/recover.h"
#include "repair/replace.h"
#include "store/format.h"
#include "store/haul.h"
#include "store/ingest.h"
#include "store/space.h"

static char *scratch;
static char last_failure[1024];
static struct store store;

static inline int enter_scratch(void **state)
{
	scratch = format_string("/dev/shm/exedra-test.XXXXXX");
	return mkdtemp(scratch) ? chdir(scratch) : -1;
}

static inline int remove_one(const char *path, const struct stat *st, int kind, struct FTW *at)
{
	return remove(path);
}

static inline int leave_scratch(void **state)
{
	return nftw(scratch, remove_one, 8, FTW_DEPTH | FTW_PHYS);
}

#define assert_done(result) assert_string_equal((result) < 0 ? error_message() : "", "")

static inline void open_array(void)
{
	assert_done(store_open(&store, "state", STORE_WRITE));
}

static inline int close_array(void **state)
{
	writes_left = UINT64_MAX;
	store_close(&store);
	store = (struct store){ .locks = -1 };
	return 0;
}

/* @mebibytes ends with a zero. */
static inline void new_array(const char *redundancy, const u32 *mebibytes)
{
	struct format format = { (char *[]){ "0", "1", "2", "3", "4", "5", "6", "7", "8", "9" },
				 .model = "cheetah",
				 .stride_bytes = 256 * KIB,
				 .striping.kind = STRIPING_AUTO,
				 .force = true,
				 .round_ms = DEFAULT_ROUND_MS };

	while (mebibytes[format.nr_disks])
		format.nr_disks++;
	for (u32 i = 0; i < MOST_FAKE_DISKS; i++)
		fake_disk_new(i, i < format.nr_disks ? mebibytes[i] * MIB : 0);
	assert_done(redundancy_parse(&format.redundancy,
				     &(struct redundancy_settings){ redundancy }, format.nr_disks));
	assert_done(format_array("state", &format));
	/* libuuid has just seeded it from the clock. */
	srandom(1);
	open_array();
}

/* A file's time is the seed of its contents too. */
static inline u64 word_at(s64 seed, u64 offset)
{
	return (u64)seed << 40 | offset;
}

static inline int read_words(void *source, u8 *data, u64 offset, size_t bytes)
{
	const struct ingest *ingest = source;

	for (size_t i = 0; i < bytes; i += sizeof(u64))
		*(u64 *)(data + i) =
			offset + i < ingest->bytes ? word_at(ingest->modified_ns, offset + i) : 0;
	return 0;
}

static inline void count_failure(void *failures, const char *origin, const struct title *title)
{
	*(int *)failures += !title;
	snprintf(last_failure, sizeof(last_failure), "%s", error_message());
}

/* @bytes is rounded to whole words. */
static inline int take_file(struct intake *intake, const char *name, u64 bytes, s64 seed)
{
	struct ingest ingest = { name,
				 name,
				 "text/plain",
				 round_up(bytes, sizeof(u64)),
				 seed,
				 .replace = true,
				 .read = read_words,
				 .source = &ingest };

	return intake_add(intake, &ingest);
}

static inline int add_file(const char *name, u64 bytes, s64 seed)
{
	int failures = 0;
	struct intake *intake = intake_new(&store, count_failure, &failures);
	int err = take_file(intake, name, bytes, seed);

	intake_free(intake);
	return failures ? fail("%s", last_failure) : err;
}

struct reading_back {
	s64 seed;
	u64 offset;
};

static inline int begin_check(void *context, const struct title_entry *entry)
{
	*(struct reading_back *)context = (struct reading_back){ entry->modified_ns };
	return 0;
}

static inline int check_words(void *context, const u8 *data, size_t bytes)
{
	struct reading_back *back = context;

	for (size_t i = 0; i < bytes; i += sizeof(u64), back->offset += sizeof(u64))
		if (*(const u64 *)(data + i) != word_at(back->seed, back->offset))
			return fail("a word is out of place");
	return 0;
}

static inline void end_check(void *context, const struct title_entry *entry, int err)
{
	assert_done(err);
	assert_int_equal(((struct reading_back *)context)->offset, entry->bytes);
}

/* Each block has one owner, or is in one hole. */
static inline void assert_tiled(const struct store *its)
{
	for (u32 disk = 0; disk < its->nr_disks; disk++) {
		const struct label *label = &its->members[disk].label;
		s64 seams = -1;

		assert_done(sql_number(
			its->db, &seams,
			"SELECT count(*) FROM (SELECT start, lag(start + blocks, 1, ?2)"
			" OVER (ORDER BY start) AS due FROM"
			" (SELECT start, blocks FROM holes WHERE disk = ?1 UNION ALL"
			" SELECT start, blocks FROM extents WHERE disk = ?1 UNION ALL SELECT ?3, 0))"
			" WHERE start != due",
			"uii", disk, (s64)label_first_block(label), (s64)label_end_block(label)));
		assert_int_equal(seams, 0);
	}
}

/* Reads every file back, and returns a line for each. The caller frees that. */
static inline char *read_back(struct store *its)
{
	struct id_list list = {};
	size_t length;
	char *text;
	FILE *lines = open_memstream(&text, &length);

	assert_done(entries_select(its->db, "", &list));
	for (size_t i = 0; i < list.count; i++) {
		struct title_entry entry;

		assert_int_equal(entries_get(its->db, list.ids[i], &entry), 1);
		fprintf(lines, "%s=%" PRId64 " ", entry.name, entry.modified_ns);
	}
	fclose(lines);
	assert_done(haul_titles(its, &list,
				&(struct file_sink){ begin_check, check_words, end_check,
						     &(struct reading_back){} }));
	free(list.ids);
	assert_tiled(its);
	return text;
}

static inline void recover_into(const char *directory)
{
	struct recovery recovery = { (char *[]){ NULL }, true };

	assert_done(recover_array(directory, &recovery));
	assert_int_equal(recovery.lost_titles, 0);
}

/* A set of disks is a mask of these. */
#define DISK_BIT(disk) (1U << (disk))

static inline void set_absent(u32 disks)
{
	for (u32 i = 0; i < MOST_FAKE_DISKS; i++)
		fake_disks[i].absent = disks & DISK_BIT(i);
}

/* The same as read_back(), from the disks alone, without a set that is @absent. */
static inline char *read_back_from_disks(u32 absent)
{
	struct store recovered;
	char *text;

	set_absent(absent);
	recover_into("recovered");
	assert_done(store_open(&recovered, "recovered", STORE_READ));
	text = read_back(&recovered);
	store_close(&recovered);
	nftw("recovered", remove_one, 8, FTW_DEPTH | FTW_PHYS);
	set_absent(0);
	return text;
}

/* It frees @text. */
static inline void assert_lines(char *text, const char *expected)
{
	assert_string_equal(text, expected);
	free(text);
}

static inline void assert_disks_agree(u32 absent)
{
	char *listed = read_back(&store);

	assert_lines(read_back_from_disks(absent), listed);
	free(listed);
}

/* In one copy, of all the disks. */
static inline u64 used_bytes(void)
{
	struct room room;
	u64 blocks = 0;

	assert_done(space_room(&store, &room));
	for (u32 i = 0; i < store.nr_disks; i++)
		blocks += room.size[i] - room.free[i];
	return (u64)((double)(blocks * BLOCK_BYTES) / store_overhead(&store, 0));
}

/* Long names make a few fill a page of the journal. */
static inline void add_many(const char *folder, u32 count, u64 most_bytes, int name_bytes)
{
	int failures = 0;
	struct intake *intake = intake_new(&store, count_failure, &failures);

	for (u32 i = 0; i < count; i++) {
		char *name = format_string("%s/%0*u", folder, name_bytes, i);

		assert_done(take_file(intake, name, random() % (most_bytes + 1), i));
		free(name);
	}
	intake_free(intake);
	assert_int_equal(failures, 0);
}

static inline u32 fill_up(const char *folder, u64 bytes, u32 first)
{
	for (u32 count = first;; count++) {
		char *name = format_string("%s/%u/%u", folder, count % 2, count);
		int err = add_file(name, bytes, count);

		free(name);
		if (err) {
			assert_refused(err, "the array is full");
			return count;
		}
	}
}

static inline void ignore_progress(void *context, u64 done_bytes, u64 total_bytes)
{
}

static inline struct mend run_task(u32 task)
{
	struct mend mend = { task, ignore_progress };

	assert_done(mend_run(&store, &mend));
	return mend;
}

static inline u32 fit_disk(const char *old, u32 number, u64 bytes)
{
	const struct replacement replacement = { old, (char[]){ '0' + number, 0 }, "cheetah" };
	u32 disk;

	fake_disk_new(number, bytes);
	assert_done((old ? replace_disk : replace_add_disk)(&store, &replacement, &disk));
	run_task(disk);
	return disk;
}

#endif

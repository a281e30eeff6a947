// SPDX-License-Identifier: GPL-2.0
/*
 * Makes the catalogue of an array of one disk with very many small files, by the code that "exedra
 * add" runs. An emulator would take an hour for a million. It writes the first MiB of the disk, with
 * the labels, to standard output. The files are zeroes, so on an empty disk they read back.
 */
#include "base/options.h"
#include "base/units.h"
#include "fake_disks.h"
#include "store/format.h"
#include "store/ingest.h"
#include "tool.h"

#define FILE_BYTES 61
#define FILES_IN_FOLDER 20

static int read_zeroes(void *source, u8 *data, u64 offset, size_t bytes)
{
	memset(data, 0, bytes);
	return 0;
}

static void on_settled(void *context, const char *origin, const struct title *title)
{
	require(title, NULL);
}

static void add_files(struct store *store, u32 count)
{
	struct intake *intake = intake_new(store, on_settled, NULL);

	for (u32 i = 0; i < count; i++) {
		char *name = format_string("Music/Album %u/Notes on track %u.nfo",
					   i / FILES_IN_FOLDER, i % FILES_IN_FOLDER);
		const struct ingest ingest = { name, name, "text/plain", FILE_BYTES,
					       .read = read_zeroes };

		require(!intake_add(intake, &ingest), NULL);
		free(name);
	}
	intake_free(intake);
}

int main(int argc, char **argv)
{
	static const struct usage usage = {
		"many-files", "STATE_DIR FILES", 2, 2,
		"Make a large catalogue, and print its disk's labels."
	};
	const struct format format = { (char *[]){ "0" },
				       1,
				       "nearline",
				       .striping.kind = STRIPING_AUTO,
				       .redundancy.first_disks = 1,
				       .round_ms = DEFAULT_ROUND_MS };
	char **operands = options_parse(argv, &usage, (struct option_spec[]){ {} });
	static u8 labels[MIB];
	struct store store;
	u32 count = 0;

	kept_bytes = sizeof(labels);
	fake_disk_new(0, 1024 * GIB);
	require(!parse_count("FILES", operands[1], 1, UINT32_MAX, &count), NULL);
	require(!format_array(*operands, &format) && !store_open(&store, *operands, STORE_WRITE),
		NULL);
	add_files(&store, count);
	require(!device_read(&store.members->device, labels, sizeof(labels), 0) &&
			!write_all(STDOUT_FILENO, labels, sizeof(labels)),
		NULL);
	store_close(&store);
	return 0;
}

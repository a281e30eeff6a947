// SPDX-License-Identifier: GPL-2.0
/* A profile that is accepted must be one that a label can hold. */
#include "fuzz.h"
#include "disk/profile_file.h"
#include "timing.h"

static void write_seed(FILE *out)
{
	struct profile profile;

	profile_from_model(&profile, "cheetah", 0);
	profile_print(&profile, out);
}

static bool try_input(const char *data, size_t size)
{
	struct record_writer record = {};
	struct profile profile;

	if (profile_load(&profile, path_with(data, size), size % 2 ? GIB : 0))
		return false;
	use_profile(&profile, DEFAULT_ROUND_MS);
	profile_encode(&profile, &record);
	assert(profile_decode(&profile, &(struct record_reader){ record.data, record.length }));
	free(record.data);
	return true;
}

// SPDX-License-Identifier: GPL-2.0
/* A record of footage that is accepted has its cuts in order, and within it. */
#include "model/footage.h"
#include "fuzz.h"
#include "model/recording.h"

static void write_seed(FILE *out)
{
	struct cut cuts[] = { { 10, 0, 5, true }, { 50, 2000, 2005 } };
	struct record_writer record = {};

	footage_encode(&(struct footage){ CONTAINER_MP4, .peak = MIB,
					  .seal_ms = recording_seal_ms(DEFAULT_LOSS_S),
					  .end_byte = 100, .nr_cuts = ARRAY_SIZE(cuts),
					  .cuts = cuts },
		       &record);
	write_fields(out, &record);
}

static bool try_input(const char *data, size_t size)
{
	struct record_writer record = seal("EXEDRAFT", 1, data, size);
	struct footage footage;
	bool accepted = !footage_decode(&footage, record.data, record.length);

	for (u32 i = 0; i < footage.nr_cuts && accepted; i++)
		assert(footage.cuts[i].byte >=
			       (i ? footage.cuts[i - 1].byte + 1 : footage.first_byte) &&
		       footage.cuts[i].byte < footage.end_byte);
	footage_free(&footage);
	free(record.data);
	return accepted;
}

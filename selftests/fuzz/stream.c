// SPDX-License-Identifier: GPL-2.0
/* Whatever a recorder is fed, and however it is sealed, its segments hold each byte once and can be stored. */
#include "../tools/made_stream.h"
#include "fuzz.h"
#include "model/recording.h"
#include "record/spool.h"

static void write_seed(FILE *out)
{
	u8 data[MADE_HEAD_BYTES];

	make_head(data);
	fwrite(data, 1, sizeof(data), out);
	for (u64 number = 0; number < 40; number++) {
		make_frame(data, 64, 1, number);
		fwrite(data, 1, 64, out);
	}
}

static void seal_all(struct spool *spool, const char *data)
{
	struct segment segment;

	while (spool_cut(spool, 16 * MIB, &segment)) {
		const struct footage *footage = &segment.footage;
		u64 copied = footage_copied_bytes(footage, segment.bytes);
		struct record_writer record = {};
		struct footage decoded;

		assert(sequence_bytes(&segment.sequence) == segment.bytes);
		assert(segment.is_stub || segment.ends_reel || segment.bytes % BLOCK_BYTES == 0);
		assert(!memcmp(segment.data + copied, data + footage->first_byte,
			       segment.bytes - copied));
		footage_encode(footage, &record);
		assert(!footage_decode(&decoded, record.data, record.length));
		footage_free(&decoded);
		free(record.data);
		spool_pass(spool, &segment);
	}
}

static bool try_input(const char *data, size_t size)
{
	size_t step = size % 701 + 1, done = 0;
	struct spool spool;
	bool accepted;
	int err = 0;

	spool_init(&spool,
		   &(struct footage){ .peak = MIB, .seal_ms = recording_seal_ms(DEFAULT_LOSS_S) },
		   &(struct footage){}, DEFAULT_ROUND_MS, (struct reel_size){ 20000, 4000 });
	for (; done < size && !err; done += step) {
		err = spool_add(&spool, (const u8 *)data + done, MIN(step, size - done),
				(s64)done + 1, done);
		if (done / step % 3)
			seal_all(&spool, data);
	}
	spool.has_ended = true;
	seal_all(&spool, data);
	accepted = spool_has_begun(&spool);
	assert(!accepted || !spool_bytes(&spool));
	spool_free(&spool);
	return accepted && !err;
}

// SPDX-License-Identifier: GPL-2.0
/* A descriptor that is accepted must be safe to play, from its start and from its middle. */
#include "fuzz.h"
#include "model/demand.h"

static void write_seed(FILE *out)
{
	struct record_writer record;

	fputc(1, out);
	descriptor_encode(
		&(struct descriptor){
			.round_ms = DEFAULT_ROUND_MS,
			.stride_blocks = 2,
			.sequence = { (u32[]){ 20000, 0, 40000 }, 3 },
			.pieces = (struct piece[]){ { 0, 2, { 0, 1 } }, { 1, 2, { 1, 0 } } },
			.nr_pieces = 2,
			.parities = 1,
			.sets = &(struct parity_set){ .pieces = 2, .disk = { 2 } },
			.nr_sets = 1,
			.shares = (struct share[]){ { (struct span[]){ { 10, 1 }, { 18, 1, 1 } }, 2,
						      2 },
						    { (struct span[]){ { 14, 2 } }, 1, 2 },
						    { (struct span[]){ { 12, 2 } }, 1, 2 } },
			.nr_disks = 3,
			.checksums = (u32[6]){},
			.blocks = 4,
			.parity_blocks = 2,
		},
		&record);
	write_fields(out, &record);
}

static void play(const struct descriptor *desc, u64 first_byte)
{
	static struct profile profiles[MAX_DISKS];
	const struct costing costing = {
		profiles,
		.redundancy = { desc->parities ? REDUNDANCY_PARITY : REDUNDANCY_NONE,
				.group_disks = MAX_DISKS, .first_disks = desc->nr_disks },
		.nr_disks = desc->nr_disks
	};
	struct playback_read read = {};
	struct playback playback;
	struct demand demand;
	u32 block;

	for (u32 i = 0; i < desc->nr_disks; i++)
		profile_from_model(&profiles[i], "cheetah", 0);
	playback_init(&playback, desc, first_byte, desc->bytes);
	playback_cut_head(&playback);
	for (block = playback.first_block; playback_next_read(&playback, &read);
	     block += read.blocks)
		assert(read.first_block == block && read.round < playback.rounds);
	assert(block == desc->blocks && playback_due_by(&playback, playback.rounds) == desc->bytes);
	demand_init(&demand, &playback, &costing);
	demand_free(&demand);
}

/* The first byte chooses the version. */
static bool try_input(const char *data, size_t size)
{
	struct record_writer record =
		seal("EXEDRADS", 1 + (u8)*data % 2, data + !!size, size - !!size);
	struct descriptor desc;
	bool accepted = !descriptor_decode(&desc, record.data, record.length);

	if (accepted) {
		play(&desc, 0);
		play(&desc, desc.bytes / 2);
	}
	descriptor_free(&desc);
	free(record.data);
	return accepted;
}

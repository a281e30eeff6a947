// SPDX-License-Identifier: GPL-2.0
#include <errno.h>

#include "engine/combining.h"
#include "model/parity.h"

/* Each source has passed its checksums. The result has to pass its own too, before anyone is sent it. */
int combining_make(const struct array *array, const struct read *read)
{
	const u32 *checksums = read->title->desc->checksums + read->first_block;
	const struct exedra_client *client = &array->client;
	const struct remake *remake = read->remake;
	u32 blocks[MAX_STRIPE_UNITS] = {}, first = __builtin_ctz(remake->sources);
	const u8 *units[MAX_STRIPE_UNITS];
	struct recipe recipe;
	u8 made[BLOCK_BYTES];

	if (!array->writable_pool)
		return -EACCES;
	recipe_init(&recipe, &remake->band, remake->band.own, remake->sources);
	for_each_unit(unit, remake->sources)
		blocks[unit] = remake->units[unit].chunk.pool_block;
	for (u32 i = 0; i < read->blocks; i++) {
		u8 *place = array->writable_pool + blocks[first] * BLOCK_BYTES;

		for_each_unit(unit, remake->sources) {
			units[unit] = exedra_block(client, blocks[unit]);
			blocks[unit] = client->chain[blocks[unit]];
		}
		recipe_apply(&recipe, units, made, 1);
		if (block_checksum(made) != checksums[i])
			return -EBADMSG;
		memcpy(place, made, BLOCK_BYTES);
	}
	return 0;
}

// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "model/descriptor.h"

u64 sequence_bytes(const struct sequence *sequence)
{
	u64 bytes = 0;

	for (u32 i = 0; i < sequence->rounds; i++)
		bytes += sequence->round_bytes[i];
	return bytes;
}

u32 sequence_peak(const struct sequence *sequence)
{
	u32 peak = 0;

	for (u32 i = 0; i < sequence->rounds; i++)
		peak = MAX(peak, sequence->round_bytes[i]);
	return peak;
}

struct sequence sequence_even(u64 bytes, u32 round_bytes)
{
	struct sequence sequence = { .rounds = div_round_up(bytes, round_bytes) };

	sequence.round_bytes = allocate(sequence.rounds, sizeof(u32));
	for (u64 i = 0; i < sequence.rounds; i++)
		sequence.round_bytes[i] = MIN(round_bytes, bytes - i * round_bytes);
	return sequence;
}

int sequence_seconds_to_rounds(struct sequence *sequence, u32 round_ms)
{
	u32 rounds = div_round_up((u64)sequence->rounds * MS_PER_S, round_ms), second = 0;
	u64 whole_bytes = 0, given_bytes = 0;
	u32 *round_bytes;

	if ((u64)sequence_peak(sequence) * round_ms / MS_PER_S >= UINT32_MAX)
		return fail("it needs over 4G in one round");
	round_bytes = allocate(rounds, sizeof(*round_bytes));
	for (u32 round = 0; round < rounds; round++) {
		u64 end_ms = (round + 1ULL) * round_ms, end_byte;

		for (; second < MIN(end_ms / MS_PER_S, sequence->rounds); second++)
			whole_bytes += sequence->round_bytes[second];
		end_byte = whole_bytes;
		if (second < sequence->rounds)
			end_byte += sequence->round_bytes[second] * (end_ms % MS_PER_S) / MS_PER_S;
		round_bytes[round] = end_byte - given_bytes;
		given_bytes = end_byte;
	}
	free(sequence->round_bytes);
	*sequence = (struct sequence){ round_bytes, rounds };
	return 0;
}

static int invalid(const char *why)
{
	return fail("the title descriptor is invalid: %s", why);
}

static int append_to_share(struct descriptor *desc, u32 disk, u32 blocks, u32 *offset)
{
	if (disk >= desc->nr_disks)
		return invalid("a piece is on a disk that the array lacks");
	*offset = desc->shares[disk].blocks;
	desc->shares[disk].blocks += blocks;
	return 0;
}

/* Mirrors follow all the primaries, so that they never come between two that are read together. */
static int index_copy(struct descriptor *desc, enum copy copy)
{
	for (struct piece *piece = desc->pieces; piece < desc->pieces + desc->nr_pieces; piece++)
		if (append_to_share(desc, piece->disk[copy], piece->blocks, &piece->offset[copy]))
			return -1;
	return 0;
}

static int index_set(struct descriptor *desc, struct parity_set *set)
{
	struct piece *pieces = &desc->pieces[set->first_piece];
	bool used[MAX_DISKS] = {};

	for (u32 i = 0; i < set->pieces + desc->parities; i++) {
		bool is_piece = i < set->pieces;
		u32 disk = is_piece ? pieces[i].disk[PRIMARY] : set->disk[i - set->pieces];
		u32 blocks = pieces[is_piece ? i : 0].blocks;

		if (append_to_share(desc, disk, blocks,
				    is_piece ? &pieces[i].offset[PRIMARY] :
					       &set->offset[i - set->pieces]))
			return -1;
		if (used[disk] || blocks > MIN(pieces->blocks, desc->stride_blocks))
			return invalid("a stripe has a disk twice, or a piece that is too long");
		used[disk] = true;
	}
	return 0;
}

/* Parity goes among the pieces. The short ones then come last, and the others keep to whole strides. */
static int index_sets(struct descriptor *desc)
{
	u64 checksums = desc->blocks;
	u32 piece = 0;

	for (struct parity_set *set = desc->sets; set < desc->sets + desc->nr_sets; set++) {
		if (!set->pieces || set->pieces > MIN(MAX_STRIPE_PIECES, desc->nr_pieces - piece))
			return invalid("a stripe is empty, too wide, or goes past the end");
		set->first_piece = piece;
		set->first_checksum = checksums;
		checksums += (u64)desc->parities * desc->pieces[piece].blocks;
		piece += set->pieces;
		if (index_set(desc, set))
			return -1;
	}
	if (piece != desc->nr_pieces || desc->mirrored || checksums > UINT32_MAX)
		return invalid("its parity does not fit its pieces");
	desc->parity_blocks = checksums - desc->blocks;
	return 0;
}

/* Fills the derived fields, and checks that every byte is read before it is sent. */
int descriptor_index(struct descriptor *desc)
{
	u32 block = 0;

	desc->bytes = 0;
	desc->round_end = resize(desc->round_end, desc->sequence.rounds, sizeof(u64));
	for (u32 i = 0; i < desc->sequence.rounds; i++) {
		desc->bytes += desc->sequence.round_bytes[i];
		desc->round_end[i] = desc->bytes;
	}
	if (!desc->bytes || desc->bytes > INT32_MAX * BLOCK_BYTES)
		return invalid("it has no bytes, or too many");
	desc->blocks = div_round_up(desc->bytes, BLOCK_BYTES);
	desc->mirrored = desc->nr_pieces && desc->pieces[0].disk[MIRROR] != NO_DISK;

	for (u32 i = 0; i < desc->nr_disks; i++)
		desc->shares[i].blocks = 0;
	for (u32 i = 0; i < desc->nr_pieces; i++) {
		struct piece *piece = &desc->pieces[i];

		if (!piece->blocks || piece->blocks > desc->blocks - block)
			return invalid("a piece is empty, or goes past the end");
		if ((i && piece->round < piece[-1].round) ||
		    piece->round >
			    descriptor_round_of(desc, block * BLOCK_BYTES) + desc->lead_rounds)
			return invalid("a piece is read out of order, or too late");
		if (piece->disk[PRIMARY] == piece->disk[MIRROR] ||
		    (piece->disk[MIRROR] != NO_DISK) != desc->mirrored)
			return invalid(
				"a piece has both copies on one disk, or not as many as the rest");
		piece->first_block = block;
		block += piece->blocks;
	}
	if (block != desc->blocks)
		return invalid("its pieces end before its bytes");
	desc->whole_pieces = desc->pieces;
	desc->nr_whole_pieces = desc->nr_pieces;
	if (desc->parities)
		return index_sets(desc);
	return index_copy(desc, PRIMARY) ?: desc->mirrored ? index_copy(desc, MIRROR) : 0;
}

void descriptor_free(struct descriptor *desc)
{
	shares_free(desc->shares, desc->nr_disks);
	bundle_free(&desc->bundle);
	footage_free(&desc->footage);
	free(desc->pieces);
	free(desc->sets);
	free(desc->checksums);
	free(desc->round_end);
	free(desc->sequence.round_bytes);
	*desc = (struct descriptor){};
}

u32 descriptor_round_of(const struct descriptor *desc, u64 byte)
{
	u32 low = 0, high = desc->sequence.rounds - 1;

	while (low < high) {
		u32 middle = low + (high - low) / 2;

		if (desc->round_end[middle] > byte)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

u32 descriptor_piece_of(const struct descriptor *desc, u32 block)
{
	u32 low = 0, high = desc->nr_pieces - 1;

	while (low < high) {
		u32 middle = high - (high - low) / 2;

		if (desc->pieces[middle].first_block <= block)
			low = middle;
		else
			high = middle - 1;
	}
	return low;
}

struct extent descriptor_extent(const struct descriptor *desc, const struct piece *piece,
				enum copy copy, u32 block, u32 blocks)
{
	u32 skipped = block - piece->first_block;
	struct span span =
		share_at(&desc->shares[piece->disk[copy]], piece->offset[copy] + skipped);

	blocks = MIN(blocks, piece->blocks - skipped);
	return (struct extent){
		.disk = piece->disk[copy],
		.blocks = MIN(blocks, MIN(span.blocks, desc->stride_blocks)),
		.first_byte = span.start * BLOCK_BYTES,
	};
}

/* SPDX-License-Identifier: GPL-2.0 */
/* A title's schedule: what is sent in each round, and what is read when and from where. */
#ifndef MODEL_DESCRIPTOR_H
#define MODEL_DESCRIPTOR_H

#include "model/footage.h"
#include "model/bundle.h"
#include "model/checksum.h"
#include "model/share.h"

#define DEFAULT_ROUND_MS 1000
#define MAX_STRIDE_BYTES GIB
#define MAX_DISKS 256
#define MAX_TITLE_ROUNDS (7 * 24 * 3600)
#define NO_DISK UINT32_MAX
#define MAX_PARITIES 2
#define MAX_STRIPE_PIECES 14
/* In format 2, a descriptor up to this long is in its title's card, and has no blocks. */
#define MAX_INLINE_BYTES KIB

enum copy { PRIMARY, MIRROR, COPIES };

/* The bytes that playback needs in each round. */
struct sequence {
	u32 *round_bytes;
	u32 rounds;
};

/*
 * A run of the title's blocks that is read from one disk in one round. Pieces
 * are in the title's order, and their rounds never fall. Any number may share a
 * round or a disk.
 */
struct piece {
	u32 round;
	u32 blocks;
	u32 disk[COPIES]; /* NO_DISK where there is no such copy */

	/* Derived by descriptor_index(). */
	u32 first_block; /* in the title */
	u32 offset[COPIES]; /* in the disk's share */
};

/* The parity of some consecutive pieces. It is as long as the first, and no other is longer. */
struct parity_set {
	u32 pieces;
	u32 disk[MAX_PARITIES];

	/* Derived by descriptor_index(). */
	u32 first_piece;
	u32 offset[MAX_PARITIES]; /* in the disk's share */
	u32 first_checksum;
};

struct descriptor {
	u32 round_ms;
	u32 stride_blocks;
	struct sequence sequence;
	bool unscheduled; /* the sequence only sizes the reads, and nobody is promised it */
	u32 lead_rounds; /* round i of the sequence has been read by round i + lead */
	struct piece *pieces;
	u32 nr_pieces;
	struct share *shares; /* each has its disk's units end to end, in order, but mirrors last */
	u32 nr_disks;
	u32 *checksums; /* of each block, and then of the parity; NULL until the data is stored */
	struct bundle bundle;
	struct footage footage;
	u32 parities; /* in each set, or zero if it has no sets */
	struct parity_set *sets;
	u32 nr_sets;

	/* Derived. */
	u64 bytes;
	u32 blocks, parity_blocks;
	bool mirrored;
	const struct piece *whole_pieces; /* as they are stored, even in one that has been cut */
	u32 nr_whole_pieces;
	u64 *round_end; /* the sum of the sequence up to and with each round */
};

struct extent {
	u32 disk;
	u32 blocks;
	u64 first_byte; /* on the disk */
};

u64 sequence_bytes(const struct sequence *sequence);
u32 sequence_peak(const struct sequence *sequence);
/* Every round but the last has @round_bytes. The caller frees them. */
struct sequence sequence_even(u64 bytes, u32 round_bytes);
/* Turns seconds into rounds of @round_ms, with each second's bytes spread evenly over it. */
int sequence_seconds_to_rounds(struct sequence *sequence, u32 round_ms);

int descriptor_index(struct descriptor *desc);
void descriptor_free(struct descriptor *desc);
u32 descriptor_round_of(const struct descriptor *desc, u64 byte);
/* The first byte of @round. A round after the last has the title's last byte. */
static inline u64 descriptor_round_start(const struct descriptor *desc, u32 round)
{
	return round ? MIN(desc->round_end[MIN(round, desc->sequence.rounds) - 1],
			   desc->bytes - 1) :
		       0;
}

/* Of its longest segment, or zero if it is no rendition. */
static inline u32 descriptor_segment_rounds(const struct descriptor *desc)
{
	return div_round_up(desc->bundle.segment_ms, desc->round_ms);
}

/* The bytes of so many rounds, at the title's mean rate. */
static inline u64 descriptor_mean_bytes(const struct descriptor *desc, u32 rounds)
{
	return desc->bytes / desc->sequence.rounds * rounds;
}

/* How many of its disks can fail with nothing lost. */
static inline u32 descriptor_failures(const struct descriptor *desc)
{
	return desc->mirrored ? 1 : desc->parities;
}

static inline u32 descriptor_checksums(const struct descriptor *desc)
{
	return desc->blocks + desc->parity_blocks;
}

u32 descriptor_piece_of(const struct descriptor *desc, u32 block);
/* Where up to @blocks of @piece lie, from the title's @block on. */
struct extent descriptor_extent(const struct descriptor *desc, const struct piece *piece,
				enum copy copy, u32 block, u32 blocks);

void descriptor_encode(const struct descriptor *desc, struct record_writer *writer);
/* For an array of format 1. It must have a schedule, and a stride for each span. */
void descriptor_encode_v1(const struct descriptor *desc, struct record_writer *writer);
/* Of either version. */
int descriptor_decode(struct descriptor *desc, const void *data, size_t length);

#endif

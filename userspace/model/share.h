/* SPDX-License-Identifier: GPL-2.0 */
/* What a title, or a record, has on one disk: a list of spans that is read as if it were one. */
#ifndef MODEL_SHARE_H
#define MODEL_SHARE_H

#include "base/record.h"

#define BLOCK_BYTES (16 * KIB)
/* So that the place of a byte, and the sum of two places, fit in 63 bits. */
#define MAX_DISK_BLOCKS (1ULL << 47)

/* Consecutive blocks of a disk. */
struct span {
	u64 start; /* in blocks from the start of the device */
	u32 blocks;
	u32 offset; /* in its share */
};

struct share {
	struct span *spans;
	u32 nr_spans;
	u32 blocks; /* that it must hold */
};

/* How many of its blocks have no place yet. */
u32 share_lacks(const struct share *share);
void share_append(struct share *share, u64 start, u32 blocks);
/* The same, but it lengthens the last span if that ends at @start. */
void share_extend(struct share *share, u64 start, u32 blocks);
/* Appends the start of a stride: all of it, or as much as is lacking. */
void share_append_stride(struct share *share, u32 stride, u32 stride_blocks);
/* From block @offset of the share to the end of the span that holds it. */
struct span share_at(const struct share *share, u32 offset);
/* Extends @to by the places of so many @blocks of @from. */
void share_copy(struct share *to, const struct share *from, u32 offset, u32 blocks);
bool share_is_within(const struct share *share, u64 first_block, u64 end_block);
/* For an array of them, and the array too. */
void shares_free(struct share *shares, u32 count);

/* A record does not count a share's spans: they go on until it has all its blocks. */
void share_encode(const struct share *share, struct record_writer *writer);
void share_decode(struct share *share, struct record_reader *reader);
/* Format 1 has only the numbers of whole strides. */
void share_encode_strides(const struct share *share, u32 stride_blocks,
			  struct record_writer *writer);
void share_decode_strides(struct share *share, u32 stride_blocks, struct record_reader *reader);

#endif

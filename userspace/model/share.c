// SPDX-License-Identifier: GPL-2.0
#include "model/share.h"

static u32 placed_blocks(const struct share *share)
{
	const struct span *last = share->nr_spans ? &share->spans[share->nr_spans - 1] : NULL;

	return last ? last->offset + last->blocks : 0;
}

u32 share_lacks(const struct share *share)
{
	return share->blocks - MIN(share->blocks, placed_blocks(share));
}

void share_append(struct share *share, u64 start, u32 blocks)
{
	const struct span span = { start, blocks, placed_blocks(share) };

	share->spans = grow(share->spans, share->nr_spans, sizeof(*share->spans));
	share->spans[share->nr_spans++] = span;
}

void share_extend(struct share *share, u64 start, u32 blocks)
{
	struct span *last = share->nr_spans ? &share->spans[share->nr_spans - 1] : NULL;

	if (last && last->start + last->blocks == start)
		last->blocks += blocks;
	else
		share_append(share, start, blocks);
}

void share_append_stride(struct share *share, u32 stride, u32 stride_blocks)
{
	share_append(share, (u64)stride * stride_blocks, MIN(stride_blocks, share_lacks(share)));
}

struct span share_at(const struct share *share, u32 offset)
{
	u32 low = 0, high = share->nr_spans - 1, skipped;

	while (low < high) {
		u32 middle = high - (high - low) / 2;

		if (share->spans[middle].offset <= offset)
			low = middle;
		else
			high = middle - 1;
	}
	skipped = offset - share->spans[low].offset;
	return (struct span){ share->spans[low].start + skipped, share->spans[low].blocks - skipped,
			      offset };
}

void share_copy(struct share *to, const struct share *from, u32 offset, u32 blocks)
{
	for (u32 end = offset + blocks; offset < end; offset += blocks) {
		struct span span = share_at(from, offset);

		blocks = MIN(span.blocks, end - offset);
		share_extend(to, span.start, blocks);
	}
}

bool share_is_within(const struct share *share, u64 first_block, u64 end_block)
{
	for (u32 i = 0; i < share->nr_spans; i++) {
		const struct span *span = &share->spans[i];

		if (span->start < first_block || span->start > end_block ||
		    span->blocks > end_block - span->start)
			return false;
	}
	return true;
}

void shares_free(struct share *shares, u32 count)
{
	for (u32 i = 0; shares && i < count; i++)
		free(shares[i].spans);
	free(shares);
}

void share_encode(const struct share *share, struct record_writer *writer)
{
	for (u32 i = 0; i < share->nr_spans; i++) {
		record_put_u64(writer, share->spans[i].start);
		record_put_u32(writer, share->spans[i].blocks);
	}
}

void share_decode(struct share *share, struct record_reader *reader)
{
	while (share_lacks(share) && !reader->overrun) {
		u64 start = record_get_u64(reader);
		u32 blocks = record_get_u32(reader);

		reader->overrun |= !blocks || blocks > share_lacks(share) ||
				   start >= MAX_DISK_BLOCKS;
		if (!reader->overrun)
			share_append(share, start, blocks);
	}
}

void share_encode_strides(const struct share *share, u32 stride_blocks,
			  struct record_writer *writer)
{
	for (u32 i = 0; i < share->nr_spans; i++)
		record_put_u32(writer, share->spans[i].start / stride_blocks);
}

void share_decode_strides(struct share *share, u32 stride_blocks, struct record_reader *reader)
{
	while (share_lacks(share) && !reader->overrun)
		share_append_stride(share, record_get_u32(reader), stride_blocks);
}

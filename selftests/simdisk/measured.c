// SPDX-License-Identifier: GPL-2.0
/* A real drive's tracks and seek curve, from a file that selftests/drives/convert has written. */
#include <linux/kernel_read_file.h>

#include "simdisk.h"

#define MAGIC "simdisk"
#define VERSION 1
/* The measurements do not say how far these drives read ahead. */
#define READ_AHEAD_REVOLUTIONS 2

/* The file is in the machine's byte order: this, then the seeks, then the tracks. Both ascend. */
struct header {
	char magic[sizeof(MAGIC)];
	u32 version;
	u32 revolution_ns, head_switch_ns;
	u32 seeks, tracks;
	u32 reserved;
};

struct seek {
	u32 cylinders, ns;
};

struct track {
	u64 spiral_ns;
	u32 first_sector, cylinder;
	u16 head;
	u16 sectors, slots; /* without its spares, and with them */
	u16 reserved;
};

static const struct seek *seeks_of(const struct header *header)
{
	return (const void *)(header + 1);
}

static const struct track *tracks_of(const struct header *header)
{
	return (const void *)(seeks_of(header) + header->seeks);
}

/* The last track that starts no later than @sector and than @spiral_ns. */
static const struct track *find_track(const struct header *header, u64 sector, u64 spiral_ns)
{
	const struct track *tracks = tracks_of(header);
	u32 low = 0, high = header->tracks;

	while (high - low > 1) {
		u32 middle = low + (high - low) / 2;

		if (tracks[middle].first_sector <= sector && tracks[middle].spiral_ns <= spiral_ns)
			low = middle;
		else
			high = middle;
	}
	return &tracks[low];
}

static u64 locate(const struct simdisk_geometry *geometry, u64 byte, bool end)
{
	u64 sector = byte >> SECTOR_SHIFT;
	const struct track *track = find_track(geometry->data, sector - end, U64_MAX);

	return track->spiral_ns +
	       (sector - track->first_sector) * geometry->revolution_ns / track->slots;
}

static u64 seek_ns(const struct simdisk_geometry *geometry, u64 from_ns, u64 to_ns)
{
	const struct header *header = geometry->data;
	const struct track *from = find_track(header, U64_MAX, from_ns);
	const struct track *to = find_track(header, U64_MAX, to_ns);
	const struct seek *seek = seeks_of(header), *last = seek + header->seeks - 1;
	s64 cylinders = abs((s64)to->cylinder - from->cylinder);

	if (!cylinders)
		return to->head == from->head ? 0 : header->head_switch_ns;
	while (seek + 1 < last && seek[1].cylinders < cylinders)
		seek++;
	return seek->ns + ((s64)seek[1].ns - seek->ns) * (cylinders - seek->cylinders) /
				  (seek[1].cylinders - seek->cylinders);
}

/* Enough that nothing above leaves the file or divides by zero. */
static bool is_sound(const struct header *header, size_t bytes)
{
	u32 i;

	if (header->seeks < 2 || !header->tracks || !header->revolution_ns ||
	    bytes != sizeof(*header) + (u64)header->seeks * sizeof(struct seek) +
			     (u64)header->tracks * sizeof(struct track))
		return false;
	for (i = 1; i < header->seeks; i++)
		if (seeks_of(header)[i].cylinders <= seeks_of(header)[i - 1].cylinders)
			return false;
	for (i = 0; i < header->tracks; i++)
		if (!tracks_of(header)[i].slots)
			return false;
	return true;
}

int simdisk_measured_load(struct simdisk_geometry *geometry, const char *path)
{
	const struct header *header;
	const struct track *last;
	ssize_t bytes;

	bytes = kernel_read_file_from_path(path, 0, &geometry->data, INT_MAX, NULL,
					   READING_FIRMWARE);
	if (bytes < 0)
		return bytes;
	header = geometry->data;
	if (bytes < sizeof(*header) || memcmp(header->magic, MAGIC, sizeof(MAGIC)))
		return -EINVAL;
	if (header->version != VERSION) {
		pr_err("simdisk: %s has format version %u, not %d\n", path, header->version,
		       VERSION);
		return -EINVAL;
	}
	if (!is_sound(header, bytes))
		return -EINVAL;
	last = &tracks_of(header)[header->tracks - 1];
	geometry->arms = 1;
	geometry->arm_bytes = ((u64)last->first_sector + last->sectors) << SECTOR_SHIFT;
	geometry->revolution_ns = header->revolution_ns;
	geometry->read_ahead_ns = READ_AHEAD_REVOLUTIONS * header->revolution_ns;
	geometry->locate = locate;
	geometry->seek_ns = seek_ns;
	return 0;
}

/* SPDX-License-Identifier: GPL-2.0 */
/* The record at the start of each disk that says whose it is. */
#ifndef STORE_LABEL_H
#define STORE_LABEL_H

#include <uuid/uuid.h>

#include "model/profile.h"
#include "model/redundancy.h"
#include "model/striping.h"
#include "disk/device.h"
#include "store/roster.h"

/* Each copy is a label and a roster. */
#define LABEL_COPIES 2
#define LABEL_BYTES (12 * KIB)

/* Format 1 has a directory of slots and whole strides. Format 2 has a journal, and packs. */
#define LATEST_FORMAT 2
#define HOW_TO_UPGRADE "this array has format 1; 'exedra upgrade' converts it in place"

/* The directory of format 1 follows the labels, and strides follow that. */
#define DIRECTORY_OFFSET MIB
#define SLOT_BYTES (4 * KIB)
#define MAX_SLOTS 131072

/* In place of a disk's number, in the label of one that has no bay yet. */
#define SPARE_INDEX NO_DISK

/* The same on every disk. Its disks and its redundancy are those at formatting; the roster has today's. */
struct array_settings {
	uuid_t uuid;
	struct geometry geometry;
	struct striping striping;
	u32 slots;
	struct redundancy redundancy;
	u32 format; /* the version of the label */
};

struct label {
	struct array_settings array;
	uuid_t uuid;
	u32 index;
	u32 first_stride, end_stride; /* counted from the start of the device */
	struct profile profile;
};

enum label_found { LABEL_VALID, LABEL_ABSENT, LABEL_UNUSABLE };

static inline u64 stride_bytes(const struct array_settings *array)
{
	return array->geometry.stride_blocks * BLOCK_BYTES;
}

/* The bounds of what titles and the journal may take of a disk. */
static inline u64 label_first_block(const struct label *label)
{
	return (u64)label->first_stride * label->array.geometry.stride_blocks;
}

static inline u64 label_end_block(const struct label *label)
{
	return (u64)label->end_stride * label->array.geometry.stride_blocks;
}

static inline bool label_holds(const struct label *label, const struct share *share)
{
	return share_is_within(share, label_first_block(label), label_end_block(label));
}

static inline u64 label_offset(int copy)
{
	return copy * 512 * KIB;
}

void label_encode(const struct label *label, struct record_writer *writer);
int label_decode(struct label *label, const void *data, size_t length);
/* Takes the newest sound one of all the copies, which lie end to end in @data. */
enum label_found label_choose(const u8 *data, struct label *label, struct roster *roster);
enum label_found label_read(const struct device *device, struct label *label,
			    struct roster *roster);
int label_write(const struct device *device, const struct label *label,
		const struct roster *roster);
/* Whether it agrees with @array in all that places and sizes what is read and written. */
bool label_is_of_array(const struct label *label, const struct array_settings *array);
bool label_has_magic(const u8 *copy);
bool label_is_present(const struct device *device);
/* Opens a disk that is to get a label. Unless forced, it must hold nothing. Writes nothing. */
int label_open_blank(struct device *device, const char *path, bool force);
/* Whether every copy is sound. */
bool label_is_whole(const struct device *device);

#endif

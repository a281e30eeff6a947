// SPDX-License-Identifier: GPL-2.0
#include "base/error.h"
#include "store/directory.h"

static const struct record_type slot_type = { "directory slot", "EXEDRATL", 1 };

static int write_padded(const struct device *device, const void *data, size_t length, u64 offset)
{
	size_t padded = round_up(length, SLOT_BYTES);
	void *buffer = memcpy(allocate_aligned(padded), data, length);
	int err = device_write(device, buffer, padded, offset);

	free(buffer);
	return err;
}

static int write_slot(const struct device *device, u32 slot, const void *data, size_t length)
{
	return write_padded(device, data, length, DIRECTORY_OFFSET + slot * SLOT_BYTES) ?:
		       device_sync(device);
}

static void encode_slot(const struct store *store, const struct title_entry *entry,
			const struct share *share, size_t descriptor_bytes,
			struct record_writer *writer)
{
	record_begin(writer, &slot_type);
	record_put(writer, store->array.uuid, sizeof(uuid_t));
	record_put_u64(writer, entry->id);
	record_put_u64(writer, entry->added);
	record_put_string(writer, entry->name);
	record_put_string(writer, entry->striping.text);
	record_put_u32(writer, descriptor_bytes);
	record_put_array(writer, share->strides, share->nr_strides);
	record_end(writer);
}

/* The slot goes last, so that it never points to what is not there. */
static int write_copy(const struct store *store, u32 disk, const struct title_entry *entry,
		      const struct share *share, const struct record_writer *descriptor)
{
	const struct device *device = store_device(store, disk);
	u64 stride = stride_bytes(&store->array);
	struct record_writer slot;
	int err;

	if (!device)
		return -1;
	for (u32 i = 0; i < share->nr_strides; i++)
		if (write_padded(device, descriptor->data + i * stride,
				 MIN(stride, descriptor->length - i * stride),
				 share->strides[i] * stride))
			return -1;
	encode_slot(store, entry, share, descriptor->length, &slot);
	err = device_sync(device) ?: write_slot(device, entry->slot, slot.data, slot.length);
	free(slot.data);
	return err;
}

int directory_write(const struct store *store, u32 disk, const struct title_entry *entry,
		    const struct record_writer *descriptor)
{
	struct share share;
	int err = catalogue_descriptor_strides(store->db, entry->id, disk, &share);

	if (!err && share.nr_strides)
		err = write_copy(store, disk, entry, &share, descriptor);
	free(share.strides);
	return err;
}

int directory_erase(const struct store *store, u32 disk, const struct title_entry *entry)
{
	struct share share;
	int err = catalogue_descriptor_strides(store->db, entry->id, disk, &share);

	if (!err && share.nr_strides) {
		const struct device *device = store_device(store, disk);

		err = device ? write_slot(device, entry->slot, "", 1) : -1;
	}
	free(share.strides);
	return err;
}

// SPDX-License-Identifier: GPL-2.0
/* /dev/exedra. Arguments are checked and copied here, and trusted everywhere else. */
#include <linux/module.h>
#include <linux/nospec.h>
#include <linux/poll.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "disk.h"
#include "stream.h"

#define MAX_ARGUMENT_BYTES 4096
#define READ_FLAGS \
	(EXEDRA_READ_MIRRORED | EXEDRA_READ_URGENT | EXEDRA_READ_FAIL_FAST | \
	 EXEDRA_READ_REBUILDABLE)

struct header {
	u32 size;
	u32 flags;
};

union arguments {
	struct header header;
	struct exedra_setup setup;
	struct exedra_disk_add disk_add;
	struct exedra_disk_stats disk_stats;
	struct exedra_disk_id disk_id;
	struct exedra_disk_group disk_group;
	struct exedra_stream_id stream_id;
	struct exedra_push push;
	struct exedra_events events;
	struct exedra_release release;
	struct exedra_hasten hasten;
};

/* NULL until EXEDRA_SETUP has succeeded. */
static struct exedra_array *array_of(struct file *file)
{
	/* Pairs with the cmpxchg() in setup(). */
	return smp_load_acquire(&file->private_data);
}

static int setup(struct file *file, union arguments *arguments)
{
	struct exedra_setup *args = &arguments->setup;
	struct exedra_array *array;

	if (args->reserved || args->round_ns < EXEDRA_MIN_ROUND_NS ||
	    args->round_ns > EXEDRA_MAX_ROUND_NS || !is_power_of_2(args->block_bytes) ||
	    args->block_bytes < EXEDRA_MIN_BLOCK_BYTES ||
	    args->block_bytes > EXEDRA_MAX_BLOCK_BYTES || !args->pool_blocks ||
	    args->pool_blocks > EXEDRA_MAX_POOL_BLOCKS)
		return -EINVAL;
	if (array_of(file))
		return -EBUSY;
	array = exedra_array_create(args);
	if (IS_ERR(array))
		return PTR_ERR(array);
	if (cmpxchg(&file->private_data, NULL, array)) {
		exedra_array_destroy(array);
		return -EBUSY;
	}
	args->epoch_ns = array->epoch_ns;
	args->map_bytes = (u64)array->pool.nr_pages << PAGE_SHIFT;
	args->chain_offset = (u64)exedra_pool_data_pages(&array->pool) << PAGE_SHIFT;
	args->abi_version = EXEDRA_ABI_VERSION;
	return 0;
}

static int disk_add(struct file *file, union arguments *arguments)
{
	struct exedra_disk_add *args = &arguments->disk_add;

	if (args->reserved || !args->bytes_per_s || args->access_ns > NSEC_PER_SEC)
		return -EINVAL;
	return exedra_disk_add(array_of(file), args);
}

static struct exedra_disk *find_disk(struct exedra_array *array, u32 index)
{
	lockdep_assert_held(&array->lock);
	if (index >= EXEDRA_MAX_DISKS)
		return NULL;
	return array->disks[array_index_nospec(index, EXEDRA_MAX_DISKS)];
}

static int disk_stats(struct file *file, union arguments *arguments)
{
	struct exedra_disk_stats *args = &arguments->disk_stats;
	struct exedra_array *array = array_of(file);
	struct exedra_disk *disk;
	u32 size = args->size;

	mutex_lock(&array->lock);
	disk = find_disk(array, args->disk);
	if (disk) {
		*args = disk->stats;
		args->size = size;
		args->disk = disk->index;
		if (READ_ONCE(disk->lane->scheduled))
			args->state |= EXEDRA_DISK_SCHEDULED;
		if (disk->trust != EXEDRA_TRUSTED)
			args->state |= EXEDRA_DISK_BYPASSED;
		if (disk->trust == EXEDRA_STANDING_BY)
			args->state |= EXEDRA_DISK_STANDING_BY;
	}
	mutex_unlock(&array->lock);
	return disk ? 0 : -ENODEV;
}

/* Returns the disk with the array locked, or an error with it unlocked. */
static struct exedra_disk *lock_disk(struct exedra_array *array, const struct exedra_disk_id *args)
{
	struct exedra_disk *disk;

	if (args->reserved)
		return ERR_PTR(-EINVAL);
	mutex_lock(&array->lock);
	disk = find_disk(array, args->disk);
	if (!disk)
		mutex_unlock(&array->lock);
	return disk ?: ERR_PTR(-ENODEV);
}

static int set_trust(struct file *file, const struct exedra_disk_id *args, enum exedra_trust trust)
{
	struct exedra_array *array = array_of(file);
	struct exedra_disk *disk = lock_disk(array, args);

	if (IS_ERR(disk))
		return PTR_ERR(disk);
	exedra_failover_set_trust(disk, trust);
	mutex_unlock(&array->lock);
	return 0;
}

static int bypass_disk(struct file *file, union arguments *arguments)
{
	return set_trust(file, &arguments->disk_id, EXEDRA_BYPASSED);
}

static int stand_by(struct file *file, union arguments *arguments)
{
	return set_trust(file, &arguments->disk_id, EXEDRA_STANDING_BY);
}

static int restore_disk(struct file *file, union arguments *arguments)
{
	return set_trust(file, &arguments->disk_id, EXEDRA_TRUSTED);
}

static int group_disk(struct file *file, union arguments *arguments)
{
	struct exedra_disk_group *args = &arguments->disk_group;
	struct exedra_array *array = array_of(file);
	struct exedra_disk *disk;

	if (args->reserved)
		return -EINVAL;
	mutex_lock(&array->lock);
	disk = find_disk(array, args->disk);
	if (disk) {
		disk->group = args->group;
		disk->losses = args->losses;
	}
	mutex_unlock(&array->lock);
	return disk ? 0 : -ENODEV;
}

static int unprotect(struct file *file, union arguments *arguments)
{
	WRITE_ONCE(array_of(file)->pool.unprotected, true);
	return 0;
}

static int remove_disk(struct file *file, union arguments *arguments)
{
	struct exedra_array *array = array_of(file);
	struct exedra_disk *disk = lock_disk(array, &arguments->disk_id);
	int err;

	if (IS_ERR(disk))
		return PTR_ERR(disk);
	err = exedra_disk_detach(disk);
	mutex_unlock(&array->lock);
	if (!err)
		exedra_disk_destroy(disk);
	return err;
}

static int open_stream(struct file *file, union arguments *arguments)
{
	struct exedra_stream_id *args = &arguments->stream_id;
	struct exedra_array *array = array_of(file);
	int err;

	if (args->reserved)
		return -EINVAL;
	mutex_lock(&array->lock);
	err = exedra_stream_open(array, &args->stream);
	mutex_unlock(&array->lock);
	return err;
}

static int close_stream(struct file *file, union arguments *arguments)
{
	struct exedra_stream_id *args = &arguments->stream_id;
	struct exedra_array *array = array_of(file);
	struct exedra_stream *stream;

	if (args->reserved)
		return -EINVAL;
	mutex_lock(&array->lock);
	stream = xa_load(&array->streams, args->stream);
	if (stream)
		exedra_stream_close(array, stream);
	mutex_unlock(&array->lock);
	return stream ? 0 : -ENOENT;
}

static int check_extent(struct exedra_array *array, u32 index, u64 sector, u32 blocks)
{
	u64 sectors = (u64)blocks << (array->pool.block_shift - SECTOR_SHIFT);
	struct exedra_disk *disk = find_disk(array, index);
	u64 end;

	if (!disk)
		return -ENODEV;
	if (!IS_ALIGNED(sector, bdev_logical_block_size(disk->bdev) >> SECTOR_SHIFT))
		return -EINVAL;
	if (check_add_overflow(sector, sectors, &end) || end > disk->sectors)
		return -ERANGE;
	return 0;
}

static int check_read(struct exedra_array *array, const struct exedra_read *read)
{
	bool mirrored = read->flags & EXEDRA_READ_MIRRORED;

	if (read->flags & ~READ_FLAGS || !read->blocks ||
	    (mirrored && read->flags & EXEDRA_READ_REBUILDABLE))
		return -EINVAL;
	if (mirrored ? read->mirror_disk == read->disk : read->mirror_disk || read->mirror_sector)
		return -EINVAL;
	if (read->blocks > array->pool.blocks ||
	    read->blocks > EXEDRA_MAX_READ_BYTES >> array->pool.block_shift ||
	    (!(read->flags & EXEDRA_READ_URGENT) &&
	     read->round > exedra_clock_round(array) + EXEDRA_MAX_ROUNDS_AHEAD))
		return -ERANGE;
	return check_extent(array, read->disk, read->sector, read->blocks) ?:
		       mirrored ?
		       check_extent(array, read->mirror_disk, read->mirror_sector, read->blocks) :
		       0;
}

static int push(struct file *file, union arguments *arguments)
{
	struct exedra_push *args = &arguments->push;
	struct exedra_array *array = array_of(file);
	struct exedra_stream *stream;
	struct exedra_read *reads;
	int err;
	u32 i;

	if (!args->count || args->count > EXEDRA_MAX_BATCH)
		return -EINVAL;
	reads = vmemdup_user(u64_to_user_ptr(args->reads), args->count * sizeof(*reads));
	if (IS_ERR(reads))
		return PTR_ERR(reads);

	mutex_lock(&array->lock);
	stream = xa_load(&array->streams, args->stream);
	err = stream ? 0 : -ENOENT;
	for (i = 0; i < args->count && !err; i++)
		err = check_read(array, &reads[i]);
	if (!err)
		err = exedra_stream_push(array, stream, reads, args->count);
	mutex_unlock(&array->lock);
	kvfree(reads);
	return err;
}

static int events(struct file *file, union arguments *arguments)
{
	struct exedra_events *args = &arguments->events;
	void __user *to = u64_to_user_ptr(args->events);
	struct exedra_event *batch;
	int err = 0;

	if (!args->capacity || args->capacity > EXEDRA_MAX_BATCH)
		return -EINVAL;
	/* A bad address is found before any event is taken off the queue. */
	if (clear_user(to, args->capacity * sizeof(*batch)))
		return -EFAULT;
	batch = kvmalloc_array(args->capacity, sizeof(*batch), GFP_KERNEL);
	if (!batch)
		return -ENOMEM;
	args->count = exedra_events_collect(array_of(file), batch, args->capacity, &args->round);
	if (copy_to_user(to, batch, args->count * sizeof(*batch)))
		err = -EFAULT;
	kvfree(batch);
	return err;
}

static int release_blocks(struct file *file, union arguments *arguments)
{
	struct exedra_release *args = &arguments->release;
	struct exedra_array *array = array_of(file);
	struct exedra_stream *stream;
	int err;

	if (!args->blocks)
		return -EINVAL;
	mutex_lock(&array->lock);
	stream = xa_load(&array->streams, args->stream);
	err = stream ? exedra_stream_release(array, stream, args->cookie, args->blocks) : -ENOENT;
	mutex_unlock(&array->lock);
	return err;
}

static int hasten(struct file *file, union arguments *arguments)
{
	struct exedra_hasten *args = &arguments->hasten;
	struct exedra_array *array = array_of(file);
	struct exedra_stream *stream;
	int err;

	if (args->read_flags & ~EXEDRA_READ_URGENT)
		return -EINVAL;
	mutex_lock(&array->lock);
	stream = xa_load(&array->streams, args->stream);
	err = stream ? exedra_stream_hasten(array, stream, args) : -ENOENT;
	mutex_unlock(&array->lock);
	return err;
}

static const struct command {
	int (*run)(struct file *file, union arguments *arguments);
	u32 size;
	bool answers;
} commands[] = {
	[_IOC_NR(EXEDRA_SETUP)] = { setup, sizeof(struct exedra_setup), true },
	[_IOC_NR(EXEDRA_DISK_ADD)] = { disk_add, sizeof(struct exedra_disk_add), true },
	[_IOC_NR(EXEDRA_DISK_STATS)] = { disk_stats, sizeof(struct exedra_disk_stats), true },
	[_IOC_NR(EXEDRA_STREAM_OPEN)] = { open_stream, sizeof(struct exedra_stream_id), true },
	[_IOC_NR(EXEDRA_STREAM_CLOSE)] = { close_stream, sizeof(struct exedra_stream_id), false },
	[_IOC_NR(EXEDRA_PUSH)] = { push, sizeof(struct exedra_push), false },
	[_IOC_NR(EXEDRA_EVENTS)] = { events, sizeof(struct exedra_events), true },
	[_IOC_NR(EXEDRA_RELEASE)] = { release_blocks, sizeof(struct exedra_release), false },
	[_IOC_NR(EXEDRA_DISK_BYPASS)] = { bypass_disk, sizeof(struct exedra_disk_id), false },
	[_IOC_NR(EXEDRA_DISK_RESTORE)] = { restore_disk, sizeof(struct exedra_disk_id), false },
	[_IOC_NR(EXEDRA_DISK_REMOVE)] = { remove_disk, sizeof(struct exedra_disk_id), false },
	[_IOC_NR(EXEDRA_HASTEN)] = { hasten, sizeof(struct exedra_hasten), false },
	[_IOC_NR(EXEDRA_DISK_STAND_BY)] = { stand_by, sizeof(struct exedra_disk_id), false },
	[_IOC_NR(EXEDRA_DISK_GROUP)] = { group_disk, sizeof(struct exedra_disk_group), false },
	[_IOC_NR(EXEDRA_UNPROTECT)] = { unprotect, sizeof(struct exedra_unprotect), false },
};

static long exedra_ioctl(struct file *file, unsigned int number, unsigned long address)
{
	struct header __user *user = (struct header __user *)address;
	const struct command *command;
	union arguments args;
	u32 size;
	int err;

	if (number != _IO(EXEDRA_IOCTL_TYPE, _IOC_NR(number)) ||
	    _IOC_NR(number) >= ARRAY_SIZE(commands))
		return -ENOTTY;
	command = &commands[array_index_nospec(_IOC_NR(number), ARRAY_SIZE(commands))];

	if (get_user(size, &user->size))
		return -EFAULT;
	if (size < command->size)
		return -EINVAL;
	if (size > MAX_ARGUMENT_BYTES)
		return -E2BIG;
	err = copy_struct_from_user(&args, command->size, user, size);
	if (err)
		return err;
	if (args.header.flags)
		return -EINVAL;
	if (number != EXEDRA_SETUP && !array_of(file))
		return -ENXIO;
	/* An answer that cannot be delivered is found out before anything is done. */
	if (command->answers && copy_to_user(user, &args, command->size))
		return -EFAULT;

	err = command->run(file, &args);
	if (!err && command->answers && copy_to_user(user, &args, command->size))
		return -EFAULT;
	return err;
}

static int exedra_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct exedra_array *array = array_of(file);

	return array ? exedra_pool_mmap(&array->pool, vma) : -ENXIO;
}

static __poll_t exedra_poll(struct file *file, poll_table *table)
{
	struct exedra_array *array = array_of(file);

	if (!array)
		return EPOLLERR;
	poll_wait(file, &array->wait, table);
	return exedra_events_pending(array) ? EPOLLIN | EPOLLRDNORM : 0;
}

static int exedra_open(struct inode *inode, struct file *file)
{
	file->private_data = NULL;
	return nonseekable_open(inode, file);
}

static int exedra_release(struct inode *inode, struct file *file)
{
	if (file->private_data)
		exedra_array_destroy(file->private_data);
	return 0;
}

const struct file_operations exedra_fops = {
	.owner = THIS_MODULE,
	.open = exedra_open,
	.release = exedra_release,
	.unlocked_ioctl = exedra_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
	.mmap = exedra_mmap,
	.poll = exedra_poll,
};

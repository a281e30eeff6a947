/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The interface of /dev/exedra. Documentation/abi.md gives the errors.
 *
 * Every argument starts with its own size and a word of flags. A structure
 * grows only at its end: the module accepts a longer one if the part that it
 * does not know is zero. Reserved fields and unknown flags must be zero.
 */
#ifndef _UAPI_EXEDRA_H
#define _UAPI_EXEDRA_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define EXEDRA_ABI_VERSION 1

#define EXEDRA_MIN_ROUND_NS 10000000ULL
#define EXEDRA_MAX_ROUND_NS 60000000000ULL
#define EXEDRA_MIN_BLOCK_BYTES 4096U
#define EXEDRA_MAX_BLOCK_BYTES (1U << 20)
#define EXEDRA_MAX_POOL_BLOCKS (1U << 26)
#define EXEDRA_MAX_DISKS 256
#define EXEDRA_MAX_STREAMS 65536
#define EXEDRA_MAX_READS (1U << 20) /* pushed and not yet released, in one array */
#define EXEDRA_MAX_READ_BYTES (1U << 30)
#define EXEDRA_MAX_BATCH 256 /* reads or events in one call */
#define EXEDRA_MAX_ROUNDS_AHEAD 65536
#define EXEDRA_MAX_STUCK_READS 8 /* whose blocks a disk that hangs can keep from the pool */

/* Ends a chain of blocks. */
#define EXEDRA_NO_BLOCK 0xffffffffU

/**
 * struct exedra_setup - make the array's pool, and start its clock
 * @size: sizeof(struct exedra_setup)
 * @flags: none yet
 * @round_ns: the length of a round
 * @block_bytes: a power of two, whatever the size of a page
 * @pool_blocks: how many blocks to pin
 * @epoch_ns: out: CLOCK_MONOTONIC at the start of round 0
 * @map_bytes: out: the length to map. Block n lies at n * @block_bytes.
 * @chain_offset: out: where the mapping has a __u32 for each block, which
 *	names the next block of the same read
 * @abi_version: out: the module's EXEDRA_ABI_VERSION
 * @reserved: zero
 */
struct exedra_setup {
	__u32 size;
	__u32 flags;
	__u64 round_ns;
	__u32 block_bytes;
	__u32 pool_blocks;
	__u64 epoch_ns;
	__u64 map_bytes;
	__u64 chain_offset;
	__u32 abi_version;
	__u32 reserved;
};

/**
 * struct exedra_disk_add - hand a disk to the array
 * @size: sizeof(struct exedra_disk_add)
 * @flags: none yet
 * @fd: a block device, open for reading
 * @access_ns: what a seek and the rotation after it typically take
 * @bytes_per_s: the slowest zone's rate. With @access_ns, it tells the
 *	scheduler whether another program's request ends before the next sweep.
 * @disk: out: the number by which reads name the disk
 * @reserved: zero
 */
struct exedra_disk_add {
	__u32 size;
	__u32 flags;
	__s32 fd;
	__u32 access_ns;
	__u64 bytes_per_s;
	__u32 disk;
	__u32 reserved;
};

/* The disk's I/O scheduler is "exedra". Without it, sweeps have no priority. */
#define EXEDRA_DISK_SCHEDULED (1U << 0)
/* Reads go to their other copy, if they have one: see EXEDRA_DISK_BYPASS. */
#define EXEDRA_DISK_BYPASSED (1U << 1)
/* It is bypassed, but takes the reads of another disk that falls behind: see EXEDRA_DISK_STAND_BY. */
#define EXEDRA_DISK_STANDING_BY (1U << 2)

/**
 * struct exedra_disk_stats - what a disk has done for the array
 * @size: sizeof(struct exedra_disk_stats)
 * @flags: none yet
 * @disk: which
 * @state: out: EXEDRA_DISK_*
 * @sweeps: out: sweeps finished
 * @overruns: out: those that ended after their round
 * @busy_ns: out: their total length
 * @bytes: out: read without error
 * @errors: out: reads that failed
 */
struct exedra_disk_stats {
	__u32 size;
	__u32 flags;
	__u32 disk;
	__u32 state;
	__u64 sweeps;
	__u64 overruns;
	__u64 busy_ns;
	__u64 bytes;
	__u64 errors;
};

/**
 * struct exedra_disk_id - bypass a disk, have it stand by, restore it, or take it out of the array
 * @size: sizeof(struct exedra_disk_id)
 * @flags: none yet
 * @disk: which. The number of a removed disk is given out again.
 * @reserved: zero
 */
struct exedra_disk_id {
	__u32 size;
	__u32 flags;
	__u32 disk;
	__u32 reserved;
};

/**
 * struct exedra_disk_group - say which disks stand in for each other, as with parity
 * @size: sizeof(struct exedra_disk_group)
 * @flags: none yet
 * @disk: which
 * @group: any number that those disks share, or zero for none, as a new disk has
 * @losses: if the disk falls behind with rebuildable reads, it is bypassed only
 *	while fewer than so many others of its group are
 * @reserved: zero
 */
struct exedra_disk_group {
	__u32 size;
	__u32 flags;
	__u32 disk;
	__u32 group;
	__u32 losses;
	__u32 reserved;
};

/**
 * struct exedra_unprotect - let the pool's blocks, but not the chain table, be mapped for writing
 * @size: sizeof(struct exedra_unprotect)
 * @flags: none yet
 */
struct exedra_unprotect {
	__u32 size;
	__u32 flags;
};

/**
 * struct exedra_stream_id - open or close a stream
 * @size: sizeof(struct exedra_stream_id)
 * @flags: none yet
 * @stream: out when opening, in when closing; never zero
 * @reserved: zero
 */
struct exedra_stream_id {
	__u32 size;
	__u32 flags;
	__u32 stream;
	__u32 reserved;
};

/* The same data lies at mirror_disk and mirror_sector. */
#define EXEDRA_READ_MIRRORED (1U << 0)
/* Read it now, even in the middle of a sweep. Its round is ignored. */
#define EXEDRA_READ_URGENT (1U << 1)
/* The disk's driver is not to retry it. A read whose other copy is on a sound disk has this anyway. */
#define EXEDRA_READ_FAIL_FAST (1U << 2)
/*
 * The client can make the data of other reads. When its disk is bypassed, the read ends at once with
 * -ETIMEDOUT. It does not go with EXEDRA_READ_MIRRORED.
 */
#define EXEDRA_READ_REBUILDABLE (1U << 3)

/**
 * struct exedra_read - one extent of one disk, to be read in one round
 * @cookie: the caller's name for the read, returned in its event
 * @round: when. A round that has begun means the disk's next sweep.
 * @sector: where, in units of 512 bytes from the start of the device
 * @disk: on which disk
 * @blocks: how much
 * @flags: EXEDRA_READ_*
 * @mirror_disk: another disk, which is read if the first fails; otherwise zero
 * @mirror_sector: where on that; otherwise zero
 */
struct exedra_read {
	__u64 cookie;
	__u64 round;
	__u64 sector;
	__u32 disk;
	__u32 blocks;
	__u32 flags;
	__u32 mirror_disk;
	__u64 mirror_sector;
};

/**
 * struct exedra_push - add reads to a stream: all of them, or none
 * @size: sizeof(struct exedra_push)
 * @flags: none yet
 * @stream: which
 * @count: how many reads
 * @reads: the address of an array of struct exedra_read, in any order
 */
struct exedra_push {
	__u32 size;
	__u32 flags;
	__u32 stream;
	__u32 count;
	__u64 reads;
};

/* One copy gave an error, and this is the other's result. */
#define EXEDRA_EVENT_RETRIED (1U << 0)

/**
 * struct exedra_event - a read has ended
 * @cookie: from the read
 * @done_ns: CLOCK_MONOTONIC when it ended
 * @stream: whose it is
 * @status: zero, or a negative errno. A failed read holds no blocks.
 * @first_block: the head of the chain that holds the data
 * @blocks: the length of that chain
 * @disk: the disk that answered
 * @flags: EXEDRA_EVENT_*
 */
struct exedra_event {
	__u64 cookie;
	__u64 done_ns;
	__u32 stream;
	__s32 status;
	__u32 first_block;
	__u32 blocks;
	__u32 disk;
	__u32 flags;
};

/**
 * struct exedra_events - collect events, without waiting
 * @size: sizeof(struct exedra_events)
 * @flags: none yet
 * @events: the address of an array of struct exedra_event
 * @capacity: its length
 * @count: out: how many were filled
 * @round: out: the current round
 */
struct exedra_events {
	__u32 size;
	__u32 flags;
	__u64 events;
	__u32 capacity;
	__u32 count;
	__u64 round;
};

/**
 * struct exedra_release - give back blocks from the head of a read's chain
 * @size: sizeof(struct exedra_release)
 * @flags: none yet
 * @stream: whose
 * @blocks: how many. The read is forgotten with its last one.
 * @cookie: a read whose event has been collected
 */
struct exedra_release {
	__u32 size;
	__u32 flags;
	__u32 stream;
	__u32 blocks;
	__u64 cookie;
};

/**
 * struct exedra_hasten - bring a read forward, unless its round has begun
 * @size: sizeof(struct exedra_hasten)
 * @flags: none yet
 * @stream: whose
 * @read_flags: EXEDRA_READ_URGENT, or zero
 * @cookie: which
 * @round: when. One that is later than the read's own changes nothing.
 */
struct exedra_hasten {
	__u32 size;
	__u32 flags;
	__u32 stream;
	__u32 read_flags;
	__u64 cookie;
	__u64 round;
};

/* The numbers hold no size, so that they stay the same as structures grow. */
#define EXEDRA_IOCTL_TYPE 0xED
#define EXEDRA_SETUP _IO(EXEDRA_IOCTL_TYPE, 0)
#define EXEDRA_DISK_ADD _IO(EXEDRA_IOCTL_TYPE, 1)
#define EXEDRA_DISK_STATS _IO(EXEDRA_IOCTL_TYPE, 2)
#define EXEDRA_STREAM_OPEN _IO(EXEDRA_IOCTL_TYPE, 3)
#define EXEDRA_STREAM_CLOSE _IO(EXEDRA_IOCTL_TYPE, 4)
#define EXEDRA_PUSH _IO(EXEDRA_IOCTL_TYPE, 5)
#define EXEDRA_EVENTS _IO(EXEDRA_IOCTL_TYPE, 6)
#define EXEDRA_RELEASE _IO(EXEDRA_IOCTL_TYPE, 7)
#define EXEDRA_DISK_BYPASS _IO(EXEDRA_IOCTL_TYPE, 8)
#define EXEDRA_DISK_RESTORE _IO(EXEDRA_IOCTL_TYPE, 9)
#define EXEDRA_DISK_REMOVE _IO(EXEDRA_IOCTL_TYPE, 10)
#define EXEDRA_HASTEN _IO(EXEDRA_IOCTL_TYPE, 11)
#define EXEDRA_DISK_STAND_BY _IO(EXEDRA_IOCTL_TYPE, 12)
#define EXEDRA_DISK_GROUP _IO(EXEDRA_IOCTL_TYPE, 13)
#define EXEDRA_UNPROTECT _IO(EXEDRA_IOCTL_TYPE, 14)

#endif

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Races between the scheduler and the rest of the kernel, on two processors.
# vm: --cpus 2 --disks 1:nearline
# thorough kernels: 6.1 6.12 newest
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

# Prints the name of a new disk with several hardware queues.
scsi_disk() {
	local name

	modprobe -a sd_mod
	modprobe scsi_debug dev_size_mb=64 submit_queues=2 ndelay=300000 lbpu=1 "$@"
	eventually scsi_disk_name
	name=$(scsi_disk_name)
	echo exedra >"/sys/block/$name/queue/scheduler"
	echo "$name"
}

clean_up() {
	! mountpoint -q mnt || umount mnt
	[ ! -d /sys/module/scsi_debug ] || eventually rmmod scsi_debug
}

test_switching_schedulers_under_verify_and_a_stream() {
	rmmod simdisk
	insmod /run/bin/simdisk.ko disks=nearline hw_queues=2
	modprobe bfq
	printf ',32M\n,1G\n' | sfdisk -q /dev/simdisk0
	exedra format --model nearline /dev/simdisk0p2
	head -c 8000000 /dev/urandom >film
	exedra add --rate 1M film
	start_daemon
	churn simdisk0 &
	curl -fsS -o got "$URL/media/film" &
	verify /dev/simdisk0p1 2
	wait $!
	cmp got film
	stop_daemon
	verify /dev/simdisk0p1 1
	touch "done"
	wait
}

test_removing_a_disk_under_load() {
	local disk

	thorough
	disk=$(scsi_disk)
	exedra format --model cheetah --force "/dev/$disk"
	add_zeroes title 500000 30
	start_daemon
	viewers --count 4 title >seen &
	neighbours "/dev/$disk" 60 --readonly >/dev/null 2>&1 &
	eventually sh -c "[ \$(cat /sys/block/$disk/queue/iosched/dispatched_background) -gt 100 ]"
	eventually status_holds '.disks[0].sweeps > 0'
	echo 1 >"/sys/block/$disk/device/delete"
	wait $! || true
	eventually status_holds '.streams_active == 0 and .streams_failed == 4'
	stop_daemon
}

test_a_mirror_carries_on_when_a_disk_vanishes() {
	modprobe -a sd_mod
	modprobe scsi_debug dev_size_mb=32 add_host=2 per_host_store=1
	eventually test -b /dev/sda -a -b /dev/sdb
	exedra format --model cheetah --force --redundancy mirror /dev/sd[ab]
	head -c 8000000 /dev/urandom >film
	exedra add --rate 1M film
	start_daemon
	curl -fsS -o got "$URL/media/film" &
	eventually status_holds '.disks[0].sweeps > 0'
	echo 1 >/sys/block/sda/device/delete
	wait $!
	cmp got film
	eventually disk_is 0 failed
	stop_daemon
}

test_rereading_partitions_under_load() {
	local disk

	disk=$(scsi_disk)
	printf ',24M\n,24M\n' | sfdisk -q "/dev/$disk"
	verify "/dev/$disk" 3 &
	while kill -0 $! 2>/dev/null; do
		blockdev --rereadpt "/dev/$disk"
		blkid -p "/dev/${disk}2" || true
	done
	wait $!
	grep -q '\[exedra\]' "/sys/block/$disk/queue/scheduler"
}

# holds_files CHECKER MKFS...
holds_files() {
	local disk

	disk=$(scsi_disk dev_size_mb=320)
	"${@:2}" "/dev/$disk"
	mkdir mnt
	mount -o discard "/dev/$disk" mnt
	verify "$PWD/mnt/file" 1 &
	cp -r "$ROOT/userspace" mnt/kept
	cp -r mnt/kept mnt/dropped
	sync
	rm -r mnt/dropped
	wait $!
	fstrim mnt
	umount mnt
	$1 "/dev/$disk"
	mount "/dev/$disk" mnt
	diff -r "$ROOT/userspace" mnt/kept
}

test_ext4() {
	holds_files 'e2fsck -fn' mkfs.ext4 -q
}

test_xfs() {
	thorough
	holds_files 'xfs_repair -n' mkfs.xfs -q
}

run_tests

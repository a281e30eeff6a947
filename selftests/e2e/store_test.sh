#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The commands that touch the disks.
# vm: --virtual-time --disks 3:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

clean_up() {
	local disk

	! mountpoint -q mnt || umount mnt
	for disk in /dev/simdisk?; do
		blkdiscard -f "$disk" 2>/dev/null
		blockdev --rereadpt "$disk"
	done
	rm -rf /var/lib/exedra
}

test_format_spares_a_file_system_unless_forced_and_a_mounted_one_always() {
	mkfs.ext4 -q /dev/simdisk1 16M
	refuses 'simdisk1 holds a file system.*ext4.*--force' exedra format --model cheetah /dev/simdisk?
	cmp -n 1048576 /dev/simdisk0 /dev/zero
	mkdir mnt
	mount /dev/simdisk1 mnt
	refuses 'simdisk1 is in use' exedra format --model cheetah --force /dev/simdisk?
	umount mnt
	exedra format --model cheetah --force /dev/simdisk?
	same "$(wipefs /dev/simdisk1)" ''
}

test_format_spares_a_partition_table_and_takes_partitions() {
	printf 'label: gpt\n,100M\n,100M\n' | sfdisk -q /dev/simdisk0
	refuses 'partition table \(gpt\)' exedra format --model cheetah /dev/simdisk0
	refuses 'share one drive' exedra format --model cheetah /dev/simdisk0p1 /dev/simdisk0p2
	exedra format --model cheetah /dev/simdisk0p2 /dev/simdisk1
	head -c 3000000 /dev/urandom >film
	exedra add --rate 1M film
	start_daemon
	curl -fsS "$URL/media/film" | cmp - film
	refuses 'in use' exedra format --model cheetah --force --state-dir other /dev/simdisk0
	stop_daemon
	exedra format --model cheetah --force /dev/simdisk0
	same "$(wipefs /dev/simdisk0)" ''
	[ ! -e /dev/simdisk0p1 ]
}

test_format_spares_an_array() {
	exedra format --model cheetah /dev/simdisk[01]
	refuses 'belongs to an Exedra array' exedra format --model cheetah --state-dir other /dev/simdisk0
	refuses 'has an array already' exedra format --model cheetah /dev/simdisk2
	start_daemon
	refuses 'in use' exedra format --model cheetah --force /dev/simdisk0
	refuses 'stop exedrad' exedra format --model cheetah --force /dev/simdisk2
	stop_daemon
	exedra format --model cheetah --force /dev/simdisk2
	[ -s /var/lib/exedra/catalogue.db.old1 ]
}

test_format_names_bad_arguments() {
	touch file
	refuses 'not a block device' exedra format --model cheetah file
	refuses 'No such file' exedra format --model cheetah absent
	refuses 'given twice' exedra format --model cheetah /dev/simdisk0 /dev/simdisk0
	refuses 'choose cheetah' exedra format --model cheetah --model floppy /dev/simdisk0
	refuses 'too small' exedra format --model cheetah --stride 1G /dev/simdisk0
	refuses "no array.*exedra format" exedra ls
}

test_titles_are_listed_described_and_removed() {
	new_array
	head -c 5000001 /dev/urandom >film
	exedra add --rate 1000000 film --name 'a film'
	refuses "title 'a film' already" exedra add --rate 1M film --name 'a film'
	holds "$(exedra ls --json)" 'map([.name, .bytes, .rounds]) == [["a film", 5000001, 6]]'
	holds "$(exedra info 'a film' --json)" '(.striping | startswith("equal:")) and (.disks | all(.bytes > 0))'
	exedra cat 'a film' | cmp - film
	refuses "no title 'other'" exedra rm 'a film' other
	exedra rm 'a film'
	refuses 'no title' exedra cat 'a film'
	all_free
}

test_one_bad_file_does_not_stop_the_rest() {
	new_array
	touch empty
	echo data >good
	refuses '2 of 4 files' exedra add --rate 1K empty /dev/null good absent
	refuses 'a name is' exedra add --rate 1K good --name a/../b
	refuses 'a name is' exedra add --rate 1K good --name $'\xff'
	same "$(exedra cat good)" data
}

test_a_title_that_does_not_fit_leaks_nothing() {
	new_array
	truncate -s 14G large
	refuses 'array is full' exedra add --rate 1M large
	truncate -s 200M fast
	refuses 'more disks, or an array with a --stride' exedra add --rate 50M fast
	all_free
}

test_a_killed_add_is_cleaned_up() {
	new_array
	truncate -s 1G large
	exedra add --rate 1M large &
	sleep 3
	holds "$(exedra status --json)" '.titles == 0 and .disks[0].free_bytes < .disks[0].bytes'
	kill -9 $!
	wait $! || true
	echo data >large
	exedra add --rate 1M large
	exedra rm large
	all_free
}

test_disks_are_found_by_label_and_a_missing_one_is_named() {
	exedra format --model cheetah /dev/simdisk[01]
	dd if=/dev/simdisk0 of=/dev/simdisk2 bs=1M count=1 oflag=direct status=none
	refuses 'have the same label' exedra status
	blkdiscard -f /dev/simdisk0
	holds "$(exedra status --json)" '.disks[0].device == "/dev/simdisk2"'
	dd if=/dev/zero of=/dev/simdisk1 bs=4K count=1 oflag=direct status=none
	exedra status
	blkdiscard -f /dev/simdisk1
	refuses 'no device has its label' exedra status
}

test_a_newer_catalogue_is_refused_by_name() {
	new_array
	sqlite3 /var/lib/exedra/catalogue.db 'PRAGMA user_version = 99'
	refuses 'catalogue has format version 99' exedra ls
}

preload
run_tests

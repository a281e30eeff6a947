#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The kernel's real drivers, each with its own limits on requests. Their timing means nothing here.
# vm: --disks 1:ahci,1:megaraid,1:usb
# thorough kernels: 6.1 6.12 newest
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

# disk_on DRIVER
disk_on() {
	local disk host

	for disk in /sys/block/sd?; do
		host=$(basename "$(realpath "$disk/device")")
		[ "$(<"/sys/class/scsi_host/host${host%%:*}/proc_name")" != "$1" ] ||
			{ [ -b "/dev/${disk##*/}" ] && [ -e "$disk/queue/scheduler" ] && echo "${disk##*/}" && return; }
	done
	return 1
}

test_a_mirror_over_ahci_megaraid_and_usb() {
	local driver disks=() queue

	for driver in ahci megaraid_sas usb-storage; do
		eventually disk_on $driver
		disks+=("/dev/$(disk_on $driver)")
	done
	exedra format --model nearline --stride 4M --redundancy mirror "${disks[@]}"
	head -c 24000000 /dev/urandom >film
	exedra add --rate 4000000 film
	start_daemon
	curl -fsS "$URL/media/film" | cmp - film
	status_holds '.disks | length == 3 and all(.state == "ok")'
	for driver in ahci megaraid_sas usb-storage; do
		queue=/sys/block/$(disk_on $driver)/queue
		note "$driver: $(<"$queue/iosched/dispatched_admitted") requests of up to $(<"$queue/max_sectors_kb") KiB," \
			"$(<"$queue/nr_requests") tags"
		[ "$(<"$queue/iosched/dispatched_admitted")" -ge 2 ]
	done
	stop_daemon
	holds "$(exedra scrub --json)" '.checked_bytes >= 24000000 and .repaired_blocks + .lost_blocks == 0'

	# What the USB disk held now comes from the copies on the others.
	echo 1 >"/sys/block/$(disk_on usb-storage)/device/delete"
	start_daemon
	curl -fsS "$URL/media/film" | cmp - film
}

run_tests

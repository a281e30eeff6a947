#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What the scheduler does with each kind of request, with and without an array.
# vm: --virtual-time --disks 1:cheetah
# thorough kernels: 6.1 6.12 newest
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

QUEUE=/sys/block/simdisk0/queue

# fresh_disk [MODULE_PARAMETER...]
fresh_disk() {
	load_disks disks=cheetah "$@"
	echo exedra >$QUEUE/scheduler
}

counter() {
	cat "$QUEUE/iosched/$1"
}

# reader NAME FIO_OPTION...: five seconds of random reads; prints fio's figures.
reader() {
	fio --name="$1" --filename=/dev/simdisk0 --direct=1 --ioengine=libaio --rw=randread --bs=64k \
		--runtime=5 --time_based --clocksource=clock_gettime --output-format=json "${@:2}" |
		jq '.jobs[0].read | {reads: .total_ios, worst_ms: (.lat_ns.max / 1e6)}'
}

# with_streams COUNT ROUNDS [FORMAT_OPTION...]: each of its own title, so that none shares a read.
with_streams() {
	local title

	fresh_disk
	new_array "${@:3}"
	for title in $(seq "$1"); do
		add_zeroes "title$title" 625000 "$2"
	done
	# These tests need a sweep in every round, which reading ahead would do away with.
	start_daemon --lead 0
}

test_writes_flushes_fua_merges_requeues_and_discards() {
	fresh_disk
	echo 7 >/sys/block/simdisk0/simdisk/requeue_every
	verify /dev/simdisk0 1
	[ "$(counter merges)" -gt 0 ]
	[ "$(counter requeues)" -gt 0 ]
	[ "$(counter dispatched_background)" -gt 0 ]
	blkdiscard -f -p 1M -l 20M /dev/simdisk0
	cmp -n 20M /dev/simdisk0 /dev/zero
	same "$(counter queued)" 0
}

test_a_single_tag() {
	fresh_disk queue_depth=1
	verify /dev/simdisk0 1
	new_array
	add_zeroes title 625000 4
	start_daemon
	same "$(<$QUEUE/nr_requests)" 2
	neighbours /dev/simdisk0 6 >/dev/null &
	holds "$(viewers title)" '.finished == 1 and .stalls == 0'
	wait $!
}

test_ionice_goes_first_and_the_rest_does_not_starve() {
	fresh_disk
	reader greedy --iodepth=64 --runtime=12 >greedy.json &
	sleep 1
	ionice -c1 -p $BASHPID
	holds "$(reader polite --ramp_time=1 --rate_iops=2)" '.worst_ms < 80'
	wait $!
	[ "$(counter dispatched_realtime)" -gt 0 ]

	reader hog --iodepth=64 --runtime=8 >hog.json &
	ionice -c2 -p $BASHPID
	holds "$(reader meek --ramp_time=1)" '.reads >= 4 and .worst_ms < 1500'
	wait $!
}

test_neighbours_cannot_hurt_a_full_disk_and_do_not_starve() {
	with_streams 24 14
	neighbours /dev/simdisk0 16 --readonly >neighbours.json &
	reader realtime --iodepth=256 --bs=4m --prioclass=1 --prio=0 --runtime=8 >realtime.json &
	holds "$(viewers --count 24 title{1..24})" '.refused > 0 and .finished > 10 and .stalls == 0'
	status_holds '.late_rounds == 0'
	status_holds '.disks[0] | .busy_us < .reserved_us + .sweeps * 50000'
	stop_daemon
	wait
	holds "$(<neighbours.json)" '.jobs | all(.read.total_ios > 10)'
}

test_freezing_the_queue_in_a_sweep_does_not_hang_it() {
	local depth others

	with_streams 12 8
	neighbours /dev/simdisk0 10 --readonly >/dev/null &
	others=$!
	viewers --count 12 title{1..12} >seen &
	for depth in 60 4 64 8 50 40; do
		sleep 1.15
		echo $depth >$QUEUE/nr_requests
	done
	wait $! "$others"
	holds "$(<seen)" '.finished == 12 and .broken == 0'
}

test_a_request_longer_than_any_slack_goes_in_the_end() {
	[ -e /proc/sys/vm/nr_hugepages ] || skip "this kernel has no huge pages"
	with_streams 6 10 --striping variable
	viewers --count 6 title{1..6} >seen &
	echo 32767 >$QUEUE/max_sectors_kb
	echo 16 >/proc/sys/vm/nr_hugepages
	sleep 2
	holds "$(reader huge --bs=10m --iomem=mmaphuge --runtime=1)" '.reads > 0 and .worst_ms < 4500'
	[ "$(counter starved)" -gt 0 ]
	wait $!
}

test_an_overrun_is_traced_and_the_next_rounds_catch_up() {
	local events=/sys/kernel/tracing/events/exedra

	with_streams 6 8
	echo 1 >$events/enable
	viewers --count 6 title{1..6} >seen &
	eventually status_holds '.disks[0].sweeps > 0'
	echo 180 >/sys/block/simdisk0/simdisk/slow_percent
	eventually status_holds '.disks[0].overruns > 0'
	echo 0 >/sys/block/simdisk0/simdisk/slow_percent
	wait $!
	echo 0 >$events/enable
	holds "$(<seen)" '.finished == 6 and .broken == 0'
	status_holds '.disks[0].overruns | . >= 1 and . <= 3'
	grep -o 'exedra_[a-z_]*' /sys/kernel/tracing/trace | grep -v overrun | uniq -d >repeats
	[ ! -s repeats ]
	grep -q 'exedra_overrun: .* late_ns=' /sys/kernel/tracing/trace
}

test_tunables_check_their_values() {
	local name

	fresh_disk
	for name in admitted_depth drive_depth guarded_depth overtake_limit starve_ms; do
		echo 9 >"$QUEUE/iosched/$name"
		refuses 'Invalid argument' bash -c "echo 0 >$QUEUE/iosched/$name"
		refuses 'Invalid argument' bash -c "echo 9999999 >$QUEUE/iosched/$name"
		same "$(counter $name)" 9
	done
}

test_a_zoned_device_is_refused() {
	modprobe null_blk zoned=1 gb=1
	refuses 'not supported|Invalid argument' bash -c 'echo exedra >/sys/block/nullb0/queue/scheduler'
	dd if=/dev/nullb0 of=/dev/null bs=4K count=1 iflag=direct status=none
	refuses 'zoned' exedra format --force /dev/nullb0
	rmmod null_blk
}

preload fio ionice
run_tests

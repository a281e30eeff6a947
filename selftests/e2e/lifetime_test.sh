#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The daemon may die at any moment. Two processors, so that there are real races.
# vm: --cpus 2 --disks 2:cheetah
# kernels: 6.1 6.12
# thorough kernels: 6.1 6.12 newest
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

free_kib() {
	awk '/^MemAvailable/ { print $2 }' /proc/meminfo
}

test_killing_the_daemon_frees_everything_and_the_module_unloads() {
	local before delay disk

	new_array
	add_zeroes long 500000 10
	echo 'pool = 256M' >config
	before=$(free_kib)
	for delay in 0 0.05 0.2; do
		exedrad --config config &
		sleep $delay
		kill -9 $!
		wait $! || true
	done
	for delay in 0 1.1 1.4 2.7; do
		start_daemon --config config
		viewers --count 16 long >/dev/null 2>&1 &
		sleep $delay
		refuses 'in use' rmmod exedra
		kill -9 "$daemon"
		wait
	done
	[ $((before - $(free_kib))) -lt $((128 * 1024)) ]

	for disk in /sys/block/simdisk?; do
		same "$(<"$disk/queue/iosched/attached")" 0
		echo none >"$disk/queue/scheduler"
	done
	rmmod exedra
	refuses 'load exedra.ko' exedrad
	insmod /run/bin/exedra.ko
	start_daemon
	holds "$(viewers --rounds 2 long)" '.finished == 1'
}

test_the_module_loads_and_unloads_again_and_again() {
	local cycle cycles=3

	[[ -z ${THOROUGH:-} && ! -e /sys/kernel/debug/kmemleak ]] || cycles=100
	for ((cycle = 0; cycle < cycles; cycle++)); do
		echo exedra >/sys/block/simdisk0/queue/scheduler
		exercise --seed $cycle --calls 100 /dev/simdisk[01] >seen
		holds "$(<seen)" '.setup.done > 0'
		echo none | tee /sys/block/simdisk?/queue/scheduler
		eventually rmmod exedra
		[ ! -e /dev/exedra ]
		insmod /run/bin/exedra.ko
	done
	note "$cycles cycles"
}

run_tests

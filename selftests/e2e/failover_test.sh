#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A full mirrored array keeps its promise while its disks fail.
# vm: --virtual-time --disks 5:cheetah
# shellcheck source=selftests/e2e/full.sh
. "$(dirname "$0")/full.sh"

test_each_disk_dies_in_turn_and_then_one_hangs() {
	local disk

	fill mirror 4 110
	for disk in 0 1 2 3; do
		outage $disk dead 1
	done
	fault 1 hung 1
	eventually disk_is 1 failed
	refuses 'next: connect disk 1 again' exedra status
	none_stalled
}

test_a_rebuild_under_load_and_then_another_death() {
	thorough
	fill mirror 4 115
	fault 2 dead 1
	eventually disk_is 2 failed
	exedra replace --model cheetah /dev/simdisk2 /dev/simdisk4 &
	eventually status_holds '.disks[2] | .state == "rebuilding" and .rebuild_progress > 0'
	wait $!
	exedra status
	fault 0 dead 1
	eventually disk_is 0 failed
	none_stalled
}

test_a_disk_turns_slow_with_random_declustered_copies() {
	thorough
	fill mirror 3 24 --placement random --decluster 256K
	fault 1 slow_percent 150
	eventually status_holds '.disks[1] | .state == "failed" or .pace_percent > 100'
	none_stalled
}

test_the_module_fails_over_while_the_daemon_is_stopped() {
	new_mirror 2 --reservation mirroring
	add_zeroes title 600000 12
	start_unshared --lead 0
	viewers --count 6 --gap 500 title >seen &
	eventually status_holds '.streams_active == 6'
	kill -STOP "$daemon"
	fault 0 hung 1
	sleep 0.9
	kill -CONT "$daemon"
	wait $!
	holds "$(<seen)" '.finished == 6 and .broken == 0'
	status_holds '.late_rounds == 0 and .disks[0].state == "failed"'
}

test_dynamic_balancing_warns_and_serves_right_bytes_after_a_death() {
	cp "$FIXTURES"/short1.mkv* .
	new_mirror 2 --reservation dynamic 2>warning
	grep -q 'gives up the guarantee under failure' warning
	exedra add short1.mkv
	start_unshared
	status_holds '.guaranteed_under_failure == false'
	viewers --count 8 --gap 300 short1.mkv >seen &
	eventually status_holds '.disks | all(.sweeps > 3)'
	fault 0 dead 1
	eventually disk_is 0 failed
	holds "$(viewers --rounds 4 short1.mkv)" '.finished == 1'
	wait $!
	holds "$(<seen)" '.finished == 8 and .broken == 0'
}

preload blkdiscard cp
run_tests

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The same as habits_test.sh, with mirrors and a disk that dies, and then with players of segments.
# vm: --virtual-time --memory 3G --disks 4:cheetah
# shellcheck source=selftests/e2e/habits.sh
. "$(dirname "$0")/habits.sh"

test_no_habit_stalls_though_a_disk_dies() {
	local open seen

	add_films --redundancy mirror
	LEAST_CARRIED=43 every_habit_keeps_the_promise

	add_packages --redundancy mirror
	start_unshared
	seen=$(keep_full segments 500 --buffer 30 ./*.mkv)
	note "segments $seen"
	holds "$seen" ".refused > .admitted / 2 and .carried >= 0.92 * $open"
	holds "$seen" '.stalls == 0 and .broken == 0 and .viewers_stalled == 0 and .answer_max_ms <= 3000'
}

preload
run_tests

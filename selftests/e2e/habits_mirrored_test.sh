#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The same as habits_test.sh, with mirrors and a disk that dies.
# vm: --virtual-time --memory 3G --disks 4:cheetah
# shellcheck source=selftests/e2e/habits.sh
. "$(dirname "$0")/habits.sh"

test_no_habit_stalls_though_a_disk_dies() {
	add_films --redundancy mirror
	LEAST_CARRIED=43 every_habit_keeps_the_promise
}

preload
run_tests

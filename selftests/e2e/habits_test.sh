#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A full server keeps its promise to players who seek, pause, reconnect and fetch in pieces.
# vm: --virtual-time --disks 4:cheetah
# shellcheck source=selftests/e2e/habits.sh
. "$(dirname "$0")/habits.sh"

test_no_habit_stalls_and_each_is_carried_like_one_open_range() {
	add_films
	LEAST_CARRIED=60 every_habit_keeps_the_promise
}

preload
run_tests

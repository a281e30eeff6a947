#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A full array keeps its promise, and blktrace shows how.
# vm: --virtual-time --disks 4:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

test_sixty_viewers_ask_and_none_of_the_admitted_stalls() {
	local tracer seen disk sweeps

	cp "$FIXTURES"/vbr* .
	new_array
	exedra add vbr?.mkv
	holds "$(exedra ls --json)" 'all(.bytes / .rounds | . > 600000 and . < 660000)'
	start_daemon
	preload blktrace viewers
	blktrace -a issue -a notify /dev/simdisk? >/dev/null &
	tracer=$!
	eventually test -e simdisk3.blktrace.0

	seen=$(viewers --count 60 --rounds 120 vbr?.mkv)
	note "$seen"
	note "$(status | jq -c '[.disks[] | {busy_us, reserved_us}]')"
	holds "$seen" '.admitted >= 40 and .refused > 0 and .admitted + .refused == 60'
	holds "$seen" '.finished == .admitted and .stalls == 0 and .broken == 0'
	status_holds '.late_rounds == 0 and .streams_suspended == 0'
	status_holds "[.streams_admitted, .streams_refused] == ($seen | [.admitted, .refused])"
	status_holds '.disks | all(.overruns == 0 and .busy_us <= .reserved_us)'
	eventually status_holds '.streams_active == 0 and .pool_reserved_now_bytes == 0'

	kill $tracer
	wait $tracer
	for disk in 0 1 2 3; do
		blkparse -q -i "simdisk$disk" >parsed
		sweeps=$(awk -f "$ROOT/selftests/tools/check-sweeps.awk" parsed) || same "$sweeps" 'no faults'
		holds "$sweeps" '.sweeps >= 120 and .requests > 1200'
	done
	note "$sweeps"
}

run_tests

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A full array keeps its promise, and blktrace shows how.
# vm: --virtual-time --disks 4:cheetah
# shellcheck source=selftests/e2e/habits.sh
. "$(dirname "$0")/habits.sh"

test_a_hundred_viewers_ask_and_none_of_the_admitted_stalls() {
	local tracer seen sweeps rounds=40

	[ -z "${THOROUGH:-}" ] || rounds=120

	add_films
	holds "$(exedra ls --json)" 'all(.bytes / .rounds | . > 600000 and . < 660000)'
	start_unshared
	blktrace -a issue -a notify /dev/simdisk? >/dev/null &
	tracer=$!
	eventually test -e simdisk3.blktrace.0

	seen=$(viewers --count 100 --gap 70 --rounds $rounds ./*.mkv)
	note "$seen"
	note "$(status | jq -c '[.disks[] | {busy_us, reserved_us}]')"
	holds "$seen" '.admitted >= 60 and .refused > 0 and .admitted + .refused == 100'
	holds "$seen" '.finished == .admitted and .stalls == 0 and .broken == 0 and .answer_max_ms < 2800'
	status_holds '.late_rounds == 0 and .streams_suspended == 0'
	status_holds "[.streams_admitted, .streams_refused] == ($seen | [.admitted, .refused])"
	status_holds '.disks | all(.busy_us <= .reserved_us)'
	status_holds '.disks | all(.busy_us > 0.75 * .reserved_us)'
	eventually status_holds '.streams_active == 0 and .pool_reserved_now_bytes == 0'

	kill $tracer
	wait $tracer
	sweeps=$("$ROOT/scripts/sweeps" check simdisk{0,1,2,3}) || same "$sweeps" 'no faults'
	holds "$sweeps" "all(.sweeps >= $rounds and .requests > 10 * $rounds)"
	note "$sweeps"
}

preload blktrace
test_rounds_of_other_lengths_keep_the_promise_as_a_disk_dies() {
	local round

	cp "$FIXTURES/short1.mkv" .
	for round in 0.5 2; do
		new_mirror 2 --round $round
		exedra add short1.mkv >/dev/null
		exedra info --json short1.mkv | jq -r '"# rounds of \(.round_ms) ms", .round_bytes[]' >short1.mkv.rounds
		start_unshared
		status_holds ".round_ms == 1000 * $round"
		curl -fsS "$URL/playlist.m3u" | grep -E '^#EXTINF:2[0-2],'
		viewers --count 30 --gap 150 short1.mkv >seen &
		eventually status_holds '.streams_refused > 0'
		fault 1 dead 1
		wait $!
		note "rounds of $round s: $(jq -c '{admitted, answer_max_ms}' seen)"
		holds "$(<seen)" '.admitted > 4 and .finished == .admitted and .stalls == 0 and .broken == 0'
		status_holds '.viewers_stalled == 0 and .disks[1].state == "failed"'
		stop_daemon
		fault 1 dead 0
	done
	refuses '--round takes a number from 0.5 to 2' new_array --round 5
}

run_tests

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Simulated disks that follow measurements of real drives.
# vm: --virtual-time --memory 3G
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

DRIVES=/run/drives

# with_drives MODEL...: each is a built-in model, or a file of $DRIVES.
with_drives() {
	local model models=''

	[ -d $DRIVES ] || skip "no measurements of drives; set EXEDRA_SAMPLES"
	for model; do
		[ ! -e "$DRIVES/$model" ] || model=$DRIVES/$model
		models+=${models:+,}$model
	done
	load_disks disks="$models"
}

clean_up() {
	rm -rf /var/lib/exedra
}

# Its surfaces have 1,040 to 1,170 sectors on an outer track, and a track takes 1.24 revolutions.
test_calibration_finds_the_maxtors_slowest_surface() {
	local found

	with_drives maxtor300g
	found=$(exedra calibrate --json /dev/simdisk0)
	note "$(jq -c '.zones |= [length, first.bytes_per_s, last.bytes_per_s]' <<<"$found")"
	holds "$found" '.spread_percent >= 11 and .spread_percent <= 20 and .arms == 1 and .reads_ahead'
	holds "$found" '.zones[0].bytes_per_s / (1040 * 512 / 1.24 / 0.006) | . > 0.92 and . < 1.01'
	if_timely holds "$found" '(.revolution_ns / 6e6 - 1 | fabs) < 0.1 and (.full_seek_ns / 9.6e6 - 1 | fabs) < 0.1'
}

test_a_full_maxtor_has_no_stall_and_passes_verify_until_it_slows() {
	local rounds=60 title seen report

	[ -z "${THOROUGH:-}" ] || rounds=300
	with_drives maxtor300g maxtor300g-slow
	exedra format /dev/simdisk0
	for title in $(seq 16); do
		add_zeroes "title$title" 5000000 $rounds
	done
	start_daemon --margin 0
	seen=$(viewers --discard --count 16 --gap 200 title{1..16})
	note "$rounds rounds: $seen"
	note "$(status | jq -c '.disks[0] | {busy_us, reserved_us, pace_percent, overruns}')"
	holds "$seen" '.admitted >= 8 and .refused > 0 and .finished == .admitted and .stalls == 0'
	status_holds '.viewers_stalled == 0 and .late_rounds == 0 and .disks[0].overruns == 0'
	stop_daemon

	report=$(exedra verify --json /dev/simdisk0)
	note "$report"
	holds "$report" '.verdict == "pass" and .model == "measured" and .worst_sweep.ratio <= 1 and .ratio > 0.7'
	dd if=/dev/simdisk0 of=/dev/simdisk1 bs=1M count=1 conv=fsync status=none
	refuses 'slower than its profile' sh -c 'exedra verify --json /dev/simdisk1 >slow'
	note "$(<slow)"
	holds "$(<slow)" '.verdict == "fail"'
}

# replays TRACE MODEL: prints the errors, and the sustained rate of the outermost zone.
replays() {
	with_drives "$2"
	seen=$(python3 $DRIVES/replay "$DRIVES/$1.trace" /dev/simdisk0)
	note "$2 against $1: $seen"
}

test_the_simulated_disk_against_real_traces() {
	local seen

	replays cheetah4LP cheetah
	replays cheetah4LP cheetah4LP
	replays cheetah9LP cheetah9LP
}

if [ -d "$FIXTURES/drives" ]; then
	cp -r "$FIXTURES/drives" $DRIVES
	cp "$ROOT/selftests/drives/replay" $DRIVES
fi
preload dd insmod rmmod
run_tests

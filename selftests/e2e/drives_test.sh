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

# By its list of tracks, the slowest 60 ms read 71.3 MB/s near the outside, and 25.8 at the inside.
test_calibration_finds_the_maxtors_slowest_surfaces() {
	local found

	with_drives maxtor300g
	found=$(exedra calibrate --json /dev/simdisk0)
	note "$(jq -c '.zones |= [length, first.bytes_per_s, last.bytes_per_s]' <<<"$found")"
	holds "$found" '.spread_percent >= 14 and .arms == 1 and .reads_ahead'
	holds "$found" '[.zones[0].bytes_per_s / 71.3e6, .zones[-1].bytes_per_s / 25.8e6] | all(. > 0.9 and . < 1.05)'
	if_timely holds "$found" '[.revolution_ns / 6e6, .full_seek_ns / 9.6e6] | all(. - 1 | fabs < 0.1)'
}

test_a_full_maxtor_has_no_stall_and_passes_verify_until_it_slows() {
	local rounds=60 title seen report

	[ -z "${THOROUGH:-}" ] || rounds=300
	with_drives maxtor300g maxtor300g-slow
	exedra format /dev/simdisk0
	as_if_full $((24 * 2000000 * rounds))
	for title in $(seq 24); do
		add_zeroes "title$title" 2000000 $rounds
	done
	start_unshared
	seen=$(viewers --discard --count 24 --gap 200 title{1..24})
	note "$rounds rounds: $seen"
	note "$(status | jq -c '.disks[0] | {busy_us, reserved_us, pace_percent, overruns}')"
	holds "$seen" '.admitted >= 8 and .refused > 0 and .finished == .admitted and .stalls == 0'
	status_holds '.viewers_stalled == 0 and .late_rounds == 0 and .disks[0].pace_percent <= 100'
	stop_daemon

	report=$(exedra verify --json /dev/simdisk0)
	note "$report"
	holds "$report" '.verdict == "pass" and .model == "measured" and .late_rounds == 0 and .ratio > 0.5'
	dd if=/dev/simdisk0 of=/dev/simdisk1 bs=1M count=1 conv=fsync status=none
	refuses 'slower than its profile' sh -c 'exedra verify --json /dev/simdisk1 >slow'
	note "$(<slow)"
	holds "$(<slow)" '.verdict == "fail"'
}

# By its zones and skews, the real drive sustains 14.9 MB/s at the outside and 10.0 at the inside.
# Calibration finds less, since some stretches pass over spare sectors.
test_the_real_cheetah_is_slower_than_its_datasheet() {
	local found

	with_drives cheetah4LP
	found=$(exedra calibrate --json /dev/simdisk0)
	note "$(jq -c '.zones |= [length, first.bytes_per_s, last.bytes_per_s]' <<<"$found")"
	holds "$found" '[.zones[0].bytes_per_s / 14.9e6, .zones[-1].bytes_per_s / 10e6] | all(. > 0.85 and . < 1.02)'
	refuses 'slower than its profile' sh -c 'exedra verify --json --model cheetah /dev/simdisk0 >slow'
	note "$(<slow)"
}

# replays TRACE MODEL PERCENT: the mean of the reads that move the arm is off by about so much.
replays() {
	local seen

	with_drives "$2"
	seen=$(python3 $DRIVES/replay "$DRIVES/$1.trace" /dev/simdisk0)
	note "$2 against $1: $seen"
	if_timely holds "$seen" ".far.reads > 3000 and (.far.error_percent - $3 | fabs) < 2"
}

test_the_simulated_disk_against_real_traces() {
	replays cheetah4LP cheetah 7
	replays cheetah4LP cheetah4LP -11
	replays cheetah9LP cheetah9LP -8
}

if [ -d "$FIXTURES/drives" ]; then
	cp -r "$FIXTURES/drives" $DRIVES
	cp "$ROOT/selftests/drives/replay" $DRIVES
fi
preload dd insmod rmmod sqlite3
run_tests

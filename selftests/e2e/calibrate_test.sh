#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Measuring disks whose true timing is known.
# vm: --virtual-time --disks 1:cheetah,1:cheetah-half-4k,1:nearline
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

clean_up() {
	reset_disks
}

# recovers DISK ZONES INNER OUTER TRACK_MS FULL_MS REVOLUTION_MS
# The zones are equally wide, so each holds bytes in proportion to its rate.
recovers() {
	local before errors

	before=$(<"/sys/block/simdisk$1/simdisk/busy_write_ns")
	errors=$(exedra calibrate --json "/dev/simdisk$1" | jq -c "
		def percent(truth): (. / truth - 1) * 1000 | round / 10;
		. as \$found | [range($2) | $4 - ($4 - $3) * . / ($2 - 1)] as \$rates
		| [range($2) | (((\$rates[:.] | add) + \$rates[.] / 2) / (\$rates | add) * \$found.bytes) as \$byte
		| \$rates[.] as \$rate | \$found.zones | map(select(.first_byte <= \$byte))[-1].bytes_per_s
		| percent(\$rate * 1e6)] as \$zones
		| {slowest: (\$zones | min), fastest: (\$zones | max), seconds: (.took_ms / 1000),
		plain: (.arms == 1 and .spread_percent == 0 and .reads_ahead),
		track: (.track_seek_ns | percent($5e6)), full: (.full_seek_ns | percent($6e6)),
		revolution: (.revolution_ns | percent($7e6))}")
	note "$errors"
	if_timely holds "$errors" '.plain and .slowest > -3 and .fastest < 1 and .seconds < 60
		and ([.track, .full, .revolution] | all(fabs < 10))'
	same "$(<"/sys/block/simdisk$1/simdisk/busy_write_ns")" "$before"
}

test_cheetah() {
	recovers 0 7 11.3 16.8 0.98 18.2 5.98
}

test_a_slower_disk_with_large_sectors() {
	recovers 1 7 5.65 8.4 0.98 18.2 5.98
}

test_nearline() {
	recovers 2 32 130 275 0.4 17 8.32
}

test_format_measures_and_mixed_sectors_serve() {
	exedra format --redundancy mirror /dev/simdisk[01]
	head -c 3000000 /dev/urandom >film
	holds "$(exedra add --json --rate 600000 film)" '.[0].striping | startswith("equal:")'
	start_daemon
	status_holds '.disks | all(.model == "measured")'
	curl -fsS "$URL/media/film" | cmp - film
	refuses 'in use' exedra calibrate /dev/simdisk0
}

test_a_printed_profile_can_be_given_and_a_member_measured_again() {
	exedra calibrate /dev/simdisk0 >mine
	holds "$(exedra format --json --model mine,nearline /dev/simdisk[01])" '[.disks[].model] == ["written", "nearline"]'
	refuses 'one for each of the 2 disks' exedra format --force --model a,b,c /dev/simdisk[01]
	refuses 'not a disk of this array' exedra calibrate --save /dev/simdisk2
	exedra calibrate --save /dev/simdisk1
	holds "$(exedra recover --force --json)" '.disks[1].model == "measured"'
	fault 0 dead 1
	refuses 'cannot read /dev/simdisk0' exedra calibrate /dev/simdisk0
}

test_an_ssd_has_no_rotation_and_serves_beside_a_disk() {
	modprobe null_blk gb=1 memory_backed=1 irqmode=2 completion_nsec=200000
	exedra calibrate /dev/nullb0 >ssd
	grep -qx 'revolution_ms = 0.000' ssd
	if_timely grep -Eqx 'full_seek_ms = 0\.[12][0-9]*' ssd
	exedra format --model ssd,cheetah /dev/nullb0 /dev/simdisk0
	head -c 20000000 /dev/urandom >film
	exedra add --rate 500000 film
	holds "$(exedra info film --json)" '.disks | .[0].bytes > 10 * .[1].bytes'
	holds "$(exedra status --json)" '.usable_bytes == (.disks | map(.bytes) | add)'
	start_daemon
	curl -fsS -r 0-2999999 "$URL/media/film" | cmp -n 3000000 - film
	stop_daemon
	rmmod null_blk
}

test_a_drive_that_does_not_read_ahead_is_rated_for_its_request_limit() {
	local found

	echo 128 >/sys/block/simdisk2/queue/max_sectors_kb
	holds "$(exedra calibrate --json /dev/simdisk2)" '.reads_ahead and .zones[0].bytes_per_s > 265e6'
	fault 2 no_read_ahead 1
	found=$(exedra calibrate --json /dev/simdisk2 2>said)
	grep -q 'loses a revolution.*hdparm -A1' said
	holds "$found" '(.reads_ahead | not) and .command_bytes == 131072'
	holds "$found" '.zones[0].bytes_per_s / (131072 / (0.00832 + 131072 / 275e6)) | . > 0.9 and . <= 1.01'
	echo 1280 >/sys/block/simdisk2/queue/max_sectors_kb

	# Serving cuts this disk's requests shorter than those that measure it.
	fault 0 no_read_ahead 1
	exedra verify --seconds 12 /dev/simdisk0
	refuses 'verdict: fail' exedra verify --seconds 12 --model cheetah /dev/simdisk0
}

test_verify_only_reads_and_puts_the_settings_back() {
	local queue=/sys/block/simdisk0/queue before

	state() {
		cat $queue/{scheduler,max_sectors_kb,nr_requests} /sys/block/simdisk0/simdisk/busy_write_ns
	}
	new_array
	echo mq-deadline >$queue/scheduler
	echo 1280 >$queue/max_sectors_kb
	echo 100 >$queue/nr_requests
	before=$(state)
	exedra verify --seconds 8 /dev/simdisk0 >said
	grep -Eq '^all .* [89][0-9]\.[0-9]% +0 of ' said
	grep -q '^worst sweep: ' said
	grep -qx 'verdict: pass' said
	same "$(state)" "$before"
	refuses 'interrupted' timeout -s INT 3 exedra verify /dev/simdisk0
	fault 0 slow_percent 20
	refuses 'verdict: fail' exedra verify --seconds 8 /dev/simdisk0
	fault 0 dead 1
	refuses 'cannot read /dev/simdisk0' exedra verify --model cheetah /dev/simdisk0
	same "$(state)" "$before"
	fault 0 dead 0
	start_daemon
	refuses 'in use' exedra verify /dev/simdisk0
}

test_verify_gives_up_on_a_disk_that_hangs() {
	echo mq-deadline >/sys/block/simdisk0/queue/scheduler
	(eventually grep -qx 1 /sys/block/simdisk0/queue/iosched/attached && sleep 2 && fault 0 hung 1) &
	refuses 'has not finished' exedra verify --model cheetah /dev/simdisk0
	fault 0 hung 0
	eventually grep -qx 0 /sys/block/simdisk0/queue/iosched/attached
}

# Each arm's full seek is 17 ms, and a sweep moves both: 0.4 + 1.5 * 16.6.
test_two_arms_are_found_whether_or_not_the_kernel_shows_them() {
	local shown found

	for shown in Y N; do
		load_disks disks=nearline-dual show_arms=$shown
		same "$([ -d /sys/block/simdisk0/queue/independent_access_ranges ] && echo Y || echo N)" $shown
		found=$(exedra calibrate --json /dev/simdisk0)
		note "$(jq -c 'del(.zones)' <<<"$found")"
		holds "$found" '.arms == 2 and .spread_percent == 0'
		if_timely holds "$found" '.full_seek_ns / 25.3e6 - 1 | fabs < 0.05'
	done
	exedra verify --seconds 12 /dev/simdisk0
}

preload blkdiscard timeout insmod rmmod
run_tests

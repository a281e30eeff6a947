#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Every striping policy, stored and served from two full disks.
# vm: --virtual-time --disks 2:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

# serves NAME [DAEMON_OPTION...]: more viewers ask for the titles here than fit, and none who is admitted stalls.
serves() {
	local seen

	start_unshared "${@:2}"
	seen=$(viewers --count 48 --gap 130 ./*.mkv)
	holds "$seen" '.refused > 0 and .finished == .admitted and .stalls == 0 and .broken == 0'
	status_holds '.late_rounds == 0 and (.disks | all(.busy_us <= .reserved_us))'
	note "$(status | jq -r --arg name "$1" '
		(.disks | map(.busy_us) | add) as $busy | (.disks | map(.reserved_us) | add) as $reserved
		| "| \($name) | \(.streams_admitted) | \($busy / 1e5 | round / 10) s"
		+ " | \($reserved / 1e5 | round / 10) s | \(100 - $busy / $reserved * 100 | round)% |"')"
}

array_serves() {
	link_copies 'a b' "$FIXTURES"/short*
	new_array --striping "$1" --stride 4M
	as_if_full "$(bytes_of ./*.mkv)"
	holds "$(exedra add --json ./*.mkv)" "all(.striping == \"$1\")"
	serves "\`$1\`" "${@:2}"
}

test_variable_grain_and_exact_accounting_under_which_no_sweep_runs_over() {
	array_serves variable --accounting exact
	status_holds '.disks | all(.overruns == 0)'
}

test_fixed_grain() {
	thorough
	array_serves fixed:320K
}

test_group_grain() {
	thorough
	array_serves group:2
}

test_equal_reads() {
	thorough
	array_serves equal:2048K
}

test_auto_stores_whole_strides_whatever_the_pool() {
	new_array
	printf '600000\n%.0s' {1..5} >trace
	truncate -s 3000000 film
	holds "$(exedra add --json --trace trace --pool 1G --name ample film)" '.[0] | .striping == "equal:2048K" and .rounds == 5'
	holds "$(exedra add --json --trace trace --pool 16M --name tight film)" '.[0].striping == "equal:2048K"'
	echo 1 >>trace
	refuses 'trace' exedra add --trace trace film
	echo '1 600000' >trace
	refuses 'one number to a line.*2 columns[^;]*$' exedra add --trace trace film
	printf 'frame_bytes\n3000000\n' >trace
	refuses 'one number to a line.*each frame$' exedra add --trace trace film
}

test_a_disk_that_is_slower_than_its_profile_gets_fewer_viewers() {
	local before

	admitted() {
		sleep 6
		viewers --count 50 --gap 50 --seed "$1" --seek --discard --rounds 12 film | jq .admitted
	}
	new_array
	add_zeroes film 600000 200
	start_unshared 2>log
	before=$(admitted 1)
	status_holds '.disks | all(.pace_percent > 60 and .pace_percent <= 100)'
	fault 1 slow_percent 60
	sleep 6
	viewers --count 12 --gap 100 --seed 99 --seek --discard --rounds 20 film >/dev/null
	# It takes about 140%. A sample may have begun before the fault, or have in it all of a sweep
	# that ran over from the sample before.
	grep -q 'disk 1 takes [12]..% of its reserved time' log
	status_holds '.disks[1].pace_percent | . >= 120 and . < 260'
	status_holds '.disks[1].capacity_us < 0.8 * .disks[0].capacity_us'
	holds "$(admitted 2)" ". < 0.85 * $before"
	fault 1 slow_percent 0
	admitted 3
	status_holds '.disks[1].capacity_us == .disks[0].capacity_us'
}

test_policies_mix_in_one_array() {
	local policies=(variable smoothed fixed:320K fixed:48K group:2 group:3) file index=0

	link_copies 'a b' "$FIXTURES"/short*
	new_array --stride 4M
	as_if_full "$(bytes_of ./*.mkv)"
	for file in *.mkv; do
		exedra add --striping "${policies[index++]}" "$file"
	done
	same "$(exedra ls --json | jq -r 'map(.striping) | join(" ")')" "${policies[*]}"
	serves mixed
}

test_a_peak_over_the_stride_is_read_ahead_or_refused_unwritten() {
	local before

	new_array --striping variable --stride 512K
	cp "$FIXTURES"/short1.mkv* .
	exedra add short1.mkv
	holds "$(exedra info short1.mkv --json)" '.lead_rounds > 0 and .peak_round_bytes > 524288'
	before=$(cat /sys/block/simdisk?/simdisk/busy_write_ns)
	refuses 'use --striping auto, or an array with a --stride of 3M' exedra add --rate 2M --name fast "$FIXTURES/vbr1.mkv"
	same "$(cat /sys/block/simdisk?/simdisk/busy_write_ns)" "$before"
	start_unshared
	holds "$(viewers short1.mkv)" '.finished == 1 and .stalls == 0'
}

clean_up() {
	fault 1 slow_percent 0
}

preload
run_tests

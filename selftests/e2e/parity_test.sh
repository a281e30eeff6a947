#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A full array with parity keeps its promise while its disks fail, and spares take their places.
# vm: --virtual-time --disks 8:cheetah
# shellcheck source=selftests/e2e/full.sh
. "$(dirname "$0")/full.sh"

test_with_parity_a_disk_dies_and_then_another_hangs() {
	fill parity 5 45
	outage 0 dead 1
	fault 3 hung 1
	eventually disk_is 3 failed
	none_stalled
	status_holds '.reads_rebuilt > 100'
}

test_with_parity_each_disk_dies_in_turn() {
	local disk

	thorough
	fill parity 5 115
	for disk in 4 3 2 1 0; do
		outage $disk dead 1
	done
	none_stalled
}

test_with_parity_each_disk_hangs_in_turn() {
	local disk

	thorough
	fill parity 4 115
	for disk in 0 1 2 3; do
		outage $disk hung 1
	done
	none_stalled
}

# fails_during_a_rebuild FAULT OTHER_FAULT ROUNDS
fails_during_a_rebuild() {
	echo 'spare_delay = 2' >config
	fill parity2 6 "$3" --spare /dev/simdisk6
	fault 1 "$1" 1
	eventually status_holds '.disks[1] | .device == "/dev/simdisk6" and .rebuild_progress > 0'
	fault 4 "$2" 1
	eventually disk_is 4 failed
	disk_is 1 rebuilding
	none_stalled
	eventually disk_is 1 ok
	status_holds '.titles_damaged == 0'
	fault 0 dead 1
	eventually disk_is 0 failed
	curl -fsS "$URL/media/vbr1.mkv" | cmp - vbr1.mkv
}

test_with_parity2_a_disk_hangs_during_a_dead_ones_rebuild() {
	fails_during_a_rebuild dead hung 50
}

test_with_parity2_a_disk_dies_during_a_hung_ones_rebuild() {
	thorough
	fails_during_a_rebuild hung dead 85
}

test_with_parity2_two_disks_hang_at_once() {
	thorough
	fill parity2 8 40
	fault 2 hung 1
	fault 5 hung 1
	eventually status_holds '[.disks[2, 5].state] == ["failed", "failed"]'
	none_stalled
}

test_a_spare_takes_over_on_a_full_server_under_a_backup_in_the_time_that_status_first_gives() {
	local disk left began took

	thorough
	new_protected parity 4 --spare /dev/simdisk4
	as_if_full 240000000
	add_noise title 600000 300
	# shellcheck disable=SC2016 # the hook's shell expands them
	echo 'on_health = echo "$EXEDRA_HEALTH:$EXEDRA_DISKS_FAILED:$EXEDRA_DISKS_REBUILDING:$EXEDRA_SPARES" >>'"$PWD/told" >config
	start_unshared --config config
	start_viewers --count 52 --gap 200 title
	eventually status_holds '.streams_refused > 0 and .streams_admitted + .streams_refused == 52'
	for disk in 0 1 3; do
		dd if=/dev/simdisk$disk of=/dev/null bs=1M iflag=direct &
	done
	fault 2 dead 1
	eventually status_holds '.disks[2].rebuild_seconds_left'
	left=$(status | jq '.disks[2].rebuild_seconds_left') began=$SECONDS
	refuses '% rebuilt, .* left' exedra status
	sleep $((left * 8 / 10))
	eventually disk_is 2 ok
	took=$((SECONDS - began))
	note "the rebuild was to take $left s, and took $took s"
	holds "$took" "(. - $left | fabs) <= $left / 10 and . > 40"
	none_has_stalled
	eventually grep -q healthy told
	# The spare is still counted for a moment after it has been given the bay.
	same "$(grep -v rebuilding::2:1 told | xargs)" 'degraded:2::1 rebuilding::2:0 healthy:::0'
}

# with_film REDUNDANCY DISKS [OPTION...]
with_film() {
	new_protected "$@"
	add_noise film 600000 20
}

test_wrong_blocks_and_a_bad_sector_are_rebuilt_in_time_and_then_repaired() {
	with_film parity2 5
	spoil 0 film
	fault 1 bad_sector "$(sectors_of film 1 | sed -n 2p)"
	start_daemon 2>log
	holds "$(viewers film)" '.finished == 1 and .stalls == 0'
	status_holds '.reads_rebuilt > 0 and .late_rounds == 0 and .healthy'
	eventually grep -q repaired log
	stop_daemon
	# Parity that no viewer has needed is left for the scrub.
	holds "$(exedra scrub --json)" ".lost_blocks == 0 and .repaired_blocks < $(sectors_of film 0 | wc -l) / 2"
	fault 2 dead 1
	fault 3 dead 1
	exedra cat film | cmp - film
}

test_one_failure_more_gives_clear_errors_and_no_wrong_byte() {
	local kind disk

	for kind in parity:1 parity2:2; do
		with_film "${kind%:*}" 4
		start_unshared --lead 0
		read_at 600k -o got "$URL/media/film" &
		eventually test -s got
		for disk in $(seq 0 "${kind#*:}"); do
			fault "$disk" dead 1
		done
		wait $! || same $? 18
		[ "$(bytes_of got)" -lt "$(bytes_of film)" ]
		cmp -n "$(bytes_of got)" got film
		eventually disk_is "$disk" failed
		same "$(code "$URL/media/film")" 503
		grep -q disk body
		refuses 'needs disk ., which is out' exedra cat film
		refuses 'no other copy now' exedra status
		fault 0 dead 0
		eventually disk_is 0 ok
		curl -fsS "$URL/media/film" | cmp - film
		stop_daemon
		reset_disks
		rm got
	done
}

test_an_array_is_converted_and_shrunk_under_its_viewers() {
	new_mirror 5
	add_noise film 300000 60
	start_unshared --lead 0
	start_viewers --count 6 --gap 300 film
	holds "$(exedra convert parity --json)" '.redundancy == "parity" and .restriped_bytes == 18000000'
	eventually status_holds '.redundancy == "parity" and .converting_from == null'
	viewers --count 6 --gap 300 --seed 2 --rounds 15 film >later &
	fault 1 dead 1
	wait $!
	holds "$(<later)" '.finished == 6 and .stalls == 0'
	status_holds '.reads_rebuilt > 0'
	none_has_stalled
	fault 1 dead 0
	eventually disk_is 1 ok
	exedra shrink /dev/simdisk2
	eventually status_holds '.healthy and [.disks[].index] == [0, 1, 3, 4]'
	exedra format --model cheetah --state-dir other /dev/simdisk2 >/dev/null
	exedra convert mirror
	fault 0 dead 1
	curl -fsS "$URL/media/film" | cmp - film
}

test_format_says_what_each_choice_gives_and_refuses_what_cannot_work() {
	exedra format --force --model cheetah --redundancy parity /dev/simdisk? >said
	grep -E '^\* parity +holds .* \(83%\), carries up to [0-9]+ viewers; survives one dead disk' said
	grep -E '^  parity2 +holds .* \(75%\).* survives two dead disks' said
	grep -E '^  none .*\(100%\).*a dead disk loses titles' said
	refuses 'parity2 needs at least 4 disks' new_protected parity2 3
	refuses 'of use only to an array with redundancy' new_protected none 2 --spare /dev/simdisk3
	refuses 'pieces of one size' new_protected parity 3 --striping variable
	refuses 'twice|same' new_protected parity 3 --spare /dev/simdisk0
}

preload blkdiscard cp dd wc xargs
run_tests

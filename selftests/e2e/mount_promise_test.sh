#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time --disks 4:cheetah
# Who is promised what on the mount, and that it takes nothing from viewers over HTTP.
# shellcheck source=selftests/e2e/mounted.sh
. "$(dirname "$0")/mounted.sh"

preload exedra readers find stat mount umount cp
cp "$FIXTURES"/vbr* /run

# serve REDUNDANCY: three films that lie as on full disks.
serve() {
	new_protected "$1" 4
	as_if_full $((4 * $(bytes_of /run/vbr*.mkv)))
	exedra add /run/vbr*.mkv >/dev/null
	start_unshared
	start_mount
}

# crowd ROUNDS: more viewers ask over HTTP than fit.
crowd() {
	viewers --count 75 --gap 120 --rounds "$1" /run/vbr*.mkv >seen &
	watching=$!
	eventually status_holds '.streams_refused > 0'
}

# played_through PROCESS REPORT
played_through() {
	wait "$1"
	note "$(<"$2")"
	holds "$(<"$2")" '.admitted > 0 and .finished == .admitted and .stalls == 0 and .broken == 0'
}

scan() {
	local file

	find $MOUNT -name '*.mkv' | while read -r file; do
		cmp <(head -c 65536 "$file") <(head -c 65536 "/run/${file##*/}")
		cmp <(tail -c 65536 "$file") <(tail -c 65536 "/run/${file##*/}")
	done
	echo >>scans
	sleep 2
}

copy_both_ways() {
	cmp $MOUNT/short1.mkv /run/short1.mkv
	cp /run/short2.mkv $MOUNT/incoming
	echo >>copies
}

# outlast_a_death REDUNDANCY HABIT
outlast_a_death() {
	local reading others=()

	cp -n "$FIXTURES"/short[12].mkv /run
	serve "$1"
	cp /run/short[12].mkv $MOUNT
	readers --count 6 --gap 700 --rounds 55 --seek --habit "$2" $MOUNT /run/vbr*.mkv >played &
	reading=$!
	eventually status_holds '.mount_readers_promised == 6'
	exedra status | grep -E '^mount +6 readers are promised'
	crowd 40
	again scan &
	others+=($!)
	again copy_both_ways &
	others+=($!)
	sleep 12
	fault 1 dead 1
	eventually disk_is 1 failed
	played_through $reading played
	played_through "$watching" seen
	note "$(wc -l <scans) scans, and $(wc -l <copies) copies each way"
	touch "done"
	wait "${others[0]}"
	wait "${others[1]}"
	status_holds '.viewers_stalled == 0 and .late_rounds == 0'
}

test_readers_viewers_a_scan_and_a_copy_outlast_a_mirrored_disk() {
	outlast_a_death mirror open
}

test_readers_who_seek_outlast_a_disk_with_parity() {
	thorough
	outlast_a_death parity seek
}

test_an_array_that_is_nearly_full_of_readers_outlasts_a_disk_with_each_habit() {
	local habit title

	thorough
	new_mirror 4
	for title in title{1..45}; do
		add_zeroes "$title" 625000 200
	done
	start_unshared
	start_mount
	for habit in seek pause reopen slice timed; do
		readers --count 45 --gap 300 --rounds 65 --seek --habit $habit $MOUNT title{1..45} >played &
		eventually status_holds '.mount_readers_promised == 45'
		fault 1 dead 1
		played_through $! played
		fault 1 dead 0
		eventually status_holds '.seats == 0 and .disks[1].state == "ok"'
	done
}

# Many of them are close enough to another to be served from the page cache, until that one seeks.
test_a_crowd_of_readers_on_three_films_does_not_stall() {
	thorough
	serve mirror
	readers --count 45 --gap 300 --rounds 65 --seek --habit seek $MOUNT /run/vbr*.mkv >played &
	sleep 25
	fault 1 dead 1
	played_through $! played
}

test_a_copy_takes_no_seat_and_a_reader_who_does_not_fit_is_served_from_slack() {
	local reading

	thorough
	serve mirror
	cmp $MOUNT/vbr1.mkv /run/vbr1.mkv
	status_holds '.streams_admitted == 0 and .streams_refused == 0'
	crowd 25
	readers --count 12 --rounds 45 $MOUNT /run/vbr*.mkv >played &
	reading=$!
	eventually status_holds '[.viewers[] | select(.via == "mount" and (.promised | not))] | length > 0'
	exedra status | grep -E 'from slack'
	played_through "$watching" seen
	eventually status_holds '.mount_readers_promised == 12 and .mount_readers_in_slack == 0'
	wait $reading
	holds "$(<played)" '.finished == 12 and .broken == 0'
}

test_readers_play_on_through_a_restart_of_the_daemon_and_are_promised_again() {
	local reading signal

	serve mirror
	readers --count 3 --rounds 45 $MOUNT /run/vbr*.mkv >played &
	reading=$!
	for signal in INT KILL; do
		eventually status_holds '.mount_readers_promised == 3'
		kill -$signal "$daemon"
		wait "$daemon" || true
		sleep 6
		start_unshared
	done
	eventually status_holds '.mount_readers_promised == 3'
	played_through $reading played
}

test_a_mount_that_has_stopped_holds_up_no_viewer() {
	thorough
	serve mirror
	readers --count 6 --seek --rounds 40 $MOUNT /run/vbr*.mkv >played &
	eventually status_holds '.mount_readers_promised == 6'
	crowd 30
	cmp $MOUNT/vbr1.mkv /run/vbr1.mkv &
	sleep 1
	kill -STOP "$mounting"
	played_through "$watching" seen
	kill -CONT "$mounting"
	wait $!
}

run_tests

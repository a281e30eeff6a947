#!/bin/bash
# No single fault of a disk stalls a viewer, and no advice about one destroys data.
# vm: --virtual-time --disks 4:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

clean_up() {
	reset_disks
	[ ! -d /sys/module/scsi_debug ] || eventually rmmod scsi_debug
}

# The commands' default limit is 30 s, and it is a second timeout that sets off error recovery.
test_a_disk_that_times_out_does_not_stop_the_others_on_its_host() {
	local disk start=2048
	scsi_disks 5 num_tgts=5
	for disk in a b c d; do
		addpart /dev/sd$disk 1 $start 49152
		start=$((start + 49152))
	done
	exedra format --model nearline --stride 1M --redundancy mirror /dev/sd[a-d]1 >/dev/null
	add_noise film 50000 200 --striping variable
	start_daemon --lead 0
	start_viewers --count 2 --gap 1500 film
	# It reads its labels before the fault, and its data after.
	exedra cat film | { sleep 6 && cat; } >copy &
	sleep 3
	time_out sdb
	time_out sde
	exedra scrub &
	sleep 100
	none_has_stalled
	status_holds '[.disks[].state] == ["ok", "failed", "ok", "ok"]'
	time_out sdb stop
	time_out sde stop
	sleep 30
}

test_two_paths_to_one_drive_are_one_disk() {
	scsi_disks 2 add_host=2 vpd_use_hostno=0
	refuses 'two paths to one drive' exedra format --model nearline --stride 1M --redundancy mirror /dev/sd[ab]
	exedra format --model nearline --stride 1M --redundancy mirror /dev/sda /dev/simdisk0 >/dev/null
	add_noise film 500000 4
	holds "$(exedra status --json)" \
		'.healthy and .other_disks == [{device: "/dev/sdb", kind: "path"}] and (.disks[0].wwid | test("^naa"))'
	refuses 'is disk 0 of this array' exedra replace --force --model nearline 1 /dev/sdb
	refuses 'is disk 0 of this array' exedra grow --force --model nearline /dev/sdb
	start_daemon
	refuses 'another path to /dev/sda, which is in use' exedra format --force --model nearline \
		--state-dir other /dev/sdb
	curl -fsS "$URL/media/film" | cmp - film
}

# relapse DISK TIMES: it ends dead.
relapse() {
	local time
	for ((time = 1; time <= $2; time++)); do
		fault "$1" dead 1
		sleep 12
		disk_is "$1" failed
		[ "$time" -lt "$2" ] || return 0
		fault "$1" dead 0
		sleep $((time == 1 ? 7 : 23))
		status_holds ".disks[$1].state != \"failed\""
	done
}

test_a_disk_that_has_recovered_is_there_when_another_hangs() {
	new_mirror 2
	add_noise film 50000 200 --striping variable
	start_daemon --lead 0
	start_viewers --count 2 --gap 1500 film
	relapse 0 3
	fault 0 dead 0
	sleep 2
	disk_is 0 failed
	fault 1 hung 1
	sleep 12
	none_has_stalled
	status_holds '[.disks[].state] == ["ok", "failed"]'
}

test_without_a_mirror_a_disk_is_used_as_soon_as_it_answers() {
	exedra format --model cheetah /dev/simdisk0 >/dev/null
	add_noise film 50000 4
	start_daemon
	relapse 0 2
	fault 0 dead 0
	sleep 2
	curl -fsS "$URL/media/film" | cmp - film
}

test_disks_that_come_late_or_spin_up_slowly_are_used_and_keep_their_scheduler() {
	new_mirror 3
	add_noise film 500000 6
	fault 1 dead 1
	fault 2 hung 1
	exedrad &
	daemon=$!
	sleep 25
	fault 2 hung 0
	eventually status
	status_holds '[.disks[].state] == ["ok", "failed", "ok"]'
	fault 1 dead 0
	echo change >/sys/block/simdisk1/uevent
	sleep 8
	status_holds '.healthy and .disks[1].state == "ok"'
	echo mq-deadline >/sys/block/simdisk1/queue/scheduler
	sleep 2
	status_holds '.disks | all(.scheduled)'
	same "$(</sys/block/simdisk1/queue/iosched/fail_fast)" "$(</sys/block/simdisk1/dev)"
	fault 0 dead 1
	curl -fsS "$URL/media/film" | cmp - film
	stop_daemon
	same "$(</sys/block/simdisk1/queue/iosched/fail_fast)" 0:0
}

test_a_half_made_copy_does_not_take_the_place_of_a_disk_that_is_failing() {
	exedra format --model cheetah /dev/simdisk0 >/dev/null
	add_noise film 500000 2
	start_daemon 2>log
	dd if=/dev/simdisk0 of=/dev/simdisk1 bs=1M count=1 iflag=direct oflag=direct status=none
	echo change >/sys/block/simdisk1/uevent
	fault 0 dead 1
	sleep 13
	grep -q 'simdisk1 has its label, but is another drive' log
	fault 0 dead 0
	sleep 2
	curl -fsS "$URL/media/film" | cmp - film
}

test_a_disk_whose_labels_were_overwritten_is_rebuilt_in_place() {
	new_mirror 2
	add_noise film 50000 100
	start_daemon
	start_viewers film
	dd if=/dev/zero of=/dev/simdisk1 bs=1M count=1 oflag=direct status=none
	exedra replace --model cheetah 1 /dev/simdisk1
	fault 0 dead 1
	curl -fsS "$URL/media/film" | cmp - film
	none_has_stalled
}

test_the_idle_check_reaches_the_platters() {
	new_mirror 2
	start_daemon
	fault 1 bad_platters 1
	sleep 15
	disk_is 1 failed
}

test_a_pause_for_a_smart_poll_is_no_failure() {
	new_mirror 2
	add_noise film 50000 100 --striping variable
	start_daemon --lead 0 2>log
	start_viewers --count 4 --gap 1000 film
	for _ in 1 2; do
		sleep 12
		fault 0 hung 1
		sleep 1.7
		fault 0 hung 0
	done
	sleep 2
	none_has_stalled
	status_holds '.disks | all(.state == "ok")'
	same "$(grep -c failed log)" 0
}

test_a_rebuild_covers_a_title_that_was_removed_and_is_still_playing() {
	new_mirror 2
	add_noise film 50000 100 --striping variable
	start_daemon --lead 0
	start_viewers film
	sleep 2
	exedra rm film
	fault 1 dead 1
	exedra replace --model cheetah 1 /dev/simdisk2
	fault 0 dead 1
	sleep 10
	none_has_stalled
}

# full_with_caches: a mirror of two, and a spare.
full_with_caches() {
	local disk
	new_mirror 2
	cp "$FIXTURES"/vbr[12].mkv* .
	exedra add ./*.mkv >/dev/null
	truncate -s 60M zeroes
	for disk in 0 1 2; do
		fault $disk write_cache_kib 65536
	done
	start_unshared
}

# beside_viewers COMMAND...: more ask than fit. They may come to the end of their films first.
beside_viewers() {
	start_viewers --count 26 --gap 200 ./*.mkv
	sleep 6
	"$@"
	sleep 4
	status_holds '.late_rounds == 0 and (.disks | all(.state == "ok" and .pace_percent < 150))'
	kill "$watching" || true
	wait "$watching"
	holds "$(<seen)" '.refused > 0 and .admitted > 10 and .stalls == 0 and .broken == 0'
	sleep 8
}

test_adding_to_drives_with_write_caches_stalls_nobody_on_a_full_server() {
	full_with_caches
	beside_viewers exedra add --rate 1M zeroes
}

test_nor_does_a_scrub_that_repairs_them_or_a_rebuild() {
	thorough
	full_with_caches
	exedra add --rate 1M zeroes
	spoil 1 zeroes
	beside_viewers sh -c 'exedra scrub --json >scrubbed'
	holds "$(<scrubbed)" '.repaired_blocks > 3000'
	beside_viewers exedra replace --model cheetah 1 /dev/simdisk2
}

modprobe sd_mod
modprobe scsi_debug add_host=0
rmmod scsi_debug
preload addpart blkdiscard cp dd realpath basename
run_tests

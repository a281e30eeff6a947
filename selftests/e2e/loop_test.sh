#!/bin/bash
# None of the daemon's own work holds up a viewer, and nothing that it might wait for.
# vm: --virtual-time --disks 3:nearline,1:cheetah
# shellcheck source=selftests/e2e/crowds.sh
. "$(dirname "$0")/crowds.sh"

clean_up() {
	umount /var/lib/exedra 2>/dev/null || true
	rm -rf /var/lib/exedra
	eventually load_disks disks=nearline,nearline,nearline,cheetah
}

loop_was_prompt() {
	if_timely status_holds '.loop_delay_max_ms | numbers < 100'
}

test_a_crowd_a_mass_resume_and_a_new_disk_hold_nobody_up() {
	FILM_ROUNDS=600 fill_node 2 150 1 8000
	flash_crowd 300
	mass_resume 6
	exedra replace --model nearline 1 /dev/simdisk2
	loop_was_prompt
	none_has_stalled
}

test_nor_does_a_hung_catalogue() {
	catalogue_on 3
	exedra format --model nearline /dev/simdisk0 >/dev/null
	add_noise film1 200000 40
	add_noise unwatched 100 3600
	# The clerk reads the descriptor of the title whose rate is nearest to the mean.
	add_noise typical 2000 1
	start_daemon
	start_viewers --count 3 --habit timed film1
	sleep 14
	hung_catalogue 3
	sleep 1
	none_has_stalled
	loop_was_prompt
	curl -fsS "$URL/media/unwatched" | cmp - unwatched
}

test_nor_a_log_that_nobody_reads_or_helpers_that_have_stopped() {
	local pipe helpers
	exedra format --model nearline --redundancy mirror /dev/simdisk[01] >/dev/null
	add_noise film 200000 30
	mkfifo log
	exec {pipe}<>log
	start_daemon --lead 0 2>&$pipe
	dd if=/dev/zero of=log bs=1 count=100000 oflag=nonblock status=none || true
	start_viewers film
	mapfile -t helpers < <(pgrep -P "$daemon")
	sleep 1
	kill -STOP "${helpers[@]}"
	fault 0 dead 1
	sleep 12
	none_has_stalled
	status_holds '.disks[0].state == "failed" and .catalogue_delay_ms > 8000'
	loop_was_prompt
}

test_without_its_clerk_the_daemon_serves_its_viewers_to_the_end_and_fails() {
	exedra format --model nearline /dev/simdisk0 >/dev/null
	add_noise film 200000 8
	start_daemon --lead 0
	viewers film >seen &
	sleep 1
	kill -9 "$(pgrep -P "$daemon" -x exedrad-clerk)"
	wait $!
	holds "$(<seen)" '.finished == 1 and .stalls == 0'
	wait "$daemon" || daemon_status=$?
	same "${daemon_status:-0}" 1
}

test_a_delay_of_the_loop_is_reported() {
	exedra format --model nearline /dev/simdisk0 >/dev/null
	start_daemon
	sleep 1
	kill -STOP "$daemon"
	sleep 3
	kill -CONT "$daemon"
	status_holds '.loop_delay_max_ms | . >= 2000 and . < 3500'
	curl -fsS "$URL/metrics" | grep -E '^exedra_loop_delay_max_seconds [23]'
}

modprobe ext4
preload dd nice renice insmod rmmod mkfifo pgrep sync
run_tests

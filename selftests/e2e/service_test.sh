#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What an operator's tools see: signals, figures and headroom.
# vm: --virtual-time --disks 2:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

# serve SETTING...
serve() {
	new_array
	add_zeroes long 500000 200
	add_zeroes brief 500000 8
	printf '%s\n' "$@" >config
	start_daemon --config config 2>log
}

# reload ANSWER SETTING...
reload() {
	printf '%s\n' "${@:2}" >config
	: >log
	kill -HUP "$daemon"
	eventually grep -a "$1" log
}

weight() {
	cat </dev/tcp/127.0.0.1/8081
}

test_sighup_reloads_beside_a_viewer_and_keeps_good_settings() {
	serve
	viewers --rounds 20 long >watched &
	eventually status_holds '.streams_active == 1'
	reload "new 'pool' needs a restart" 'cors = *' 'pool = 8M' '[network]' 'lo = 1'
	status_holds '.pool_bytes > 8388608 and .interfaces[0].mbit_per_s == 1'
	same "$(code "$URL/media/brief") $(<body)" '503 the server is full (network)'
	reload 'keeping the old settings: config:2:' 'cors = a' 'leed = 3'
	curl -sI "$URL/" | grep 'Allow-Origin: \*'
	(umask 077 && head -c 32 /dev/urandom | base64 >secret)
	reload reloaded "secret_file = $PWD/secret"
	same "$(code "$URL/") $(code "$URL/metrics") $(code "$(exedra sign --config config /)")" '403 403 200'
	same "$(code "$URL/$(grep -o 'status.json?[^"]*' body)")" 200
	wait $!
	holds "$(<watched)" '.finished == 1 and .stalls == 0'
}

test_a_viewer_who_cannot_resume_even_alone_keeps_nobody_out() {
	serve 'hold = 0'
	add_zeroes thin 20000 8
	exec 40<>/dev/tcp/127.0.0.1/8080
	printf 'GET /media/long HTTP/1.0\r\n\r\n' >&40
	eventually status_holds '.streams_suspended == 1 and .seats == 0'
	reload reloaded '[network]' 'lo = 1'
	cat <&40 >/dev/null &
	eventually status_holds '.viewers[0].state == "waiting"'
	holds "$(viewers --count 2 --gap 2000 thin)" '.finished == 2 and .refused == 0'
	reload reloaded '[network]' 'lo = 12'
	eventually status_holds '.viewers[0].state == "playing"'
}

test_sigterm_lets_viewers_finish_and_takes_no_more() {
	serve 'agent = 127.0.0.1:8081'
	viewers brief >watched &
	eventually status_holds '.streams_active == 1'
	kill "$daemon"
	eventually status_holds '.draining and .streams_headroom == 0'
	same "$(code "$URL/media/long") $(weight)" '503 0%'
	wait "$daemon"
	wait $!
	holds "$(<watched)" '.finished == 1 and .stalls == 0'
}

test_a_drain_ends_at_its_time_or_at_a_second_signal() {
	local drain

	for drain in 3 1000; do
		serve "drain = $drain"
		viewers long >watched &
		eventually status_holds '.streams_active == 1'
		kill "$daemon"
		eventually status_holds .draining
		[ $drain = 3 ] || kill "$daemon"
		wait "$daemon"
		wait $!
		holds "$(<watched)" '.broken == 1 and .bytes < 10000000'
	done
}

test_headroom_is_near_what_then_fits() {
	local estimate

	serve 'agent = 127.0.0.1:8081' 'client_streams = 0' 'sharing = off'
	exedra rm brief
	estimate=$(status | jq .streams_headroom)
	same "$(weight)" 100%
	viewers --count $((estimate * 3 / 2)) --gap 50 --discard long >watched &
	eventually status_holds ".streams_admitted + .streams_refused == $((estimate * 3 / 2))"
	note "$estimate foreseen, $(status | jq .streams_active) admitted"
	status_holds "(.streams_active / $estimate - 1 | fabs) < 0.15 and .streams_headroom < $estimate / 10"
	[ "$(weight | tr -d %)" -lt 35 ]
}

test_ls_has_a_header_and_a_total_and_status_keeps_its_columns() {
	serve
	same "$(exedra ls | sed -n '1p; $p' | xargs)" 'SIZE ON DISK LENGTH NAME 99.2M 99.3M in all, for 2 titles'
	stop_daemon
	printf 'label: gpt\nsimdisk1p100 : size=1G\n' | sfdisk -q --wipe always /dev/simdisk1
	exedra format --force --model cheetah /dev/simdisk0 /dev/simdisk1p100 >table
	wipefs -qa /dev/simdisk1p100 /dev/simdisk1 --force
	blockdev --rereadpt /dev/simdisk1
	same "$(awk '/ (STATE|ok) / { print index($0, " STATE ") + index($0, " ok ") }' table | uniq -c | xargs)" '3 24'
}

test_the_status_says_how_full_the_node_is_and_when_the_playlist_changes() {
	local edition

	serve 'sharing = off'
	status_holds '.fullness == {disk: 0, buffer: 0, network: 0} and .full_for_want_of == null'
	start_viewers --count 60 --gap 200 --discard long
	eventually status_holds '.streams_refused > 0'
	eventually status_holds '.full_for_want_of != null and .fullness[.full_for_want_of] > 0.8 and .viewers_total == .seats'
	none_has_stalled
	edition=$(status | jq .playlist_edition)
	exedra add --name notes.txt config
	status_holds ".playlist_edition == $edition"
	exedra mv brief short
	status_holds ".playlist_edition > $edition"
}

test_the_daemon_stays_within_the_memory_that_was_planned() {
	local pool group=$PWD/groups/daemon

	pool=$(exedra plan --json --disks 2:cheetah --redundancy mirror --memory 160M | jq '.candidates[0].memory_bytes')
	new_mirror 2
	add_zeroes long 625000 200
	echo "pool = $pool" >config
	mkdir groups
	mount -t cgroup2 none groups
	echo +memory >groups/cgroup.subtree_control
	mkdir "$group"
	(echo $BASHPID >"$group/cgroup.procs" && exec exedrad --sharing off --config config) &
	eventually status
	start_viewers --count 40 --gap 200 --discard long
	eventually status_holds '.streams_refused > 0'
	none_has_stalled
	cp "$group/memory.peak" peak
	umount -l groups
	note "a pool of $((pool >> 20))M, and $(($(<peak) >> 20))M in all"
	holds "$(<peak)" ". < 160 * 1048576 and . > 1.25 * $pool"
}

test_watch_shows_disks_rounds_and_viewers() {
	serve
	viewers --count 3 long >/dev/null &
	eventually status_holds '.streams_active == 3'
	exedra status --watch | head -n 100 >screens || true
	grep -E '^healthy: 3 viewers, and about [1-9][0-9]* more would fit' screens
	grep -E '^ +1 /dev/simdisk1 +ok +[1-9][0-9]*% +[1-9][0-9]*% [.1-8]{32}$' screens
	grep -E '^playing +[0-9]+% long$' screens
	holds "$(exedra status --watch --json | head -n 2 | jq -s .)" '.[1].round > .[0].round'
	stop_daemon
	same "$(exedra status --watch | head -n 2 | tail -n 1)" 'exedrad is not running'
}

test_identify_reads_a_label() {
	new_array
	same "$(exedra identify /dev/simdisk1)" "$(exedra status --json |
		jq -r '"EXEDRA_ARRAY=\(.uuid)\nEXEDRA_DISK=\(.disks[1].uuid)\nEXEDRA_INDEX=1"')"
	reset_disks
	refuses 'has no Exedra label' exedra identify /dev/simdisk1
}

preload tr base64
run_tests

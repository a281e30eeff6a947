#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The daemon as a client sees it.
# vm: --virtual-time --disks 2:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

with_film() {
	head -c 3000000 /dev/urandom >film.mp4
	new_array
	exedra add --rate 500000 film.mp4
	exedra probe --rate 500000 film.mp4 >film.mp4.rounds
	echo 'threads = 2' >config
	start_daemon --config config "$@"
}

# answer PATH CURL_ARGUMENT...: the status and Content-Range; the body goes to "body".
answer() {
	curl -sS -o body -w '%{http_code} %header{content-range}' "${@:2}" "$URL/$1"
}

test_ranges_are_exact() {
	local range first last

	with_film
	while read -r range first last; do
		same "$(answer media/film.mp4 -r "$range")" "206 bytes $first-$last/3000000"
		cmp body <(tail -c +$((first + 1)) film.mp4 | head -c $((last - first + 1)))
	done <<-END
		0-1 0 1
		0- 0 2999999
		16383-16384 16383 16384
		499999-1700000 499999 1700000
		2999999- 2999999 2999999
		-100 2999900 2999999
		2900000-99999999999 2900000 2999999
	END
	same "$(answer media/film.mp4 -r 3000000-)" "416 bytes */3000000"
}

test_other_requests_reserve_nothing() {
	with_film
	same "$(answer media/film.mp4 -I)" "200 "
	grep -q '^Content-Length: 3000000' body
	grep -q '^Content-Type: video/mp4' body
	same "$(answer media/absent)" "404 "
	same "$(answer media/film.mp4%00x)" "400 "
	same "$(answer media/../../etc/passwd --path-as-is)" "404 "
	same "$(answer media/film.mp4 -X DELETE)" "501 "
	status_holds '.streams_admitted == 0 and .streams_refused == 0'
}

test_with_no_lead_sending_is_paced_and_the_connection_is_kept() {
	with_film --lead 0
	curl -sS -o one -o two -w '{"s": %{time_total}, "new": %{num_connects}}' \
		"$URL/media/film.mp4" "$URL/media/film.mp4" >timings
	holds "$(jq -s . timings)" 'all(.s > 3 and .s < 6.2) and .[1].new == 0'
	cmp two film.mp4
	curl -0 -sS "$URL/media/film.mp4" | cmp - film.mp4
}

test_a_title_is_added_while_others_play() {
	with_film
	viewers --count 20 film.mp4 >seen &
	cp film.mp4 'né #2?.bin'
	exedra add --rate 1M 'né #2?.bin'
	wait $!
	holds "$(<seen)" '.finished == 20 and .stalls == 0'
	curl -fsS "$URL/media/n%C3%A9%20%232%3F.bin" | cmp - film.mp4
	grep -Eq '^Uid:\s+[1-9]' "$(grep -l exedrad-send "/proc/$daemon"/task/*/status)"
	status_holds '.late_rounds == 0'
}

test_a_removed_title_plays_to_its_end_and_then_frees_its_space() {
	with_film
	viewers --buffer 1 film.mp4 >seen &
	eventually status_holds '.streams_active == 1'
	exedra rm film.mp4
	holds "$(exedra status --json)" '.titles == 0 and (.disks | all(.free_bytes < .bytes))'
	same "$(answer media/film.mp4)" "404 "
	wait $!
	holds "$(<seen)" '.finished == 1'
	holds "$(exedra status --json)" '.disks | all(.free_bytes == .bytes)'
}

# refused_for RESOURCE CONFIGURATION: one viewer fits, and its room returns when it leaves.
refused_for() {
	new_array
	add_zeroes long 1000000 60 --striping variable
	printf '%b' "$2" >config
	start_daemon --config config
	read_at 1M -o /dev/null "$URL/media/long" &
	eventually status_holds '.streams_active == 1'
	same "$(answer media/long -D headers)" "503 "
	grep -q "full ($1)" body
	grep -q '^Retry-After: 10' headers
	kill $!
	eventually status_holds '.streams_active == 0'
	holds "$(viewers --rounds 3 long)" '.finished == 1'
}

test_the_pool_limits_admission() {
	refused_for buffer 'pool = 3M\n'
}

test_the_network_limits_admission() {
	refused_for network '[network]\nlo = 12\n'
}

test_a_viewer_who_stops_reading_reserves_nothing_and_resumes() {
	head -c 20000000 /dev/urandom >film
	new_array
	exedra add --rate 1M film
	start_daemon
	mkfifo go
	curl -sS "$URL/media/film" | { read -r <go && cat >got; } &
	eventually status_holds '.streams_suspended == 1'
	status_holds '.streams_active == 0 and .pool_reserved_now_bytes == 0'
	sleep 120
	echo >go
	wait $!
	cmp got film
	status_holds '.late_rounds == 0'
}

test_a_damaged_block_ends_the_response_and_is_never_sent() {
	with_film
	fault 0 corrupt "$(sectors_of film.mp4 0 | sed -n 2p)"
	refuses 'curl: \(18\)' curl -sS -o got "$URL/media/film.mp4"
	cmp -n "$(stat -c %s got)" got film.mp4
	refuses 'is damaged on /dev/simdisk0' sh -c 'exedra cat film.mp4 >/dev/null'
	status_holds '.streams_failed == 1 and .viewers_stalled == 1 and .responses == 0'
}

test_a_disk_slower_than_its_profile_shows_as_stalls_and_late_rounds() {
	new_array --model nearline --stride 2M
	for title in {1..30}; do
		add_zeroes "title$title" 1400000 6
	done
	start_daemon
	holds "$(viewers --count 30 title{1..30})" '.finished == 30 and .stalls > 0'
	status_holds '.viewers_stalled > 0 and .late_rounds > 0 and (.disks | any(.overruns > 0))'
}

test_a_second_daemon_and_bad_addresses_are_refused() {
	with_film
	refuses 'running already' exedrad --listen 127.0.0.1:8081
	viewers film.mp4 >seen &
	eventually status_holds '.streams_active == 1'
	stop_daemon
	refuses 'an address and a port' exedrad --listen 127.0.0.1
	holds "$(exedra status --json)" '.serving == false and .healthy'
}

preload mkfifo
run_tests

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What players do: look at an index, seek, pause and read ahead.
# vm: --virtual-time --disks 2:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

clean_up() {
	reset_disks
}

# with_room_for_one [OPTION...]: a film of 1 MB/s, and a pool that holds one viewer of it.
with_room_for_one() {
	new_array
	add_zeroes film 1000000 90 --striping variable
	echo 'pool = 3M' >config
	start_daemon --config config "$@"
}

# ask DESCRIPTOR RANGE [HEADER [QUERY]]: leaves the connection open, and prints the head of the answer.
ask() {
	local line

	eval "exec $1<>/dev/tcp/127.0.0.1/8080"
	printf 'GET /media/film%s HTTP/1.1\r\nHost: x\r\nRange: bytes=%s\r\n%s\r\n\r\n' "${4:-}" "$2" "${3:-A: b}" >&"$1"
	while read -r line <&"$1" && [ "$line" != $'\r' ]; do
		echo "${line%$'\r'}"
	done
}

film_code() {
	code "$@" "$URL/media/film"
}

test_small_ranges_are_answered_at_once_by_a_full_server_and_reserve_nothing() {
	with_room_for_one
	read_at 1M -o /dev/null "$URL/media/film" &
	eventually status_holds '.streams_active == 1'
	same "$(film_code)" 503
	holds "$(curl -sS -o body -w '%{time_total}' -r 0-1 "$URL/media/film")" '. < 0.25'
	same "$(film_code -r -1500000) $(stat -c %s body)" '206 1500000'
	status_holds '.streams_admitted == 1 and .probes == 2 and .late_rounds == 0'
}

test_a_small_range_gets_through_disks_that_are_full() {
	new_array
	add_zeroes film 524288 24
	start_unshared
	viewers --count 60 --gap 50 film >seen &
	eventually status_holds '.streams_refused > 5'
	same "$(film_code -r 5000000-5999999)" 206
	status_holds '.streams_active == .streams_admitted'
	wait $!
	holds "$(<seen)" '.finished == .admitted and .stalls == 0'
	status_holds '.late_rounds == 0'
}

# drags HEADER QUERY: a player that names its session opens twenty connections, and closes none.
drags() {
	local fd

	eventually status_holds '.seats == 0'
	for fd in {41..60}; do
		ask "$fd" $(((60 - fd) * 3000001))- "$@" >answer
		grep -q '^HTTP/1.1 206' answer
		refuses '' grep -i '^Set-Cookie' answer
		sleep 0.05
	done
	status_holds '.seats == 1'
	head -c 3000000 <&60 | cmp -n 3000000 - /dev/zero
	for fd in {41..60}; do
		eval "exec $fd>&-"
	done
}

test_a_viewer_who_drags_the_slider_holds_one_seat() {
	with_room_for_one
	drags 'Cookie: exedra_player=12ab'
	drags 'CMCD-Session: sid="6e2fb550"'
	drags 'A: b' '?session=mine'
	status_holds '.streams_admitted == 3 and .streams_refused == 0'
}

test_people_behind_one_proxy_or_with_other_players_are_told_apart() {
	with_room_for_one
	ask 40 0- 'X-Forwarded-For: 10.0.0.1' >/dev/null
	same "$(film_code -A '' -r 5000000- -H 'X-Forwarded-For: 10.0.0.2')" 503
	same "$(film_code -A other -r 5000000- -H 'X-Forwarded-For: 10.0.0.1')" 503
	same "$(film_code -A '' -r 80000000- -H 'X-Forwarded-For: 10.0.0.1')" 206
}

test_a_pause_keeps_its_seat_for_five_minutes_and_then_comes_before_newcomers() {
	local other

	with_room_for_one
	ask 40 0- >/dev/null
	sleep 290
	status_holds '.seats == 1 and .streams_active == 0 and .viewers[0].state == "paused"
		and .pool_reserved_now_bytes == 0 and (.disks | all(.reserved_now_us == 0))'
	same "$(film_code)" 503
	sleep 20
	read_at 1M -o /dev/null "$URL/media/film" &
	other=$!
	eventually status_holds '.streams_active == 1'
	head -c 20000000 <&40 >got
	kill $other
	while sleep 0.5 && head -c 500000 <&40 >>got && [ "$(stat -c %s got)" -lt 28000000 ]; do
		same "$(film_code -A newcomer --interface 127.0.0.2)" 503
	done
	status_holds '.seats == 1 and .seats_awaited == 0 and .viewers_stalled == 0'
	cmp -n 28000000 got /dev/zero
}

test_a_player_of_ranges_pauses_on_its_connection_and_leaves_by_closing_it() {
	with_room_for_one
	ask 40 0-2999999 >/dev/null
	head -c 3000000 <&40 >/dev/null
	sleep 200
	same "$(film_code)" 503
	exec 40>&-
	sleep 2
	status_holds '.seats == 0'
}

test_lead_caps_how_far_a_client_gains() {
	new_array
	add_zeroes film 524288 70
	start_daemon --lead 12
	curl -sSN -o got "$URL/media/film" &
	eventually test -s got
	started=$EPOCHSECONDS
	sleep 8
	holds "$(($(stat -c %s got) / 524288 - (EPOCHSECONDS - started)))" '. >= 11 and . <= 15'
}

test_a_crowd_at_once_has_its_first_bytes_or_refusals_within_3_s() {
	new_array
	add_zeroes film 500000 120
	start_unshared
	holds "$(viewers --count 70 --gap 10 --seek --buffer 2 --discard --rounds 60 --seconds 20 film)" \
		'.admitted >= 25 and .refused > 0 and .answer_max_ms < 3000 and .stalls == 0 and .broken == 0'
	status_holds '.late_rounds == 0 and .viewers_stalled == 0'
}

test_a_stuck_viewer_and_a_thousand_idle_connections_cost_the_others_nothing() {
	local fd

	new_array
	add_zeroes film 600000 40
	start_daemon
	ulimit -n 2048
	ask 40 0- >/dev/null
	viewers --count 20 --gap 100 --seek --rounds 30 film >seen &
	for _ in {1..1000}; do
		exec {fd}<>/dev/tcp/127.0.0.1/8080
		printf 'GET /med' >&"$fd"
	done
	wait $!
	holds "$(<seen)" '.finished == 20 and .stalls == 0'
	status_holds '.late_rounds == 0 and .streams_suspended == 1'
}

test_offsets_over_4g_are_exact() {
	thorough
	new_array --stride 8M
	truncate -s 4294967000 film
	head -c 3000000 /dev/urandom | tee tail >>film
	exedra add --rate 4M film
	start_daemon
	same "$(curl -fsS -o body -w '%header{content-range}' -r 4294967296- "$URL/media/film")" \
		'bytes 4294967296-4297966999/4297967000'
	tail -c +297 tail | cmp - body
}

preload blkdiscard stat
run_tests

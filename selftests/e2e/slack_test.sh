#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What nobody has reserved goes to whoever asks, as fast as the disks allow, and costs viewers nothing.
# vm: --virtual-time --disks 4:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

clean_up() {
	reset_disks
}

# ms COMMAND...: how long it takes.
ms() {
	local start=${EPOCHREALTIME/./}

	"$@" >/dev/null
	echo $(((${EPOCHREALTIME/./} - start) / 1000))
}

with_films() {
	new_array
	for title in film{1..3}; do
		add_zeroes "$title" 625000 "${1:-300}"
	done
	start_unshared
}

test_an_idle_array_gives_a_download_and_small_ranges_at_speed() {
	local cat download ranges range ranges_of=()

	cp "$FIXTURES/vbr1.mkv" film
	new_array
	exedra add --name film.mkv film
	cat=$(ms exedra cat film.mkv)
	start_unshared
	download=$(ms curl -fsS -o got "$URL/media/film.mkv")
	cmp got film
	# From an address of its own, to which the limit on requests applies.
	for ((range = 0; range < 1024; range++)); do
		ranges_of+=(--next -fsS --interface 127.0.0.2 -r $((range << 16))-$((range << 16 | 65535)) "$URL/media/film.mkv")
	done
	ranges=$(ms sh -c 'exec curl "$@" >got' - "${ranges_of[@]:1}")
	cmp -n $((64 << 20)) got film
	note "exedra cat $cat ms, a download $download ms, 64 KiB ranges $(((64 << 20) / ranges / 1000)) MB/s"
	if_timely holds null "$download <= 2 * $cat and $((64 << 20)) / $ranges > 20000"
}

test_files_that_must_be_read_through_open_and_seek_within_3_s() {
	local file took

	cp "$FIXTURES"/read-through*[^s] .
	new_array
	exedra add read-through*
	start_unshared
	for file in read-through*; do
		took=$(ms ffmpeg -v error -nostdin -xerror -ss "$(($(grep -vc '#' "/run/$file.rounds") - 10))" \
			-i "$URL/media/$file" -t 1 -f framecrc "$file.got")
		note "$file: $took ms"
		grep -q '^0,' "$file.got"
		if_timely holds "$took" '. < 3000'
	done
}

test_ten_downloads_beside_a_full_set_of_viewers_stall_none() {
	local client

	with_films 1800
	for client in {1..10}; do
		curl -sS -o /dev/null --interface "127.0.0.$((client + 1))" "$URL/media/film$((client % 3 + 1))" &
	done
	eventually status_holds '.streams_active == 10'
	viewers --count 90 --gap 150 --seek --seconds 40 --discard film{1..3} >seen
	note "$(<seen)"
	holds "$(<seen)" '.admitted >= 48 and .refused > 0 and .stalls == 0 and .broken == 0'
	status_holds '.viewers_stalled == 0 and .late_rounds == 0'
	status_holds ".bytes_sent - $(jq .bytes seen) > 10 * 45 * 625000"
}

test_a_client_on_a_slow_link_costs_only_itself() {
	thorough
	with_films
	read_at 200K -o /dev/null "$URL/media/film1" &
	eventually status_holds '.streams_suspended > 0'
	holds "$(viewers --count 40 --gap 300 --habit seek --seconds 40 --discard film{1..3})" \
		'.admitted == 40 and .seeks >= 32 and .stalls == 0 and .broken == 0 and .seek_max_ms < 2000'
	status_holds '.viewers_stalled == 0 and .streams_refused == 0'
}

test_twenty_slice_players_do_not_notice_when_others_fill_the_server() {
	thorough
	with_films
	viewers --count 20 --gap 200 --habit slice --seconds 45 --one-address film{1..3} >seen &
	eventually status_holds '.seats == 20'
	holds "$(viewers --count 80 --gap 100 --seconds 35 --one-address --discard film{1..3})" \
		'.admitted >= 35 and .refused > 0 and .stalls == 0'
	wait $!
	holds "$(<seen)" '.admitted == 20 and .stalls == 0 and .broken == 0 and .least_margin_ms > 500'
}

test_a_late_daemon_counts_the_viewers_who_count_themselves_stalled() {
	local watching=() habit seed=0 seen

	with_films
	for habit in open reopen slice timed; do
		viewers --count 4 --gap 300 --habit $habit --seed $((++seed)) --seconds 50 film{1..3} >"seen-$habit" &
		watching+=($!)
	done
	# These have so much in hand that they do not notice.
	viewers --count 2 --buffer 18 --seed 9 --seconds 50 film1 >seen-ahead &
	sleep 20
	status_holds '.seats == 18 and .viewers_stalled == 0'
	kill -STOP "$daemon"
	sleep 14
	kill -CONT "$daemon"
	wait "${watching[@]}" $!
	seen=$(jq -s '{stalled: map(.stalled) | add, broken: map(.broken) | add, seconds: map(.stall_seconds) | add}' seen-*)
	note "$(status | jq -c "{viewers_stalled, stall_seconds, seen: $seen}")"
	holds "$seen" '.stalled == 16 and .broken == 0'
	status_holds ".viewers_stalled == 16 and (.stall_seconds / ($seen).seconds - 1 | fabs) < 0.25"
	curl -fsS "$URL/metrics" | grep -x 'exedra_viewers_stalled_total 16'
}

cp "$FIXTURES"/read-through*.rounds /run
preload blkdiscard exedra ffmpeg
run_tests

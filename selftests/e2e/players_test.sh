#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Real players and tools on this machine, against the daemon in a VM with room for one viewer.
# The film is an MP4 with its index at the end, so each reads its head, its tail and its head.
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

FILM=$FIXTURES/minute.mp4
# A viewer needs from 1024K to 1584K, by the byte that it starts at, and Chromium may pick any.
POOL=1900K

# Each test starts with the last one's player gone, and ends with none of its requests refused.
alone() {
	eventually status_holds '.streams_active == 0'
	refused=$(status | jq .streams_refused)
}

none_refused() {
	status_holds ".streams_refused == $refused and .streams_failed == 0"
}

in_chromium() {
	"$ROOT/selftests/players/chromium" "$URL/" "$ROOT/selftests/players/$1.js"
}

frames() {
	ffmpeg -v error -nostdin -xerror "${@:2}" -i "$1" -t 2 -map 0:v -f framecrc -
}

test_there_is_room_for_just_one() {
	alone
	curl -sS -o /dev/null "$URL/media/minute.mp4" &
	eventually status_holds '.streams_active == 1'
	refuses 'error: 503' curl -fsS -o /dev/null "$URL/media/minute.mp4"
}

test_that_one_can_start_at_any_byte() {
	local first

	for ((first = 0; first < 1200000; first += 131072)); do
		alone
		same "$(curl -s -r $first- -i "$URL/media/minute.mp4" | head -c 12)" 'HTTP/1.1 206'
	done
}

test_ffmpeg_plays_seeks_and_resumes() {
	alone
	same "$(frames "$URL/media/minute.mp4")" "$(frames "$FILM")"
	alone
	frames "$FILM" -ss 30 >wanted
	ffmpeg -v error -nostdin -xerror -ss 30 -i "$URL/media/minute.mp4" -t 2 -map 0:v -f framecrc - >got &
	eventually status_holds '.streams_active == 1'
	kill -STOP $!
	sleep 3
	kill -CONT $!
	wait $!
	cmp got wanted
	none_refused
}

test_mpv_plays_the_playlist_seeks_and_resumes() {
	alone
	timeout 120 mpv --no-config --vo=null --ao=null --really-quiet --demuxer-max-bytes=500KiB \
		--script="$ROOT/selftests/players/mpv.lua" --playlist="$URL/playlist.m3u" >steps
	same "$(xargs <steps)" 'played sought resumed'
	none_refused
}

test_chromium_plays_seeks_and_resumes() {
	alone
	same "$(in_chromium play)" '["played", "sought", "resumed"]'
	none_refused
}

test_the_page_shows_the_node_and_plays_a_title() {
	local seen

	alone
	seen=$(in_chromium page)
	holds "$seen" '.idle | .health == "healthy" and .active == "0" and .headroom != "0" and .bars == 64'
	holds "$seen" '.idle.titles == ["minute.mp4", "z<img src=x>.mp4"] and .found == ["minute.mp4"]'
	holds "$seen" '.playing | .active == "1" and .headroom == "0" and .viewer == "minute.mp4" and .reserved > 0'
	holds "$seen" '.hosts == ["127.0.0.1"]'
	none_refused
}

test_prometheus_takes_the_metrics_and_the_rules() {
	local name

	curl -fsS "$URL/metrics" >scraped
	promtool check metrics <scraped
	grep -x 'exedra_disk_state{disk="1",state="ok"} 1' scraped
	grep -x "exedra_streams_admitted_total $(status | jq .streams_admitted)" scraped
	promtool check rules "$ROOT/system/alerts.yml"
	grep -o 'exedra_[a-z_]*' "$ROOT/system/alerts.yml" | while read -r name; do
		grep "^${name}[ {]" scraped
	done
}

port=$(free_port)
URL=http://127.0.0.1:$port
"$ROOT/scripts/vm" --disks 2:cheetah --forward "$port" --timeout 600 -- sh -c "
	exedra format --model cheetah /dev/simdisk? && exedra add '$FILM' &&
	exedra add --name 'z<img src=x>.mp4' '$FILM' &&
	printf 'pool = $POOL\nlead = 2\n' >/tmp/config &&
	exec exedrad --config /tmp/config --listen 0.0.0.0:8080" >/dev/null 2>&1 &
vm=$!
trap 'kill $vm; wait $vm' EXIT
for _ in 1 2 3; do
	! eventually status >/dev/null 2>&1 || break
done
run_tests

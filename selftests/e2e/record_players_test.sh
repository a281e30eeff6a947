#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# ffmpeg feeds recordings in a VM as a camera would, and real players on this machine watch them.
# shellcheck source=selftests/e2e/players.sh
. "$(dirname "$0")/players.sh"

declare -A FORMATS=([ts]=mpegts [mkv]=matroska
	[mp4]='mp4 -movflags frag_keyframe+empty_moov+default_base_moof')

# began NAME: when its first frame was taken, by this machine's clock. A fragment arrives when it is over.
began() {
	local now

	now=$(curl -fsSI "$URL/status.json" | sed -n 's/^Date: //p')
	status | jq "$(date +%s.%N) - $(date -d "$now" +%s) - 1 +
		(.recordings[] | select(.name == \"$1\").oldest) - $([ "$1" = ts ] && echo 0 || echo 2)"
}

# judge WHAT JSON: the player has been at most 15 s behind, never waited, and has played from further back.
judge() {
	note "$1: $2"
	holds "$2" '.behind > 0 and .behind <= 15 and .waits == 0 and .back >= 5'
	status_holds '.viewers_stalled == 0 and .streams_refused == 0 and (.recordings | all(.gaps == 0))'
}

# mpv_live NAME [PATH]
mpv_live() {
	judge "mpv, $1${2:-}" "$(BEGAN=$(began "$1") timeout 90 mpv --no-config --vo=null --ao=null --really-quiet \
		--rebase-start-time=no --force-seekable --script="$PLAYERS/live.lua" "$URL/media/$1${2:-}")"
}

# chromium_live NAME: not on the daemon's page, whose policy lets no script feed a player.
chromium_live() {
	awk 1 "$FIXTURES/pages/hls.min.js" "$PLAYERS/live.js" >script.js
	judge "Chromium, $1" "$("$PLAYERS/chromium" "$URL/metrics#$1,$(began "$1")" script.js)"
}

test_mpv_watches_the_plain_url_live_and_seeks_back() {
	eventually status_holds '.recordings | length > 0 and all(.newest - .oldest > 12)'
	mpv_live ts
}

test_chromium_watches_hls_live_and_seeks_back() {
	eventually status_holds '.recordings | length > 0 and all(.newest - .oldest > 20)'
	chromium_live ts
}

test_the_page_shows_the_recordings() {
	echo 'await until(() => document.querySelector("#recordings a"));
		return [...document.querySelectorAll("#recordings tr:last-child td")].map(cell => cell.textContent);' >script.js
	holds "$("$PLAYERS/chromium" "$URL/" script.js)" '.[0] == "ts" and .[1] == "recording" and .[5] == "none"'
}

test_both_watch_the_other_containers_and_routes() {
	thorough
	eventually status_holds '.recordings | length == 3 and all(.newest - .oldest > 20)'
	mpv_live mkv
	mpv_live mp4
	mpv_live ts /index.m3u8
	chromium_live mp4
}

test_mpv_seeks_about_in_a_clip_of_each_container() {
	local kind oldest

	thorough
	eventually status_holds '.recordings | length == 3 and all(.newest - .oldest > 45)'
	for kind in ts mkv mp4; do
		oldest=$(status | jq ".recordings[] | select(.name == \"$kind\").oldest | ceil")
		same "$(ffprobe -v error -select_streams v -count_frames -show_entries stream=nb_read_frames -of json \
			"$URL/media/$kind?from=$((oldest + 10))&to=$((oldest + 40))" 2>&1 | jq '.streams[0].nb_read_frames | tonumber | . >= 750 and . <= 850')" true
	done
	same "$(mpv_steps "$URL/media/ts?from=$((oldest + 10))&to=$((oldest + 40))")" 'played sought resumed'
	same "$(mpv_steps "$URL/media/ts/index.m3u8?from=$((oldest + 10))&to=$((oldest + 40))")" 'played sought resumed'
}

feeds=''
for kind in ts ${THOROUGH:+mkv mp4}; do
	feeds+="{ ffmpeg -v error -re -stream_loop -1 -i ${FIXTURES@Q}/camera.mkv -c copy -f ${FORMATS[$kind]} - |
		exedra record --peak 200K $kind & } && "
done
serve_from_vm "$feeds true"
run_tests

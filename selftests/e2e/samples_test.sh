#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Real players and real files, against a daemon with the default settings.
# shellcheck source=selftests/e2e/players.sh
. "$(dirname "$0")/players.sh"

SAMPLES=("$FIXTURES"/media/{bbb_prog_10s.mp4,sample_with_multiple_key_frames.mkv,bbb_2500ms.ts})

# Takes every seat that a viewer of the title could have, with clients that have paused.
fill_with() {
	local fd answer=200

	while [ "$answer" = 200 ]; do
		exec {fd}<>"/dev/tcp/127.0.0.1/${URL##*:}"
		printf 'GET /media/%s HTTP/1.0\r\n\r\n' "$1" >&$fd
		read -r _ answer _ <&$fd
		sleep 0.2
	done
	same "$answer" 503
}

test_mpv_plays_at_double_speed_with_no_stall() {
	holds "$(timeout 120 mpv --no-config --vo=null --ao=null --really-quiet --speed=2 --length=40 \
		--demuxer-max-bytes=2MiB --script="$PLAYERS/stalls.lua" "$URL/media/minute.mp4")" \
		'.stalls == 0 and .seconds > 39'
}

# Chromium has no reader of its own for MPEG-TS.
test_each_player_plays_seeks_and_resumes_on_a_full_server() {
	local sample refused

	[ -d "$FIXTURES/media" ] || skip "no samples; set EXEDRA_SAMPLES"
	fill_with fast
	fill_with slow
	refused=$(status | jq .streams_refused)
	for sample in "${SAMPLES[@]}"; do
		in_ffmpeg "$sample"
		in_mpv "$sample"
		in_vlc "$sample"
		[[ $sample = *.ts ]] || in_chromium "$sample"
	done
	status_holds ".streams_refused == $refused and .streams_failed == 0"
	same "$(code "$URL/media/slow")" 503
}

[ -d "$FIXTURES/media" ] || SAMPLES=()
serve_from_vm "exedra add '$FIXTURES/minute.mp4' ${SAMPLES[*]@Q} && cd /tmp && truncate -s 100M fast slow &&
	exedra add --rate 2M fast && exedra add --rate 500K slow && echo sharing = off >/tmp/config"
run_tests

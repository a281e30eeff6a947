#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Real players and tools, against a daemon with room for one viewer, who may not read far ahead.
# The MP4 has its index at the end, so each player reads its head, its tail and its head.
# shellcheck source=selftests/e2e/players.sh
. "$(dirname "$0")/players.sh"

FILMS=("$FIXTURES"/minute.{mp4,mkv,ts})
# A viewer needs over half of this, even with the shortest reads.
POOL=1M

# with_each PLAYER FILM...
with_each() {
	local film

	for film in "${@:2}"; do
		alone
		echo "$film"
		"$1" "$film"
		none_refused
	done
}

test_there_is_room_for_just_one() {
	alone
	curl -sS -o /dev/null "$URL/media/minute.mp4" &
	eventually status_holds '.streams_active == 1'
	refuses 'error: 503' curl -fsS -o /dev/null "$URL/media/minute.mp4"
}

test_ffmpeg_plays_seeks_and_resumes() {
	with_each in_ffmpeg "${FILMS[@]}"
}

test_mpv_plays_the_playlist_seeks_and_resumes() {
	alone
	in_mpv '' --playlist="$URL/playlist.m3u"
	none_refused
	with_each in_mpv "${FILMS[0]}" "${FILMS[2]}"
}

test_vlc_plays_seeks_and_resumes() {
	with_each in_vlc "${FILMS[@]}"
}

# Chromium has no reader of its own for MPEG-TS.
test_chromium_plays_seeks_and_resumes() {
	with_each in_chromium "${FILMS[@]:0:2}"
}

test_prometheus_takes_the_metrics_and_the_rules() {
	local name

	curl -fsS "$URL/metrics" >scraped
	promtool check metrics <scraped
	grep -x 'exedra_disk_state{disk="1",state="ok"} 1' scraped
	grep -x "exedra_streams_admitted_total $(status | jq .streams_admitted)" scraped
	promtool check rules "$ROOT/system/alerts.yml"
	grep -o 'exedra_[a-z_]*' "$ROOT/system/alerts.yml" | while read -r name; do
		# Only a recorder that is running counts what is over its peak.
		[[ $name != *_over_peak_* ]] || name="# TYPE $name"
		grep "^${name}[ {]" scraped
	done
}

serve_from_vm "exedra add ${FILMS[*]@Q} &&
	exedra record --peak 1M door <${FIXTURES@Q}/camera.ts &&
	printf 'pool = $POOL\nlead = 2\n' >/tmp/config"
run_tests

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Real players of ffmpeg's HLS and DASH, with signed URLs, against a daemon with room for one viewer.
# With THOROUGH=1 each plays every kind of package that it can.
# shellcheck source=selftests/e2e/players.sh
. "$(dirname "$0")/players.sh"

PACKAGES=$FIXTURES/packages
SETTINGS=$(mktemp -d)
export VM_OUTPUT=$SETTINGS/log
SECRET=a-secret-that-both-machines-know

manifest_of() {
	if [ -e "$PACKAGES/$1/manifest.mpd" ]; then echo "$1/manifest.mpd"; else echo "$1/master.m3u8"; fi
}

signed() {
	exedra sign --config "$SETTINGS/config" --state-dir "$SETTINGS" --url "$URL" "$1"
}

status() {
	curl -fsS "$(signed /status.json)"
}

# watch_once PLAYER PACKAGE: the log must show one session that never stalled. Sets $renditions.
watch_once() {
	local lines seen

	alone
	echo "$2"
	lines=$(wc -l <"$VM_OUTPUT")
	"$1" "$(signed "$(manifest_of "$2")")" "$PACKAGES/$(manifest_of "$2")"
	none_refused
	seen=$(tail -n "+$((lines + 1))" "$VM_OUTPUT" | grep -a '^{' | jq -s 'map(select(.outcome))')
	same "$(jq -c 'map(.outcome) | unique' <<<"$seen")" '["played"]'
	same "$(jq 'map(.session) | unique | length' <<<"$seen")" 1
	renditions=$(jq -c 'map(.name | capture("/([a-z]+-stream)?(?<of>[01])").of) | unique' <<<"$seen")
}

# with_each PLAYER PACKAGE...: in one of $TRIES viewings of each, it plays both renditions.
with_each() {
	local package try renditions

	for package in "${@:2}"; do
		for ((try = 0; try < ${TRIES:-1}; try++)); do
			watch_once "$1" "$package"
			[ "$renditions" != '["0","1"]' ] || break
		done
		same "$renditions" '["0","1"]'
	done
}

# picture SOURCE SECONDS RENDITION
picture() {
	timeout -s KILL 60 ffmpeg -v error -nostdin -ss "$2" -i "$1" -t 3 -map "0:v:$3" -map 0:a:0 -f framecrc - | grep '^0' | md5sum
}

# ffmpeg keeps to one rendition while it runs, so it switches by starting again at once.
ffmpeg_switching() {
	picture "$1" 0 0 >low
	picture "$1" 30 1 >high
	same "$(<low)" "$(picture "$2" 0 0)"
	same "$(<high)" "$(picture "$2" 30 1)"
}

mpv_switching() {
	same "$(mpv_steps "$1")" 'played sought resumed switched'
}

# With this logic it starts with the lightest rendition, and climbs by itself.
vlc_switching() {
	same "$("$PLAYERS/vlc" "$1" --adaptive-logic=rate | xargs)" 'played sought resumed'
}

browser_switching() {
	local library=hls.min.js

	[[ $1 != *.mpd ]] || library=dash.all.min.js
	awk 1 "$FIXTURES/pages/$library" "$PLAYERS/adaptive.js" >script.js
	same "$("$PLAYERS/chromium" "$URL/#$1" script.js)" '["played", "up", "sought", "down"]'
}

test_there_is_room_for_just_one() {
	local url

	url=$(signed fmp4/)
	alone
	same "$(code -A one "${url}00.m4s")" 200
	same "$(code -A two "${url}master.m3u8")" 503
	same "$(code -A two "${url}20.m4s")" 503
	same "$(code -A one "${url}20.m4s")" 200
	status_holds '.seats == 1'
}

# From any server, libavformat 5.1 loses its way at a seek in HLS of fMP4, and in DASH of one file.
test_ffmpeg_plays_seeks_and_switches() {
	with_each ffmpeg_switching ts dash ${THOROUGH:+numbered}
}

test_mpv_plays_seeks_and_switches() {
	with_each mpv_switching ts
}

# It climbs by the rate that it measures, which a busy host can spoil.
test_vlc_plays_seeks_and_switches() {
	TRIES=3 with_each vlc_switching fmp4 ${THOROUGH:+ts ranges dash}
}

test_hls_js_and_dash_js_play_seek_and_switch() {
	with_each browser_switching ranges dash ${THOROUGH:+ts fmp4 numbered listed}
}

test_ffmpeg_decrypts_and_shows_subtitles() {
	local url

	thorough
	alone
	same "$(picture "$(signed encrypted/master.m3u8)" 0 0)" "$(picture "$PACKAGES/subtitled/film.m3u8" 0 0)"
	alone
	url=$(signed subtitled/master.m3u8)
	ffmpeg -v error -nostdin -i "${url%/*}/film_vtt.m3u8" -t 10 -f srt - | grep 'Line 7'
}

echo $SECRET >"$SETTINGS/secret"
echo "secret_file = $SETTINGS/secret" >"$SETTINGS/config"
# VLC takes no measure of the rate until its downloads have lasted 250 ms in all. With no delay they may never.
serve_from_vm "modprobe sch_netem && tc qdisc add dev eth0 root netem delay 30ms &&
	exedra add ${PACKAGES@Q} && echo $SECRET >/tmp/secret &&
	printf 'pool = 1M\nsecret_file = /tmp/secret\naccess_log = -\naccess_log_format = json\n' >/tmp/config"
run_tests
result=$?
rm -r "$SETTINGS"
exit $result

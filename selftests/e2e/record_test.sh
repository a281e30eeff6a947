#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Recording what ffmpeg and made-up cameras send, and getting it back by command and over HTTP.
# vm: --virtual-time --disks 5:cheetah
# shellcheck source=selftests/e2e/cameras.sh
. "$(dirname "$0")/cameras.sh"

# segments_of NAME [QUERY]: the head and the segments of its playlist, end to end.
segments_of() {
	curl -fsS "$URL/media/$1/index.m3u8${2:-}" >playlist
	sed -n "s|^#EXT-X-MAP:URI=\"\(.*\)\"|$URL/media/$1/\1|p; s|^[0-9]|$URL/media/$1/&|p" playlist | xargs curl -fsS
}

test_each_container_comes_back_whole_with_the_schedule_of_its_packets() {
	local kind reel

	new_mirror 3
	start_daemon
	for kind in ts mkv mp4; do
		cp "$FIXTURES/camera.$kind" .
		exedra record --peak 200K $kind <camera.$kind
		exedra cat $kind | cmp - camera.$kind
		curl -fsS "$URL/media/$kind?from=0" | cmp - camera.$kind
		segments_of $kind | cmp - camera.$kind
		same "$(grep -c '^#EXTINF:2\.000,$' playlist) $(grep -c '^#EXTINF' playlist)" '12 12'
		reel=$(exedra ls $kind --json | jq -er 'select(length == 1)[0].name')
		# A round with a key frame is the heaviest. A fragment is needed all at once, so its two rounds are one.
		holds "$(exedra info "$reel" --json)" "(.peak_round_bytes * 24 / .bytes) as \$peak |
			if \"$kind\" == \"mp4\" then .rounds == 23 and \$peak > 2 else .rounds == 24 and \$peak > 1.05 and \$peak < 1.25 end"
	done
	status_holds '.titles == 0 and (.recordings | map(.name) == ["mkv", "mp4", "ts"] and all(.running | not))'
}

test_bad_input_gets_a_clear_error() {
	new_mirror 3
	head -c 5000 /dev/zero >zeroes
	refuses 'not MPEG-TS, Matroska or fragmented MP4' exedra record --peak 1M one <zeroes
	refuses 'before any video or sound' exedra record --peak 1M one </dev/null
	refuses 'default_base_moof' exedra record --peak 1M one <"$FIXTURES/clip.mp4"
	refuses 'default_base_moof' exedra record --peak 1M one <"$FIXTURES/read-through.mp4"
	refuses 'give --peak' exedra record one <zeroes
	refuses 'an age such as' exedra record --peak 1M --keep 30 one <zeroes
	refuses 'once for an age' exedra record --peak 1M --keep 1d --keep 2d one <zeroes
	refuses 'from 7 to 60' exedra record --peak 1M --loss 1 one <zeroes
	exedra add zeroes >/dev/null
	refuses 'is a title' exedra record --peak 1M zeroes <"$FIXTURES/camera.ts"
	same "$(exedra ls --json | jq -c 'map(.name)')" '["zeroes"]'
	start_camera 1 20K
	eventually exedra cat cameras/1
	refuses 'being recorded already' exedra record --peak 1M cameras/1/ <"$FIXTURES/camera.ts"
	stop_cameras
}

test_a_refusal_names_a_rate_that_fits_and_input_over_the_peak_is_kept_and_reported() {
	local peak

	new_mirror 3
	start_daemon
	refuses 'no time for a peak of 100M' exedra record --peak 100M big </dev/null
	peak=$(exedra record --peak 100M big 2>&1 </dev/null | grep -oP -- '--peak \K[0-9]+K' || true)
	{ camera --fast --seconds 20 400K 2>sent1 && sleep 4; } | exedra record --peak 100K cameras/1 2>said &
	eventually recording_holds cameras/1 '.over_peak_bytes > 6e6'
	curl -fsS "$URL/metrics" | grep '^exedra_recording_over_peak_bytes_total{recording="cameras/1"} [1-9]'
	wait $!
	grep 'over its peak of 100K' said
	reads_back 1 400K
	eventually status_holds '.disks[0].leased_us == 0 and .recordings_refused == 2'
	exedra record --peak "$peak" big <"$FIXTURES/camera.ts"
}

test_it_is_watched_live_and_from_any_point_and_clips_are_cut_by_the_clock() {
	local began seen clip live

	new_protected parity 3
	start_daemon
	began=$(date +%s.%3N)
	start_camera 1 100K --keep 1m
	sleep 14
	watch_camera 1 100K '' --seconds 20 >live &
	live=$!
	holds "$(watch_camera 1 100K '?from=-10s' --seconds 20)" '.first >= 10 and .first <= 20 and .frames == 100 and .stalls == 0'
	wait $live
	holds "$(<live)" '.first >= 14 * 5 - 8 * 5 and .frames == 100 and .stalls == 0'
	clip="$URL/media/cameras/1?from=$(date -ud "@$(jq -n "$began + 7")" +%FT%T.%3NZ)&to=$(jq -n "$began + 19")"
	same "$(code -D headers "$clip")" 200
	same "$(camera --check 100K <body)" '{"first": 30, "frames": 70, "stalls": 0}'
	grep -i "^Content-Length: $(bytes_of body)" headers
	curl -fsS -r 500-900000 "$clip" | cmp - <(tail -c +501 body | head -c 899501)
	curl -fsS -r -1000 "$clip" | cmp - <(tail -c 1000 body)
	seen=$(curl -fsS "$URL/media/cameras/1?from=-3&to=$(($(date +%s) + 6))" | camera --check 100K)
	holds "$seen" '.frames >= 40 and .frames <= 60'
	holds "$(segments_of cameras/1 | camera --check 100K)" '.first == 0 and .frames >= 150'
	same "$(grep -c ENDLIST playlist)" 0
	same "$(code "$URL/media/cameras/1?from=yesterday") $(code "$URL/media/cameras/1?to=5")" '400 400'
	same "$(code "$URL/media/cameras/1?from=5&to=6") $(code "$URL/media/cameras/2")" '404 404'
	status_holds '.viewers_stalled == 0 and .streams_admitted == 1'
	stop_cameras
}

test_it_goes_on_through_a_restart_of_the_daemon_and_a_restart_of_its_own_is_a_gap() {
	new_mirror 3
	start_camera 1 100K
	eventually grep 'no exedrad' said1
	start_daemon
	eventually recording_holds cameras/1 .promised
	stop_daemon
	start_daemon
	eventually recording_holds cameras/1 '.promised and .bytes > 0 and .gaps == 0'
	kill "${recorders[1]}"
	wait "${recorders[1]}" "${cameras[1]}"
	sleep 5
	start_camera 1 100K
	eventually recording_holds cameras/1 '.gaps == 1 and .lost_seconds > 5 and .lost_seconds < 8'
	exedra status | grep -E '^cameras/1 +recording .* s in 1 gap$'
	stop_cameras
	curl -fsS "$URL/media/cameras/1/index.m3u8" >playlist
	same "$(grep -c '^#EXT-X-DISCONTINUITY$' playlist) $(grep -c '^#EXT-X-MAP' playlist)" '1 2'
	same "$(code -D headers "$URL/media/cameras/1?from=0")" 200
	holds "$(camera --check 100K <body)" '.first == 0'
	same "$(code "$URL/media/cameras/1?from=$(grep -ioP '^Exedra-Resumes: \K[0-9.]+' headers)")" 200
	holds "$(camera --check 100K <body)" ".first == 0 and .frames == $(jq .frames sent1)"
}

test_a_disk_dies_and_is_replaced_while_it_records() {
	new_mirror 2
	start_camera 1 300K
	sleep 5
	fault 0 dead 1
	eventually grep 'going on without disk 0' said1
	sleep 3
	exedra replace --model cheetah 0 /dev/simdisk2 >/dev/null
	sleep 5
	stop_cameras
	holds "$(<sent1)" '.held_up_ms < 1000'
	fault 1 dead 1
	reads_back 1 300K
}

test_the_array_is_scrubbed_grown_converted_and_shrunk_while_it_records_and_is_watched() {
	thorough
	new_mirror 3
	start_daemon
	start_camera 1 300K --keep 100M
	sleep 8
	watch_camera 1 300K '?from=0' --seconds 70 >watched &
	exedra scrub
	exedra grow --model cheetah /dev/simdisk3
	sleep 5
	exedra convert parity
	sleep 5
	exedra shrink 0
	wait $!
	holds "$(<watched)" '.first == 0 and .frames == 350 and .stalls == 0'
	recording_holds cameras/1 '.gaps == 0 and .at_risk_max_seconds <= 10'
	stop_cameras
	holds "$(exedra ls cameras --json)" 'all(.name | endswith(".mkv"))'
	fault 1 dead 1
	reads_back 1 300K
}

test_one_fast_source_keeps_up_beside_downloads_and_a_backup() {
	local disk

	thorough
	new_protected parity 5
	for disk in 0 1 2 3 4; do
		fault $disk write_cache_kib 8192
	done
	add_zeroes download 4000000 1000
	start_daemon
	start_camera 1 12M --keep 300M
	for disk in 0 1 2 3 4; do
		curl -s -o /dev/null -m 40 -r "$((disk * 500000000))-" "$URL/media/download?session=$disk" &
	done
	neighbours /dev/simdisk0 40 --readonly >/dev/null
	note "$(status | jq -c '.recordings[0] | {at_risk_max_seconds, held_up_max_seconds}')"
	recording_holds cameras/1 '.at_risk_max_seconds <= 10 and .over_peak_bytes == 0'
	status_holds '.viewers_stalled == 0 and .late_rounds == 0 and .streams_refused > 0'
	stop_cameras
	holds "$(<sent1)" '.held_up_ms < 1000'
	holds "$(exedra cat cameras/1 | camera --check 12M)" ".first + .frames == $(jq .frames sent1)"
}

test_a_signed_playlist_covers_its_recording_and_no_other() {
	local url

	new_mirror 3
	echo a-secret-that-is-long-enough-to-be-accepted >secret
	echo "secret_file = $PWD/secret" >config
	exedra record --peak 200K one <"$FIXTURES/camera.ts" 2>/dev/null
	exedra record --peak 200K two <"$FIXTURES/camera.ts" 2>/dev/null
	exedrad --config config &
	url=$(exedra sign --config config one/index.m3u8)
	eventually curl -fsS -o playlist "$url"
	same "$(code "${url%/*}/$(grep -m1 '^[0-9]' playlist)") $(code "${url%/one/*}/two/index.m3u8")" '200 403'
	same "$(code "$(exedra sign --config config one)?from=0") $(code "$URL/media/one")" '200 403'
}

test_a_full_array_drops_old_footage_or_stops_and_keeps_its_titles() {
	new_mirror 2 --stride 1M
	sqlite3 /var/lib/exedra/catalogue.db 'UPDATE disks SET title_blocks =
		(SELECT sum(blocks) FROM holes WHERE disk = disks.disk) - 2000'
	add_noise film 500000 8
	camera --fast --seconds 60 1M 2>sent1 | exedra record --peak 1M --keep 30d cameras/1
	holds "$(exedra cat cameras/1 | camera --check 1M)" '.first > 150 and .first + .frames == 300'
	camera --fast --seconds 60 --seed 2 1M 2>sent2 | refuses 'the array is full' exedra record --peak 1M cameras/2
	holds "$(exedra cat cameras/2 | camera --check --seed 2 1M)" '.first == 0 and .frames > 25'
	exedra cat film | cmp - film
	exedra rm -r cameras
	holds "$(exedra status --json)" '.recordings == [] and .titles == 1'
}

preload exedra camera fio sqlite3 mkfifo date xargs stat cp
run_tests

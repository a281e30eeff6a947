#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# "exedra probe" against ffprobe's list of packets, and the command line's manners.
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

# No packet is late. And no byte is more than two rounds early, unless it lies before one that is due.
covers_its_packets() {
	ffprobe -v error -of json -show_entries packet=pts_time,dts_time,pos,size:format=start_time \
		"$1" >packets
	exedra probe "$1" --json >rounds 2>warnings
	same "$(<warnings)" ''
	holds "$(<rounds)" ".round_ms == 1000 and (.round_bytes | add) == $(stat -c %s "$1")"
	same "$1: $(jq -r --slurpfile probe rounds '
		[foreach $probe[0].round_bytes[] as $bytes (0; . + $bytes)] as $ends
		| (.format.start_time // 0 | tonumber) as $start
		| [.packets[] | select(.pos and (.dts_time // .pts_time))
		| {round: ((.dts_time // .pts_time | tonumber) - $start | [floor, 0] | max),
			upto: ((.pos | tonumber) + (.size | tonumber))}] as $packets
		| (reduce $packets[] as $packet ([]; .[$packet.round] = ([.[$packet.round], $packet.upto] | max))) as $needs
		| ($packets | map(select(.upto > ($ends[.round] // $ends[-1]))) | length) as $late
		| ([range(($needs | length) - 3) | select($ends[.] > ($needs[:. + 3] | max))] | length) as $early
		| "\($late) late, \($early) early"' packets)" "$1: 0 late, 0 early"
}

# convert_clip FILE FFMPEG_ARGUMENT...: from the clip.
convert_clip() {
	ffmpeg -v error -nostdin -i "$FIXTURES/clip.mp4" "${@:2}" "$1"
}

test_generated_files_are_covered_and_not_sent_all_at_once() {
	local file

	for file in "$FIXTURES"/clip.{mp4,mkv,ts}; do
		covers_its_packets "$file"
		holds "$(<rounds)" '.round_bytes | length == 6 and max < add / 3'
	done
}

test_every_kind_of_container_gets_a_sound_schedule() {
	local file

	convert_clip first.mp4 -c copy -movflags faststart
	convert_clip fragmented.mp4 -c copy -movflags empty_moov -frag_duration 500000
	convert_clip clip.mov -c copy
	convert_clip clip.webm -c:v libvpx -deadline realtime -c:a libopus
	convert_clip clip.m2ts -c:v copy -c:a ac3
	convert_clip clip.mpg -c:v mpeg2video -c:a mp2
	convert_clip clip.avi -c:v mpeg4 -c:a mp3
	convert_clip clip.flv -c copy
	convert_clip late.mkv -c copy -output_ts_offset 40000
	convert_clip wraps.ts -c copy -output_ts_offset 95440
	convert_clip cover.jpg -frames:v 1
	convert_clip covered.mp3 -i cover.jpg -map 0:a -map 1 -c:v copy
	convert_clip raw.h264 -c:v copy
	convert_clip raw.aac -c:a copy
	for file in *.{mp4,mov,webm,m2ts,mpg,avi,flv,mkv,ts,mp3,h264,aac} "$FIXTURES/attached.mkv"; do
		covers_its_packets "$file"
		holds "$(<rounds)" '.round_bytes | length | . >= 6 and . <= 7'
	done
}

test_a_truncated_file_gets_a_warning() {
	local file

	convert_clip clip.mp4 -c copy -movflags faststart
	convert_clip clip.flv -c copy
	convert_clip clip.avi -c:v mpeg4 -c:a mp3
	for file in clip.* "$FIXTURES"/clip.{mkv,ts}; do
		head -c 70001 "$file" >part
		exedra probe part 2>warnings >/dev/null
		grep -q 'part is truncated' warnings || same "$file" 'one that is warned of'
	done
	head -c 70001 "$FIXTURES/clip.mp4" >part
	refuses 'has lost its end' exedra probe part
}

test_a_badly_interleaved_file_is_refused_with_a_remedy_that_works() {
	ffmpeg -v error -i "$FIXTURES/vbr1.mkv" -f lavfi -i sine -t 60 -c:v copy -c:a aac \
		-movflags empty_moov+separate_moof -frag_duration 100000000 bad.mp4
	refuses "badly interleaved.*ffmpeg -i IN -map 0 -c copy OUT" exedra probe bad.mp4
	ffmpeg -v error -i bad.mp4 -map 0 -c copy good.mp4
	covers_its_packets good.mp4
}

test_subtitles_neither_stretch_a_schedule_nor_get_a_film_refused() {
	printf '1\n00:00:01,000 --> 00:00:02,000\nA\n\n2\n00:30:00,000 --> 00:30:01,000\nB\n' >late.srt
	convert_clip late.mkv -i late.srt -c copy
	holds "$(exedra probe late.mkv --json)" '.round_bytes | length == 6 and max < add / 3'
	# The muxer writes a fragment's tracks one after the other, so these all come last.
	printf '1\n00:00:01,000 --> 00:00:02,000\nA\n' >early.srt
	ffmpeg -v error -i "$FIXTURES/vbr1.mkv" -i early.srt -t 60 -c:v copy -c:s mov_text \
		-movflags empty_moov+separate_moof -frag_duration 100000000 apart.mp4
	holds "$(exedra probe apart.mp4 --json)" '.round_bytes | length == 60 and max < add / 25'
}

test_sound_that_ends_early_does_not_bunch_the_rest() {
	local file

	for file in short.{mkv,ts}; do
		ffmpeg -v error -i "$FIXTURES/minute.mp4" -f lavfi -i sine=d=20 -c:v copy -c:a ac3 "$file"
		holds "$(exedra probe "$file" --json)" '.round_bytes | length == 60 and max < add / 30'
	done
}

test_a_track_whose_clock_is_hours_off_gets_a_warning() {
	convert_clip off.mp4 -itsoffset 36000 -i "$FIXTURES/clip.mp4" -map 0:v -map 1:a -c copy
	holds "$(exedra probe off.mp4 --json 2>warnings)" '.round_bytes | length | . >= 6 and . <= 12'
	grep -q 'clock of a track of off.mp4 is 3599. s off' warnings
}

test_nothing_that_a_file_names_is_opened() {
	local file

	mkfifo bait.ts
	printf '#EXTM3U\n#EXT-X-TARGETDURATION:9\n#EXTINF:9,\nfile://%s/bait.ts\n#EXT-X-ENDLIST\n' "$PWD" >list.m3u8
	printf 'ffconcat version 1.0\nfile bait.ts\n' >list.ffconcat
	# Opening the pipe would wait for ever.
	for file in list.*; do
		refuses 'no audio or video' timeout 60 exedra probe "$file"
	done
}

test_sample_files_are_covered() {
	local file

	[ -d "$FIXTURES/media" ] || skip "no samples; set EXEDRA_SAMPLES"
	for file in "$FIXTURES"/media/*; do
		covers_its_packets "$file"
	done
}

test_a_clock_that_starts_again_plays_on() {
	cat "$FIXTURES/clip.ts" "$FIXTURES/clip.ts" >twice.ts
	holds "$(exedra probe twice.ts --json)" '.round_bytes | length == 12 and max < add / 6'
}

test_what_is_not_media_is_named() {
	touch empty
	seq 10000 >text
	refuses 'it is empty' exedra probe empty
	refuses 'not a regular file' exedra probe .
	refuses 'no audio or video.*--rate' exedra probe text
	printf '#EXTM3U\n#EXTINF:4,\n0.ts\n#EXT-X-ENDLIST\n' >index.m3u8
	refuses 'it is a playlist.*exedra add FOLDER' exedra probe index.m3u8
	refuses 'it is a playlist.*exedra add FOLDER' exedra simulate index.m3u8
	holds "$(exedra probe text --rate 20K --json)" '.round_bytes == [20480, 20480, 7934]'
}

test_every_command_has_help_and_names_a_mistake() {
	local command

	for command in $(exedra --help | awk '/^  / { print $1 }'); do
		exedra "$command" --help >help
		grep -q "^Usage: exedra $command" help
		refuses 'unknown option --bogus' exedra "$command" --bogus
	done
	refuses "no command 'bogus'" exedra bogus
	refuses 'missing FILE' exedra probe
	refuses 'No space left' sh -c "exedra probe '$FIXTURES/clip.ts' >/dev/full"
}

test_a_bad_setting_is_reported_with_its_line() {
	printf '# a comment\n[server]\npool = lots\n' >config
	refuses "config:3: pool takes a whole number" exedrad --config config
	printf 'lookahead = 5\n  colour = red\n' >config
	refuses "config:2: there is no setting 'colour'" exedrad --config config
	printf 'nonsense\n' >config
	refuses "config:1: expected" exedrad --config config
	printf '\xef\xbb\xbfpool = "8M"\r\nstate_dir = "%s/none" # why\r\n' "$PWD" >config
	refuses "no array in $PWD/none;" exedrad --config config
}

run_tests

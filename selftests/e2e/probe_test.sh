#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# "exedra probe" against ffprobe's list of packets, and the command line's manners.
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

covers_its_packets() {
	ffprobe -v error -of json -show_entries packet=pts_time,dts_time,pos,size:format=start_time \
		"$1" >packets
	exedra probe "$1" --json >rounds
	holds "$(<rounds)" ".round_ms == 1000 and (.round_bytes | add) == $(stat -c %s "$1")"
	same "$1: $(jq --slurpfile probe rounds '
		[foreach $probe[0].round_bytes[] as $bytes (0; . + $bytes)] as $ends
		| (.format.start_time // 0 | tonumber) as $start
		| [.packets[] | select(.pos and (.dts_time // .pts_time))
		| ((.dts_time // .pts_time | tonumber) - $start | [floor, 0] | max) as $round
		| select((.pos | tonumber) + (.size | tonumber) > ($ends[$round] // $ends[-1]))]
		| length' packets) late" "$1: 0 late"
}

test_generated_files_are_covered_and_not_sent_all_at_once() {
	local file

	for file in "$FIXTURES"/clip.{mp4,mkv,ts}; do
		covers_its_packets "$file"
		holds "$(<rounds)" '.round_bytes | length == 6 and max < add / 3'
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
	printf "ffconcat version 1.0\nfile clip.ts\n" >list
	cp "$FIXTURES/clip.ts" .
	refuses 'it is empty' exedra probe empty
	refuses 'not a regular file' exedra probe .
	refuses 'no audio or video.*--rate' exedra probe text
	refuses 'no audio or video' exedra probe list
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

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A library as people have it: a tree, odd names, bad files, and its playlist and export.
# vm: --virtual-time --disks 2:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

clean_up() {
	reset_disks
}

# A line for each file of a tree, with its time.
times_of() {
	find -L "$1" -type f -printf '%P %T@\n' | sort
}

make_library() {
	mkdir -p 'films/...Later (1979)' films/.hidden elsewhere
	cp "$FIXTURES/clip.mp4" 'films/...Later (1979)/film.mp4'
	printf '1\n00:00:01,000 --> 00:00:02,000\nHello\n' >'films/...Later (1979)/film.en.srt'
	cp "$FIXTURES/clip.ts" "films/$(printf %0250d 0).mkv"
	cp "$FIXTURES/clip.mkv" elsewhere/no-suffix
	ln -s ../elsewhere films/linked
	cp "$FIXTURES/poster.jpg" films
	touch -d '1965-04-03 02:01:00.123456789' films/.hidden/empty
}

test_a_tree_goes_in_whole_and_comes_back_with_its_times() {
	make_library
	new_mirror 2
	exedra add --prefix library films/
	same "$(exedra ls --json library | jq -r '.[] | "\(.content_type) \(.rounds)"' | xargs)" \
		'application/x-subrip 0 video/mp4 6 application/octet-stream 0 video/mp2t 6 video/x-matroska 6 image/jpeg 0'
	holds "$(exedra ls --json library/poster.jpg)" '.[0] | .stored_bytes == 2 * 16384 * (.bytes / 16384 | ceil)'
	holds "$(exedra status --json)" '.used_bytes - .title_bytes < 6 * 16384 and .used_bytes + .free_bytes == .usable_bytes'
	exedra get library back
	diff -r films back
	same "$(times_of back)" "$(times_of films)"

	start_daemon
	exedra export out --url "$URL/"
	same "$(times_of out | sed -E 's/ [^ ]*$//; s/0{99,}~.{8}/0/' | xargs -d '\n')" \
		'library/...Later (1979)/film.en.srt library/...Later (1979)/film.strm library/.hidden/empty library/'"$(printf %0250d 0)"'.strm library/linked/no-suffix.strm library/poster.jpg'
	cmp out/library/poster.jpg films/poster.jpg
	curl -fsS "$(cat out/library/0*)" | cmp - "$FIXTURES/clip.ts"
	same "$(curl -fsS "$URL/playlist.m3u" | grep -c /media/)" 3
	same "$(code -w '%{content_type}' "$URL/media/library/poster.jpg")" image/jpeg
	cmp body films/poster.jpg
	same "$(code "$URL/media/library/.hidden/empty") $(<body)" '200 '
	exedra rm -r library
	eventually all_free
}

test_add_passes_over_nothing_in_silence() {
	mkdir -p files/a/nothing
	seq 100000 >files/a/edited
	ln -s .. files/a/loop
	ln -s absent files/dangling
	mkfifo files/pipe
	touch files/kept $'files/notes\nexedra: forged'
	new_array
	exedra add files 2>log && false
	grep -q '2 added, 0 there already, 3 failed' log
	same "$(grep -Ec 'over files/a/(nothing|loop):|add files/(dangling|pipe|notes\?exedra: forged):' log)" 5
	rm files/{dangling,pipe,notes*}
	cp -p files/a/edited original
	printf x | dd of=files/a/edited conv=notrunc bs=1 seek=300000 status=none
	touch -r original files/a/edited
	refuses "'a/edited' already, with other contents; give --replace" exedra add files
	exedra add --replace files 2>log
	grep -q '1 added, 1 there already, 0 failed' log
	exedra cat a/edited | cmp - files/a/edited
	mkdir other
	echo different >other/kept
	refuses "another of these files is named 'kept'" exedra add --replace files other
	head -c 50000 "$FIXTURES/clip.mp4" >other/cut.mp4
	exedra add --replace other 2>log
	grep -q 'cut.mp4 gets no schedule.*--rate.*--replace' log
	exedra add --replace --rate 10000 other
	holds "$(exedra ls --json)" 'map(select(.media) | [.name, .rounds]) == [["cut.mp4", 5]]'
	# shellcheck disable=SC2002 # it must be a pipe
	cat "$FIXTURES/clip.ts" | exedra add --name piped -
	holds "$(exedra info piped --json)" '.rounds == 6'
	exedra cat piped | cmp - "$FIXTURES/clip.ts"
}

# These viewers ask for one range after another, and so for most after their titles have gone.
test_a_viewer_finishes_the_old_bytes_after_a_replacement_and_a_renaming() {
	local name

	new_array
	add_noise replaced 400000 30
	cp replaced renamed
	cp replaced.rounds renamed.rounds
	exedra add --rate 400000 renamed
	head -c 12000000 /dev/urandom >new
	start_daemon
	viewers --count 6 --habit slice --buffer 4 replaced renamed >seen &
	eventually status_holds '.streams_active == 6'
	exedra add --replace --rate 400000 --name replaced new
	exedra mv renamed $'n\xc3\xa9'
	exedra add --rate 400000 --name other new
	curl -fsS "$URL/media/replaced" | cmp - new
	curl -fsS "$URL/media/ne%CC%81" | cmp - renamed
	same "$(code "$URL/media/renamed")" 404
	wait $!
	holds "$(<seen)" '.finished == 6 and .stalls == 0 and .broken == 0'
	exedra rm replaced other $'ne\xcc\x81'
	eventually all_free
}

test_a_large_file_with_no_schedule_is_sent_in_the_viewers_slack() {
	new_array
	add_zeroes film 1000000 60
	truncate -s 300M archive
	exedra add archive
	start_unshared
	start_viewers --count 30 --gap 50 film
	eventually status_holds '.streams_refused > 0'
	exec {stuck}<>/dev/tcp/127.0.0.1/8080
	printf 'GET /media/archive HTTP/1.0\r\n\r\n' >&"$stuck"
	curl -fsS -r 0-9999999 --interface 127.0.0.2 "$URL/media/archive" | cmp -n 10000000 - archive
	none_has_stalled
}

test_odd_names_work_everywhere() {
	local names=('100% "true"; #1?.mp4' "it's <b>&amp;.mp4" 'α/映画/فيلم.mp4' '-n +x\y.mp4') name url

	new_array
	for name in "${names[@]}"; do
		echo "$name" >file
		exedra add --rate 1K --name "$name" file
	done
	for name in ../up a//b /abs '' $'a\tb' $'a\xc2\x85b'; do
		refuses 'a name is' exedra add --rate 1K --name "$name" file
	done
	start_daemon
	exedra export out --url "$URL/"
	curl -fsS "$URL/playlist.m3u" >list
	same "$(head -n 1 list) $(wc -l <list)" '#EXTM3U 9'
	for name in "${names[@]}"; do
		url=$(<"out/${name%.mp4}.strm")
		same "$(curl -fsS "$url")" "$name"
		same "$(grep -xFA1 -- "#EXTINF:1,$name" list | tail -n 1)" "$url"
	done
	same "$(curl -fsS -H 'Host: a"b' "$URL/playlist.m3u" | grep -c '^/media/')" 4
}

test_validators_cors_and_ipv6() {
	local tag url='http://[::1]:8080/media/film'

	answer() {
		curl -gsS -o body -D head -w '%{http_code}' "$@" "$url"
	}
	new_array
	echo first >film
	exedra add --rate 1K film
	printf 'listen = [::]:8080\ncors = https://example.org\n' >config
	start_daemon --config config
	tag=$(curl -gsSI -o /dev/null -w '%header{etag}' "$url")
	same "$(answer -r 1-2 -H "If-Range: $tag") $(<body)" '206 ir'
	grep -q '^Access-Control-Allow-Origin: https://example.org' head
	same "$(answer -r 1-2 -H "If-Range: W/$tag")" 200
	same "$(answer -H "If-None-Match: \"other\", W/$tag")" 304
	same "$(answer -H "If-Match: W/$tag")" 412
	same "$(answer -X OPTIONS)" 204
	grep -q '^Access-Control-Allow-Headers: Range' head
	exedra rm film
	echo other >film
	exedra add --rate 1K film
	same "$(answer -r 1-2 -H "If-Range: $tag") $(<body)" '200 other'
}

test_large_attachments_are_read_ahead() {
	new_array
	exedra add "$FIXTURES/attached.mkv"
	start_daemon
	curl -fsS "$URL/media/attached.mkv" | cmp - "$FIXTURES/attached.mkv"
	status_holds '.late_rounds == 0'
}

preload blkdiscard exedra
run_tests

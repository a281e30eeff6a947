#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A library as people have it: a tree, odd names, bad files, and its playlist and export.
# vm: --virtual-time --disks 2:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

clean_up() {
	reset_disks
}

test_a_tree_is_added_past_bad_files_and_only_once() {
	mkdir -p films/a/.hidden films/b
	cp "$FIXTURES/clip.mkv" films/a/one.mkv
	cp "$FIXTURES/clip.ts" films/b/one.mkv
	cp "$FIXTURES/clip.mp4" films/no-suffix
	cp "$FIXTURES/clip.ts" films/a/.hidden/two.ts
	ln -s .. films/b/loop
	touch films/a/empty
	seq 1000 >$'films/notes\nexedra: forged'
	new_array
	refuses '3 added, 0 there already, 2 failed' exedra add films/
	exedra add films 2>log || true
	grep -q '0 added, 3 there already, 2 failed' log
	grep -q 'cannot add films/a/empty: it is empty' log
	grep -q 'notes?exedra: forged' log
	same "$(exedra ls --json | jq -r '.[] | "\(.name) \(.content_type)"' | xargs)" \
		'a/one.mkv video/x-matroska b/one.mkv video/mp2t no-suffix video/mp4'
	printf x | dd of=films/no-suffix conv=notrunc bs=1 seek=20 status=none
	refuses "title 'no-suffix' already" exedra add films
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
		url=$(<"out/$name.strm")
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

preload blkdiscard
run_tests

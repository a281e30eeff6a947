#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# HLS and DASH packages as ffmpeg writes them: storing, serving, signing, caching and logging.
# vm: --virtual-time --disks 3:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

CACHE=http://127.0.0.1:8000

clean_up() {
	reset_disks
}

# Over HTTP it would need a token, and would be in the access log.
status() {
	exedra status --json | jq -e 'select(.serving)'
}

files_of() {
	find "$1" -type f -printf '%P\n' | sort -V
}

# fetch_all URL DIRECTORY [CURL_ARGUMENT...]: each of its files, over one connection, and compares them.
fetch_all() {
	rm -rf fetched
	files_of "$2" | awk -v url="$1" '{ printf "url = \"%s%s\"\noutput = \"fetched/%s\"\n", url, $0, $0 }' |
		curl -fsS --create-dirs --fail-early -K - "${@:3}"
	diff -r "$2" fetched
}

# header NAME CURL_ARGUMENT...
header() {
	curl -fsSI "${@:2}" | tr -d '\r' | sed -n "s/^$1: //p"
}

# with_secret SETTING...
with_secret() {
	head -c 32 /dev/urandom | base64 >secret
	printf '%s\n' "secret_file = $PWD/secret" "$@" >config
	start_daemon --config config
}

sign() {
	exedra sign --config config "$@"
}

test_every_kind_goes_in_as_renditions_and_comes_back_as_it_was() {
	new_mirror 2
	exedra add --prefix all /run/packages
	same "$(exedra ls --json | jq -c 'group_by(.package) | map([.[0].package, (map(select(.rounds >= 60 and .rounds <= 64)) | length)])')" \
		"$(jq -nc '[["both/master.m3u8", 3], ["dash/manifest.mpd", 3], ["encrypted/master.m3u8", 1], ["fmp4/master.m3u8", 3],
			["listed/manifest.mpd", 3], ["numbered/manifest.mpd", 3], ["ranges/master.m3u8", 3],
			["subtitled/master.m3u8", 1], ["ts/master.m3u8", 2]] | map(.[0] |= "all/" + .)')"
	holds "$(exedra ls --json)" 'group_by(.package) | all((map(.stored_bytes) | add) <= 2 * 1.05 * (map(.bytes) | add))'
	same "$(exedra ls --files --json | jq -r '.[].name[4:]' | sort -V)" "$(files_of /run/packages)"
	exedra get all back
	diff -r /run/packages back
	same "$(find back -type f -printf '%P %T@\n' | sort)" "$(find /run/packages -type f -printf '%P %T@\n' | sort)"
	exedra cat all/ts/1/index7.ts | cmp - /run/packages/ts/1/index7.ts
	exedra get all/ts/0 part
	diff -r /run/packages/ts/0 part

	start_daemon
	fetch_all "$URL/media/all/ts/" /run/packages/ts
	fetch_all "$URL/media/all/both/" /run/packages/both
	fetch_all "$URL/media/all/subtitled/" /run/packages/subtitled
	curl -fsS -r 1000-1999 "$URL/media/all/ts/1/index7.ts" | cmp - <(tail -c +1001 /run/packages/ts/1/index7.ts | head -c 1000)
	same "$(for name in ts/master.m3u8 ts/0/index1.ts fmp4/01.m4s dash/manifest.mpd subtitled/film1.vtt; do
		header Content-Type "$URL/media/all/$name"
	done | xargs)" 'application/vnd.apple.mpegurl video/mp2t video/mp4 application/dash+xml text/vtt'
	same "$(curl -fsS "$URL/playlist.m3u" | grep -c '^http.*\(master.m3u8\|manifest.mpd\)$')" 9
	same "$(code "$URL/media/all/ts/0/index15.ts")" 404
}

test_a_package_is_moved_replaced_recovered_and_removed_as_a_whole() {
	local viewer

	cp -a /run/packages/ts film
	new_mirror 2
	exedra add --prefix a film
	exedra add --prefix a film 2>&1 | grep '0 added, 3 there already'
	refuses "part of the package 'a/master.m3u8'" exedra rm a/0/index3.ts
	refuses "part of the package 'a/master.m3u8'" exedra mv a/0 elsewhere
	refuses "part of the package 'a/master.m3u8'" exedra add --replace --name a/0/index3.ts film/0/index4.ts
	refuses 'is a package; give -r' exedra rm a/master.m3u8
	exedra mv a b/c
	exedra grow --model cheetah /dev/simdisk2 >/dev/null
	exedra recover --force >/dev/null
	exedra get b/c/master.m3u8 back
	diff -r film back

	start_daemon
	curl -fsS "$URL/media/b/c/1/index0.ts" >/dev/null
	# With a connection open, the viewer stays however long the commands take.
	read_at 1k -o /dev/null "$URL/media/b/c/1/index1.ts" &
	viewer=$!
	cp film/0/index5.ts film/1/index2.ts
	refuses 'give --replace' exedra add --prefix b/c film
	exedra add --replace --prefix b/c film
	mkdir rival
	cp -a film/0 rival
	refuses "the package 'b/c/master.m3u8' has a file with the name" exedra add --replace --prefix b/c rival
	curl -fsS "$URL/media/b/c/1/index2.ts" | cmp - back/1/index2.ts
	curl -fsS -A newcomer "$URL/media/b/c/1/index2.ts" | cmp - film/1/index2.ts
	kill "$viewer"
	stop_daemon
	# As if a recovery had found no index.
	sqlite3 /var/lib/exedra/catalogue.db "UPDATE titles SET ready = 0, name = NULL WHERE name = 'b/c/master.m3u8'"
	exedra add --replace --prefix b/c film
	exedra rm -r b/c/master.m3u8
	all_free
}

test_a_bad_manifest_is_named_and_only_its_package_is_left_out() {
	mkdir tree
	for fault in missing url outside; do
		cp -a /run/packages/encrypted tree/$fault
	done
	rm tree/missing/film3.ts
	sed -i 's|^film2.ts|http://127.0.0.1:9/film2.ts|' tree/url/film.m3u8
	sed -i 's|^film2.ts|../../film2.ts|' tree/outside/film.m3u8
	mv tree/outside/film2.ts .
	rm tree/url/film2.ts
	printf '#EXTM3U\n#EXTINF:1,A song\nhttp://example.org/song.mp3\n' >tree/songs.m3u8
	new_array
	refuses 'missing/film.m3u8: it names missing/film3.ts, and there is no such file' exedra add tree
	refuses 'url/film.m3u8: it names the URL http://127.0.0.1:9/film2.ts, and nothing is fetched' exedra add tree
	refuses 'outside/film.m3u8: it names ../../film2.ts, which is outside the folder' exedra add tree
	same "$(exedra ls --json | jq -r '.[].name')" songs.m3u8
}

test_files_that_were_stored_one_by_one_stay_until_they_are_replaced() {
	new_array
	exedra add --prefix film /run/packages/subtitled/* >/dev/null
	exedra add --prefix film /run/packages/subtitled 2>&1 | grep -- '--replace stores it as a package'
	holds "$(exedra ls --json)" 'length > 30'
	exedra add --replace --prefix film /run/packages/subtitled
	same "$(exedra ls --json | jq -r '.[].name' | xargs)" 'film/master.m3u8 film/master.m3u8#1'
}

test_a_key_that_comes_to_be_shared_is_kept() {
	mkdir tree
	cp -a /run/packages/encrypted tree/one
	mv tree/one/film.key tree
	sed -i 's|film.key|../film.key|' tree/one/film.m3u8
	new_array
	exedra add tree
	refuses 'has files outside its own folder' exedra mv one/master.m3u8 elsewhere/
	cp -a tree/one tree/two
	exedra add --replace tree 2>&1 | grep 'film.key is the key of several packages'
	exedra get / back
	diff -r tree back
}

test_one_signature_covers_a_package_or_a_folder_and_no_more() {
	local url

	new_array
	exedra add /run/packages/subtitled "$FIXTURES/clip.mp4" >/dev/null
	exedra add --prefix shows "$FIXTURES/clip.ts" >/dev/null
	exedra add --prefix shows-too "$FIXTURES/clip.ts" >/dev/null
	with_secret
	url=$(sign film.m3u8)
	[[ $url != *\?* ]]
	fetch_all "${url%/*}/" /run/packages/subtitled
	for name in clip.mp4 shows/clip.ts absent; do
		same "$(code "${url%/*}/$name")" 403
	done
	same "$(code "$(sign --hours 0 master.m3u8 && sleep 2)")" 403
	url=$(sign shows)
	same "$(code "${url}clip.ts") $(code "${url}absent") $(code "${url%/}-too/clip.ts")" '200 404 403'
	same "$(code --path-as-is "$url../clip.mp4") $(code "${url%/media/*}/status.json")" '404 403'
	url=$(curl -fsS "$(sign /playlist.m3u)" | grep 'm3u8$' | tail -n 1)
	same "$(code "${url%/*}/film3.ts")" 200
	# As the manual has a web application do it.
	url=$(printf 'exedra-scope-1:4000000000:/media/shows/' | openssl dgst -sha256 -hmac "$(<secret)" -r)
	same "$(code "$URL/signed/4000000000/${url% *}/$(printf /media/shows/ | basenc --base64url | tr -d =)/media/shows/clip.ts")" 200
}

test_caches_are_given_dates_and_nothing_that_stops_them() {
	local url=$URL/media/film1.ts date='Sat, 03 Feb 2001 04:05:06 GMT'

	cp -a /run/packages/encrypted film
	touch -d "$date" film/film1.ts
	new_array
	exedra add film >/dev/null
	echo 'cache_control = public, max-age=60' >config
	start_daemon --config config
	same "$(header Last-Modified "$url"); $(header Cache-Control "$url")" "$date; public, max-age=60"
	same "$(curl -fsS -D - -o /dev/null "$url" | grep -Eci '^(set-cookie|vary|pragma|expires):')" 0
	[ "$(header ETag "$url")" != "$(header ETag "$URL/media/film2.ts")" ]
	same "$(code -H "If-Modified-Since: $date" "$url") $(code -H "If-Modified-Since: ${date/06/05}" "$url")" '304 200'
	same "$(code -H "If-Modified-Since: $date" -H 'If-None-Match: "other"' "$url")" 200
	same "$(code -H "If-Unmodified-Since: ${date/06/05}" "$url")" 412
	same "$(code -r 1-2 -H "If-Range: $date" "$url") $(code -r 1-2 -H "If-Range: ${date/06/07}" "$url")" '206 200'
}

start_cache() {
	mkdir -p cache /var/lib/nginx
	sed "s|/var/cache/nginx/exedra|$PWD/cache|; s|listen 80;|listen ${CACHE#*//};|" "$ROOT/system/nginx-cache.conf" >site.conf
	echo "daemon off; master_process off; user root; pid $PWD/pid; events {} http { access_log off; include $PWD/site.conf; }" >nginx.conf
	nginx -e stderr -c "$PWD/nginx.conf" &
	eventually curl -sS "$CACHE"
}

test_through_the_caching_nginx_a_second_viewer_causes_no_read() {
	local reads='[.bytes_sent, .disks[].bytes_read]' before url

	new_array
	exedra add /run/packages/fmp4 "$FIXTURES/minute.mp4" >/dev/null
	with_secret 'sharing = off'
	start_cache
	for hours in 1 2; do
		url=$(sign --url $CACHE --hours $hours master.m3u8)
		fetch_all "${url%/*}/" /run/packages/fmp4 -A "viewer $hours"
		curl -fsS -A "viewer $hours" "$(sign --url $CACHE --hours $hours minute.mp4)" | cmp - "$FIXTURES/minute.mp4"
		eventually status_holds '.seats == 0'
		before=${before:-$(status | jq -c "$reads")}
	done
	same "$(status | jq -c "$reads")" "$before"
	holds "$before" ".[0] >= $(bytes_of "$FIXTURES/minute.mp4" /run/packages/fmp4/*) and .[1] > 0"
	same "$(code "$CACHE/media/minute.mp4") $(code "${url%/*}/minute.mp4")" '403 403'
	code "${url%/media/*}%2Fmedia%2Fmaster.m3u8?/media/minute.mp4"
	cmp body /run/packages/fmp4/master.m3u8
	url=$(sign --url $CACHE other/)
	same "$(code --path-as-is "$url../minute.mp4") $(code "${url}absent")" '404 404'
}

test_the_access_log_has_outcomes_and_plain_text_and_is_opened_again() {
	local name='né "a" \ b.mp4' url

	new_array
	exedra add --name "$name" "$FIXTURES/minute.mp4" >/dev/null
	with_secret "access_log = $PWD/log" 'pool = 1M' 'lead = 2'
	url=$(sign "$name")
	curl -fsS -r 0-2999999 -A $'a "b"\x1b\xff' -e http://page "$url" >/dev/null &
	eventually status_holds '.seats == 1'
	same "$(code -A other "$url") $(code "$URL/x%0Ay")" '503 403'
	wait $!
	eventually grep played log
	grep -Ex '127.0.0.1 - played.1 \[../.../....:..:..:.. \+0000\] "GET /media/n%C3%A9%20%22a%22%20%5C%20b.mp4\?expires=[0-9]+&token=x{64} HTTP/1.1" 206 3000000 "http://page" "a \\x22b\\x22\\x1B\\xFF"' log
	grep -E '^127.0.0.1 - refused .* 503 [0-9]+ "-" "other"$' log
	same "$(wc -l <log)" 3

	mv log old
	echo 'access_log_format = json' >>config
	kill -HUP "$daemon"
	eventually test -e log
	same "$(code -I "$url")" 200
	eventually grep 200 log
	same "$(jq -r '"\(.method) \(.name) \(.status) \(.outcome)"' log)" "HEAD $name 200 null"
}

test_a_request_that_its_client_gave_up_is_not_logged_as_refused() {
	new_array
	add_noise film 500000 12
	echo "access_log = $PWD/log" >config
	start_daemon --config config
	kill -STOP "$daemon"
	curl -s -m 0.5 "$URL/media/film" || true
	kill -CONT "$daemon"
	eventually grep /media/film log
	same "$(awk '/media/ { print $3, $9, $10 }' log)" '- 499 0'
}

test_a_log_on_a_hung_disk_holds_nobody_up() {
	local requests=20 dropped

	[ -z "${THOROUGH:-}" ] || requests=8400
	exedra format --model cheetah /dev/simdisk[01] >/dev/null
	add_noise film 500000 12
	mkfs.ext4 -qF /dev/simdisk2 64M >/dev/null
	mkdir logs
	mount -o sync /dev/simdisk2 logs
	echo "access_log = $PWD/logs/log" >config
	start_daemon --config config
	fault 2 hung 1
	viewers --count 2 --habit timed film >seen &
	curl -sI "$URL/[1-$requests]" >/dev/null
	wait $!
	holds "$(<seen)" '.finished == 2 and .stalls == 0'
	dropped=$(status | jq .access_lines_dropped)
	[ $((requests > 8192)) = $((dropped > 0)) ]
	fault 2 hung 0
	stop_daemon
	same $(($(wc -l <logs/log) + dropped)) $((requests + 6))
	umount logs
}

cp -a "$FIXTURES/packages" /run
preload nginx diff find sort openssl
run_tests

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Who may do what, and how much of it.
# vm: --virtual-time --disks 2:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

# serve SETTING...
serve() {
	new_array
	add_zeroes long 500000 200
	add_zeroes 'né #2' 1000 1
	printf '%s\n' "$@" >config
	exedrad --config config &
	daemon=$!
	eventually curl -s "$URL"
}

# from ADDRESS CURL_ARGUMENT...
from() {
	code --interface "$1" "${@:2}"
}

as_user() {
	setpriv --reuid "$1" --regid "$1" --clear-groups "${@:2}"
}

resident_kib() {
	awk '/^RssAnon/ { print $2 }' "/proc/$daemon/status"
}

test_the_daemon_gives_up_root_and_its_helpers_end_with_it() {
	local helpers user=nobody

	! id exedra || user=exedra
	serve
	same "$(awk '/^(Uid|Gid|CapPrm|NoNewPrivs)/ { printf "%s ", $NF }' "/proc/$daemon/status")" \
		"$(id -u $user) $(id -g $user) 0000000000000000 1 "
	holds "$(viewers --rounds 2 long)" '.finished == 1'
	mapfile -t helpers < <(pgrep -P "$daemon")
	same ${#helpers[@]} 5
	same "$(awk '/^Uid/ { print $2 }' "/proc/$(pgrep -P "$daemon" -x exedrad-clerk)/status")" "$(id -u $user)"
	same "$(find "/proc/$daemon/fd" -lname '*catalogue*')" ''
	kill -STOP "${helpers[@]}"
	kill -9 "$daemon"
	eventually sh -c "! grep -qs '^State:.[^Z]' $(printf '/proc/%s/status ' "${helpers[@]}")"
	echo 'user = nosuch' >config
	refuses "no user 'nosuch'" exedrad --config config
}

# forged SQL PATTERN COMMAND...: with the catalogue so changed, the command refuses and writes nothing.
forged() {
	cp -r /var/lib/exedra kept
	sqlite3 /var/lib/exedra/catalogue.db "$1"
	refuses "${@:2}"
	rm -r /var/lib/exedra
	mv kept /var/lib/exedra
}

test_root_checks_what_it_takes_from_the_catalogue() {
	new_mirror 2
	add_noise film 500000 4
	forged 'INSERT INTO extents VALUES (1, 1, 0, 9, 2000, 3)' 'wrong places' exedra scrub
	forged 'UPDATE extents SET start = 0 WHERE use = 2' 'wrong places for the journal' exedra scrub
	forged 'UPDATE titles SET bytes = bytes + 1' 'not for this array' exedra scrub
	forged 'UPDATE titles SET first_disk = 1000' 'title 1 is invalid' exedra scrub
	forged 'UPDATE disks SET label = (SELECT label FROM disks WHERE disk = 0)' \
		'disk 1 is not of this array' exedra scrub
	sqlite3 /var/lib/exedra/catalogue.db 'UPDATE holes SET start = -start'
	refuses 'free space of disk . is wrong' exedra add film --name other
	holds "$(exedra scrub --json)" '.repaired_blocks + .repaired_records + .lost_blocks == 0'
}

test_root_follows_no_link_in_the_state_directory() {
	local name
	new_array
	for name in locks catalogue.db control.sock; do
		touch "/var/lib/exedra/$name"
		mv "/var/lib/exedra/$name" kept
		ln -s "$PWD/kept" "/var/lib/exedra/$name"
		refuses "$name is a link" exedra status
		mv kept "/var/lib/exedra/$name"
	done
	ln -s /var/lib/exedra state
	exedra status --state-dir state
}

test_only_root_and_the_owner_may_use_the_control_socket() {
	local socket=/var/lib/exedra/control.sock

	new_array
	chown -R 1000 /var/lib/exedra
	start_daemon
	holds "$(as_user 1000 exedra status --json)" '.serving'
	chmod 666 $socket
	same "$(as_user 1001 curl -s --http0.9 --unix-socket $socket -X status http://a | jq -r .error)" \
		"only root and the array's owner may ask"
	refuses 'Permission denied' as_user 1001 cat /dev/exedra
}

test_with_a_secret_every_url_needs_its_own_fresh_token() {
	local url path

	head -c 32 /dev/urandom | base64 >secret
	serve "secret_file = $PWD/secret"
	for path in media/long media/absent playlist.m3u status.json; do
		same "$(code "$URL/$path")" 403
	done
	url=$(exedra sign --config config --hours 1 'né #2')
	same "$(code "$url")" 200
	same "$(code -I "$URL/media/long?${url#*\?}")" 403
	same "$(code "${url/expires=/expires=1}")" 403
	same "$(code "$(exedra sign --config config /status.json)")" 200

	# What a listing hands out lasts no longer than its own token.
	curl -fsS "$(exedra sign --config config --hours 1 /playlist.m3u)" >list
	same "$(code "$(tail -n 1 list)")" 200
	exedra export --config config tree
	date -s '+2 hours'
	same "$(code "$(tail -n 1 list)") $(<body)" '403 the URL has expired'
	same "$(code "$(<'tree/né #2.strm')")" 200
}

test_a_token_is_what_the_manual_says() {
	echo 0123456789abcdef0123456789abcdef >secret
	serve "secret_file = $PWD/secret"
	# HMAC-SHA256 of "exedra-1:99999999999:/media/long", by openssl.
	same "$(code -I "$URL/media/long?expires=99999999999&token=27df09c7098c0778a62fdc6b2894a72f2bee7ac234f9c96c48778c338bdbea82")" 200
	stop_daemon
	echo short >secret
	refuses 'must have 32 to 256 bytes' exedrad --config config
	refuses 'no secret_file' exedra sign long
}

test_one_client_cannot_reserve_the_array() {
	serve 'client_streams = 2'
	read_at 500K -o /dev/null --interface 127.0.0.2 "$URL/media/long" &
	read_at 500K -o /dev/null -H 'X-Forwarded-For: 10.0.0.9, 127.0.0.2' "$URL/media/long" &
	eventually status_holds '.streams_active == 2'
	same "$(from 127.0.0.2 -r 0-3000000 "$URL/media/long") $(<body)" '429 this client has 2 streams already'
	same "$(from 127.0.0.2 -r 0-3000000 -H 'X-Forwarded-For: 10.0.0.1' "$URL/media/long")" 429
	same "$(from 127.0.0.3 -r 0-3000000 "$URL/media/long")" 206
	kill $!
	eventually status_holds '.seats == 1 and .requests_limited == 2 and .streams_refused == 0'
	same "$(from 127.0.0.2 -r 0-3000000 "$URL/media/long")" 206
}

test_nor_can_it_pause_without_end() {
	thorough
	local paused fd

	serve 'client_streams = 1' 'hold = 0'
	for paused in 1 2 3 4; do
		exec {fd}<>/dev/tcp/127.0.0.1/8080
		printf 'GET /media/long HTTP/1.1\r\nX-Forwarded-For: 10.0.0.1\r\n\r\n' >&$fd
		eventually status_holds ".responses == $paused and .seats == 0"
	done
	same "$(code -H 'X-Forwarded-For: 10.0.0.1' "$URL/media/long") $(<body)" \
		'429 this client has 4 responses open already'
}

test_requests_have_a_rate() {
	serve 'client_requests = 1'
	same "$(from 127.0.0.2 -I -o /dev/null "$URL/media/long?[1-8]" | grep -o '429$')" 429
	same "$(from 127.0.0.3 -I "$URL/media/long")" 200
	sleep 2
	same "$(from 127.0.0.2 -I "$URL/media/long")" 200
}

test_connections_have_a_limit() {
	local fd

	serve 'connections = 4'
	for _ in 1 2 3 4; do
		exec {fd}<>/dev/tcp/127.0.0.1/8080
		printf 'GET ' >&$fd
	done
	same "$(code "$URL/status.json") $(<body)" '503 the server is full (connections)'
	holds "$(exedra status --json)" '.connections_refused == 1 and .connections_limit == 4'
	exec {fd}>&-
	eventually status
}

test_no_request_takes_memory_without_end() {
	local before

	serve
	before=$(resident_kib)
	same "$(code -H "A: $(head -c 17000 /dev/zero | tr '\0' a)" "$URL/status.json")" 400
	refuses '' bash -c "exec >/dev/tcp/127.0.0.1/8080
		printf 'GET / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n'; head -c 20M /dev/zero"
	refuses '' bash -c "exec >/dev/tcp/127.0.0.1/8080
		yes \$'GET / HTTP/1.1\r\n\r' | head -c 20M"
	[ $(($(resident_kib) - before)) -lt 2048 ]
	same "$(curl -fsS -H "Host: $(head -c 300 /dev/zero | tr '\0' a)" "$URL/playlist.m3u" | sed -n 3p)" /media/long
}

test_a_viewer_who_sends_more_is_not_timed_out() {
	local fd

	new_array
	add_zeroes slow 1000 100
	start_daemon --lead 0
	exec {fd}<>/dev/tcp/127.0.0.1/8080
	printf 'GET /media/slow HTTP/1.0\r\n\r\n' >&$fd
	sleep 1
	printf '\r\n' >&$fd
	same "$(tr -cd '\0' <&$fd | wc -c)" 100000
}

test_a_long_playlist_is_whole() {
	local version

	serve
	sqlite3 /var/lib/exedra/catalogue.db "INSERT INTO titles (name, ready, bytes, rounds)
		SELECT 'film' || value, 1, 1, 1 FROM generate_series(1, 500)"
	for version in --http1.0 --http1.1; do
		same "$(curl -fsS $version "$URL/playlist.m3u" | grep /media/ | sort -u | wc -l)" 502
	done
	status_holds '.titles == 502'
}

preload setpriv sqlite3 tr wc
run_tests

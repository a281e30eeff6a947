#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Three nodes of one disk each, behind HAProxy with the configuration that is shipped.
# vm: --virtual-time --disks 3:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

nodes=()

on() {
	exedra "$2" --state-dir "node$1" "${@:3}" >/dev/null
}

node_status() {
	URL=http://127.0.1.$1:8080 status
}

# total KEY: over the nodes.
total() {
	for node in 1 2 3; do
		node_status $node
	done | jq -s "map(.$1) | add"
}

# start_nodes SETTING...
start_nodes() {
	for node in 1 2 3; do
		on $node format --force --model cheetah /dev/simdisk$((node - 1))
		add_zeroes long 250000 300 --state-dir node$node
		printf '%s\n' "listen = 127.0.1.$node:8080" "agent = 127.0.1.$node:8081" \
			"state_dir = $PWD/node$node" "$@" >config$node
		URL=http://127.0.1.$node:8080 start_unshared --config config$node
		nodes[node]=$daemon
	done
}

# start_proxy [SED_COMMAND]
start_proxy() {
	sed -e 's/192.0.2/127.0.1/; s/bind :80/bind 127.0.0.1:8080/; s/bind :443/bind 127.0.0.1:443/' \
		-e "/^\t\(user\|group\|log \/dev\)/d; s|/etc/haproxy/exedra.pem|/run/exedra.pem|; ${1:-}" \
		/run/haproxy.cfg >haproxy.cfg
	# As the manual has it.
	echo 131072 >/proc/sys/net/ipv4/tcp_notsent_lowat
	haproxy -f haproxy.cfg &
	eventually curl -f "$URL/playlist.m3u"
}

# Leaves the first node alone.
ONE_NODE='/server node[23]/d'

# Viewers keep coming until the seats are gone. How many a node lets in during a short rush is partly chance.
test_three_nodes_admit_three_times_the_viewers() {
	thorough
	local one

	start_nodes
	start_proxy "$ONE_NODE"
	one=$(viewers --count 80 --gap 450 --seconds 40 --discard long | jq .admitted)
	holds "$one" '. > 20 and . < 60'
	kill $!
	wait $! || true
	eventually are_watching 0
	start_proxy
	{ sleep 35 && awk '/^TCP:/ { print $NF }' /proc/net/sockstat >pages; } &
	viewers --count 240 --gap 150 --seconds 40 --discard long >three
	note "one node admits $one, and three $(jq .admitted three), whose sockets hold $(<pages) pages"
	holds "$(<three)" ".admitted >= 0.95 * 3 * $one and .refused > 0 and .stalls == 0"
	holds "$(<three)" "$(<pages) <= 200 * .admitted"
	same "$(total late_rounds)" 0
}

# How many nodes have sent anything.
senders() {
	for node in 1 2 3; do
		node_status $node
	done | jq -s 'map(select(.bytes_sent > 0)) | length'
}

test_a_session_stays_on_its_node() {
	local range

	start_nodes
	start_proxy
	for range in 0 1 2 3 4 30 31 32 10 11; do
		same "$(code -r $((range << 20))-$((range << 20 | 0xfffff)) "$URL/media/long")" 206
	done
	same "$(senders)" 1
	holds "$(viewers --count 12 --gap 100 --habit mix --seconds 30 long)" \
		'.admitted == 12 and .seeks > 2 and .stalls == 0 and .broken == 0'
	same "$(senders)" 3
	eventually are_watching 0
}

test_a_player_carries_on_from_another_node() {
	local cut_short=0

	start_nodes 'lead = 0'
	head -c 3000000 /dev/urandom >film
	for node in 1 2 3; do
		on $node add --rate 200000 film
	done
	start_proxy
	curl -s -D headers -o got "$URL/media/film" &
	eventually cmp -n 400000 got film
	for node in 1 2 3; do
		! holds "$(node_status $node)" '.streams_active == 1' >/dev/null || kill -9 "${nodes[node]}"
	done
	wait $! || cut_short=$?
	same "$cut_short" 18
	curl -fsS -C - -H "If-Range: $(sed -n 's/^etag: \(.*\)\r/\1/ip' headers)" -o got "$URL/media/film"
	cmp got film
}

test_a_title_is_found_on_whichever_node_has_it() {
	local client

	start_nodes
	add_zeroes rare 1000 1 --state-dir node3
	start_proxy 's/retries 9/retries 1/'
	# With one retry, the turns of the nodes alone would often miss it.
	for client in {10..40}; do
		same "$(code --interface "127.0.0.$client" "$URL/media/rare")" 200
	done
	same "$(code "$URL/media/absent") $(code "$URL/metrics") $(code "$URL/")" '404 404 404'
	same "$(curl -fsSk https://127.0.0.1/playlist.m3u | grep long$ | tail -n 1)" https://127.0.0.1/media/long
}

# from ADDRESS: a viewer who claims to be someone else.
from() {
	code --interface "$1" -H "X-Forwarded-For: 10.0.0.$((RANDOM % 250))" -r 0-2200000 "$URL/media/long"
}

are_watching() {
	same "$(total streams_active)" "$1"
}

# is_capped ANSWER: with two streams, a client is refused a third, and another client is not.
is_capped() {
	read_at 250K -o /dev/null --interface 127.0.0.2 "$URL/media/long" &
	read_at 250K -o /dev/null --interface 127.0.0.2 "$URL/media/long" &
	eventually are_watching 2
	same "$(from 127.0.0.2) $(<body)" "429 $1"
	same "$(from 127.0.0.3)" 206
}

test_a_node_caps_each_client_behind_the_proxy() {
	start_nodes 'client_streams = 2'
	start_proxy "$ONE_NODE"
	is_capped 'this client has 2 streams already'
}

test_the_proxy_caps_each_client_over_all_nodes() {
	start_nodes
	start_proxy 's/gt 32/gt 2/'
	is_capped 'this client has too many streams'
}

cp "$ROOT/system/haproxy.cfg" /run
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -keyout - \
	>/run/exedra.pem 2>/dev/null
preload haproxy
run_tests

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What version 1 stored still opens, and programs that were written against it still work.
# vm: --virtual-time --disks 4:cheetah
# shellcheck source=selftests/e2e/mounted.sh
. "$(dirname "$0")/mounted.sh"

# Every key of the status, and every metric.
names() {
	status | jq -r 'paths | map(select(type == "string")) | join(".")'
	curl -fsS "$URL/metrics" | awk '/^# TYPE/ { print $3, $4 }'
}

test_its_array_settings_and_clients_work_with_this_daemon() {
	[ -d /run/v1 ] || skip "this tree has no history"
	cp "$FIXTURES"/short1.mkv* .
	/run/v1/exedra format --force --model cheetah --redundancy mirror /dev/simdisk[01]
	/run/v1/exedra add short1.mkv
	printf 'lookahead = 10\nlead = 2\n' >config
	/run/v1/exedrad --config config &
	daemon=$!
	eventually status
	names >old
	stop_daemon

	start_unshared --config config
	names >new
	same "$(grep -vxFf new old)" ''
	holds "$(/run/v1/viewers --count 25 --gap 100 --rounds 10 short1.mkv)" \
		'.admitted >= 12 and .refused > 0 and .finished == .admitted and .stalls == 0'
	/run/v1/exedra status | grep -E '^viewers +[0-9]+ now, [1-9][0-9]* admitted'
	stop_daemon
	/run/v1/exedra cat short1.mkv | cmp - short1.mkv
}

# With the titles "one" and "two", the second with a decomposed accent.
old_array() {
	[ -d /run/v1 ] || skip "this tree has no history"
	mkdir files
	head -c 3000001 /dev/urandom >files/one
	head -c 1000000 /dev/urandom >files/$'two\xcc\x81'
	/run/v1/exedra format --force --model cheetah --redundancy mirror /dev/simdisk[01] >/dev/null
	/run/v1/exedra add --rate 500000 files >/dev/null
}

# reads_all PROGRAM
reads_all() {
	local file

	for file in files/*; do
		"$1" cat "${file#*/}" | cmp - "$file"
	done
}

test_its_array_takes_titles_is_mended_and_recovers_as_it_is() {
	old_array
	exedra cat $'tw\xc3\xb3' | cmp - files/two*
	cp files/one files/three
	exedra add --rate 1M files/three
	exedra rm one
	rm files/one
	echo notes >notes
	refuses "'exedra upgrade'" exedra add notes
	refuses "'exedra upgrade'" exedra mv three four
	# The slot of the second title.
	fault 1 corrupt $((2048 + 8))
	holds "$(exedra scrub --json)" '[.repaired_blocks, .repaired_records] == [0, 1]'
	exedra replace --model cheetah 0 /dev/simdisk2
	exedra grow --model cheetah /dev/simdisk3
	reads_all /run/v1/exedra
	fault 1 dead 1
	holds "$(/run/v1/exedra recover --force --json)" '.titles == 2'
	reads_all exedra
	holds "$(exedra recover --force --json)" '.titles == 2 and .format == 1'
	reads_all /run/v1/exedra
	sqlite3 /var/lib/exedra/catalogue.db 'UPDATE titles SET slot = slot + 1000000'
	refuses 'wrong places' exedra scrub
}

test_an_upgrade_copies_no_title_and_frees_what_was_wasted() {
	local before

	old_array
	before=$(exedra info one --json)
	start_daemon
	refuses 'stop exedrad' exedra upgrade
	stop_daemon
	holds "$(exedra upgrade --json)" '.converted'
	holds "$(exedra upgrade --json)" '.converted == false'
	holds "[$before, $(exedra info one --json)]" \
		'.[0].disks == .[1].disks and .[0].stored_bytes > 12e6 and .[1].stored_bytes < 6.1e6'
	refuses 'format version 3' /run/v1/exedra ls
	refuses 'format version 2' /run/v1/exedra recover --state-dir other
	echo notes >files/notes
	exedra add files/notes
	mv files/one files/first
	exedra mv one first
	fault 0 dead 1
	exedra recover --force >/dev/null
	exedra get / back
	diff -r files back
	start_daemon
	curl -fsS "$URL/media/first" | cmp - files/first
}

test_its_array_is_mounted_once_it_is_upgraded() {
	old_array
	mkdir -p files/a/b
	cp files/one files/a/b/deep
	/run/v1/exedra add --rate 500000 --name a/b/deep files/one >/dev/null
	/run/v1/exedra add --rate 500000 --name a files/one >/dev/null
	refuses "'exedra upgrade'" exedra mount $MOUNT
	exedra upgrade 2>warning >/dev/null
	grep "'a' is both a title and a folder" warning
	start_mount
	diff -r files $MOUNT
}

[ ! -d "$FIXTURES/v1" ] || cp -r "$FIXTURES/v1" /run
preload blkdiscard exedra
run_tests

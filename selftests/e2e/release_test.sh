#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What version 1 stored still opens, and programs that were written against it still work.
# vm: --virtual-time --disks 2:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

# Every key of the status, and every metric.
names() {
	status | jq -r 'paths | map(select(type == "string")) | join(".")'
	curl -fsS "$URL/metrics" | awk '/^# TYPE/ { print $3, $4 }'
}

test_its_array_settings_and_clients_work_with_this_daemon() {
	[ -d /run/v1 ] || skip "this tree has no history"
	cp "$FIXTURES"/short1.mkv* .
	/run/v1/exedra format --force --model cheetah --redundancy mirror /dev/simdisk?
	/run/v1/exedra add short1.mkv
	printf 'lookahead = 10\nlead = 2\n' >config
	/run/v1/exedrad --config config &
	daemon=$!
	eventually status
	names >old
	stop_daemon

	start_daemon --config config
	names >new
	same "$(grep -vxFf new old)" ''
	holds "$(/run/v1/viewers --count 25 --gap 100 --rounds 10 short1.mkv)" \
		'.admitted >= 12 and .refused > 0 and .finished == .admitted and .stalls == 0'
	/run/v1/exedra status | grep -E '^viewers +[0-9]+ now, [1-9][0-9]* admitted'
	stop_daemon
	/run/v1/exedra cat short1.mkv | cmp - short1.mkv
}

[ ! -d "$FIXTURES/v1" ] || cp -r "$FIXTURES/v1" /run
preload exedra
run_tests

# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# A suite defines test_* functions and ends with run_tests, which prints TAP.
# Each test runs in an empty directory, and fails at its first failing command.
# A "# vm:" line gives options for scripts/vm, and "# kernels:" those to boot.
# With THOROUGH=1, a "# thorough kernels:" line after it takes its place.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
export FIXTURES=$ROOT/build/fixtures URL=http://127.0.0.1:8080
export PATH=$PATH:$ROOT/build:$ROOT/build/tools:$FIXTURES/bin
SKIPPED=77

skip() {
	echo "$*" >"$scratch/skipped"
	exit $SKIPPED
}

# For a slow test that has a quicker sibling.
thorough() {
	[ -n "${THOROUGH:-}" ] || skip "slow; set THOROUGH=1"
}

# if_timely COMMAND...: a check of small times, which the debug kernel's own work would spoil.
if_timely() {
	[ -e /sys/kernel/debug/kmemleak ] || "$@"
}

# note TEXT: a figure to show even when the test passes.
note() {
	echo "# $*" >&3
}

same() {
	[ "$1" = "$2" ] || { echo "got '$1', expected '$2'" && false; }
}

# holds JSON FILTER: jq's FILTER is true of it.
holds() {
	jq -en --argjson it "$1" "\$it | $2" >/dev/null || { echo "not true: $2, of $1" && false; }
}

# refuses PATTERN COMMAND...: it fails, with a message that matches.
refuses() {
	local message

	if message=$("${@:2}" 2>&1); then
		echo "'${*:2}' succeeded: $message"
		return 1
	fi
	grep -Eq -- "$1" <<<"$message" || { echo "expected '$1', got: $message" && false; }
}

# example PAGE TEXT: the first indented block of that page of the manual that holds TEXT.
example() {
	awk -v RS= -v text="$2" '/^    / && index($0, text) { print; found = 1; exit } END { exit !found }' \
		"$ROOT/Documentation/$1.md" || echo "echo $1.md has no such example; false"
}

# eventually COMMAND...: it succeeds within a minute. Each try is slow to emulate, so they thin out.
eventually() {
	local try waits=(0.25 0.25 0.25 0.25 0.5 0.5 0.5 0.5)
	for ((try = 0; try < 65; try++)); do
		"$@" >/dev/null 2>&1 && return
		sleep "${waits[try]:-1}"
	done
	"$@"
}

status() {
	curl -fsS "$URL/status.json"
}

# code CURL_ARGUMENT...: prints the HTTP status, and leaves the rest in the file "body".
code() {
	curl -s -o body -w '%{http_code}' "$@"
}

status_holds() {
	holds "$(status)" "$1"
}

# new_array [OPTION...]: of all the simulated disks. Naming their model saves measuring them.
new_array() {
	exedra format --force --model "${MODEL:-cheetah}" "$@" /dev/simdisk? >/dev/null
}

# new_protected REDUNDANCY DISKS [OPTION...]: of the first so many.
new_protected() {
	local disks

	mapfile -t disks < <(seq -f /dev/simdisk%g 0 $(($2 - 1)))
	exedra format --force --model cheetah --redundancy "$1" "${@:3}" "${disks[@]}" >/dev/null
}

new_mirror() {
	new_protected mirror "$@"
}

# The viewers' sockets fill up too, and here they share the server's kernel. Past its limit on all
# sockets together, which is in pages, it drops what they receive.
make_room_for_sockets() {
	echo 900000 900000 900000 >/proc/sys/net/ipv4/tcp_mem
}

# as_if_full BYTES: for a new array. The next so many bytes, with their copies, lie from the outside of
# its disks to the inside, as a full library does. The catalogue loses the room between, but for a fiftieth.
as_if_full() {
	local stride

	stride=$(exedra status --json | jq '.stride_bytes / 16384')
	sqlite3 /var/lib/exedra/catalogue.db "
		CREATE TEMP TABLE wide AS SELECT disk, start / $stride + 1 AS first, blocks / $stride * 49 / 50 AS strides,
			start + blocks AS end, $1 / 16384 / $stride / (SELECT count(*) FROM disks) + 1 AS kept
			FROM holes WHERE has_stride;
		DELETE FROM holes WHERE has_stride;
		INSERT INTO holes SELECT disk, (first + strides * value / kept) * $stride, $stride, 1
			FROM wide, generate_series(0, wide.kept - 1);
		INSERT INTO holes SELECT disk, (first + strides) * $stride, end - (first + strides) * $stride, 1 FROM wide"
}

# bytes_of FILE...
bytes_of() {
	stat -Lc %s "$@" | awk '{ sum += $1 } END { printf "%.0f", sum }'
}

# link_copies 'PREFIX...' FILE...: a link here to each file under each prefix, to be added as so many titles.
link_copies() {
	local prefix file

	for prefix in $1; do
		for file in "${@:2}"; do
			ln -s "$file" "$prefix-${file##*/}"
		done
	done
}

# load_disks MODULE_PARAMETER...: new simulated disks in place of the present ones.
load_disks() {
	rmmod simdisk
	insmod /run/bin/simdisk.ko "$@"
}

# fault DISK NAME VALUE
fault() {
	echo "$3" >"/sys/block/simdisk$1/simdisk/$2"
}

# Takes away every fault, every disk's contents and the catalogue.
reset_disks() {
	local disk name

	for disk in /sys/block/simdisk?; do
		for name in dead hung slow_percent bad_sector bad_platters volatile_cache write_cache_kib \
			no_read_ahead; do
			fault "${disk: -1}" $name 0
		done
		blkdiscard -f "/dev/${disk##*/}" 2>/dev/null
	done
	rm -rf /var/lib/exedra
}

# disk_is NUMBER STATE
disk_is() {
	status_holds ".disks[$1].state == \"$2\""
}

all_free() {
	holds "$(exedra status --json "$@")" '.disks | all(.free_bytes == .bytes)'
}

# sectors_of TITLE DISK: the first sector of each block that the disk has of it.
sectors_of() {
	exedra info "$1" --json | jq ".disks[$2].extents[] | range(.first_byte; .first_byte + .bytes; 16384) / 512"
}

# spoil DISK TITLE: every such block.
spoil() {
	local sector

	for sector in $(sectors_of "$2" "$1"); do
		fault "$1" corrupt "$sector"
	done
}

# add_zeroes NAME BYTES_PER_ROUND ROUNDS [OPTION...]: a title that takes no memory.
add_zeroes() {
	truncate -s $(($2 * $3)) "$1"
	exedra add --rate "$2" "${@:4}" "$1" >/dev/null
	exedra probe --rate "$2" "$1" >"$1.rounds"
	rm "$1"
}

# add_noise NAME BYTES_PER_ROUND ROUNDS [OPTION...]: a title whose blocks all differ.
add_noise() {
	head -c $(($2 * $3)) /dev/urandom >"$1"
	exedra add --rate "$2" "${@:4}" "$1" >/dev/null
	exedra probe --rate "$2" "$1" >"$1.rounds"
}

# start_viewers VIEWERS_ARGUMENT...: they watch until none_has_stalled.
start_viewers() {
	viewers "$@" >seen &
	watching=$!
}

none_has_stalled() {
	kill "$watching"
	wait "$watching"
	holds "$(<seen)" '.admitted > 0 and .finished == 0 and .stalls == 0 and .broken == 0'
}

# catalogue_on DISK: gives the state directory a simulated disk of its own. Unmount it afterwards.
catalogue_on() {
	mkfs.ext4 -qF "/dev/simdisk$1" 64M >/dev/null
	mkdir -p /var/lib/exedra
	mount "/dev/simdisk$1" /var/lib/exedra
}

# hang_catalogue DISK: with none of it in the page cache, as in a library that is larger than memory.
hang_catalogue() {
	local file
	sync -f /var/lib/exedra
	fault "$1" hung 1
	for file in /var/lib/exedra/catalogue.db{,-wal}; do
		dd if="$file" iflag=nocache count=0 status=none
	done
}

start_daemon() {
	exedrad "$@" &
	daemon=$!
	eventually status
}

# For a test of the disks, whose few small titles stand for a library that is too large to share.
start_unshared() {
	start_daemon --sharing off "$@"
}

# read_at RATE CURL_ARGUMENT... &: a client that takes so many bytes a second. It replaces its shell.
read_at() {
	exec curl -sS --limit-rate "$@"
}

stop_daemon() {
	kill -INT "$daemon"
	wait "$daemon"
}

free_port() {
	python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'
}

# again COMMAND...: until the file "done" appears.
again() {
	until [ -e "done" ]; do
		"$@"
	done
}

# The daemon's heap, and the kernel's small objects, among which are both ends of each connection.
memory_kib() {
	awk '/^(RssAnon|SUnreclaim):/ { sum += $2 } END { print sum }' "/proc/$daemon/status" /proc/meminfo
}

# The name of scsi_debug's one disk, once it can be used.
scsi_disk_name() {
	local name

	name=$(echo /sys/bus/pseudo/drivers/scsi_debug/adapter0/host*/target*/*/block/sd*)
	[ -e "$name/queue/scheduler" ] && [ -b "/dev/${name##*/}" ] && echo "${name##*/}"
}

# scsi_disks COUNT MODULE_PARAMETER...: sda and on. All have the same sectors.
scsi_disks() {
	local letters=(a b c d e)
	modprobe scsi_debug dev_size_mb=100 ndelay=500000 "${@:2}"
	eventually test -e "/sys/block/sd${letters[$1 - 1]}/queue/scheduler"
	sleep 1
}

# scsi_address DISK: its host, channel, target and unit.
scsi_address() {
	basename "$(realpath "/sys/block/$1/device")"
}

# time_out DISK [stop]: all of its commands.
time_out() {
	local rule='0 1 0xff'
	[ -z "${2:-}" ] || rule='- 0 0xff'
	echo "$rule" >"/sys/kernel/debug/scsi_debug/$(scsi_address "$1")/error"
}

# churn DISK: switch schedulers and resize the queue until the file "done" appears.
churn() {
	local queue=/sys/block/$1/queue choice

	until [ -e "done" ]; do
		for choice in exedra mq-deadline exedra none exedra bfq; do
			echo $choice >"$queue/scheduler"
			[ $choice != exedra ] || echo $((4 + RANDOM % 200)) >"$queue/nr_requests"
			sleep 0.2
		done
	done
}

# neighbours DISK SECONDS [--readonly]: a greedy reader and a sequential writer.
neighbours() {
	local sequential=write

	[ -z "${3:-}" ] || sequential='read'
	DISK=$1 RUNTIME=$2 SEQUENTIAL=$sequential fio "${@:3}" --clocksource=clock_gettime \
		--output-format=json "$ROOT/selftests/fio/neighbours.fio"
}

# verify DISK LOOPS
verify() {
	DISK=$1 LOOPS=$2 fio --minimal "$ROOT/selftests/fio/verify.fio" >/dev/null
}

# preload PROGRAM...: under virtual time, the clock leaps whenever the guest opens
# a file of the host's. So these, the usual tools and all they open move into the guest.
preload() {
	local programs libraries file

	mapfile -t programs < <(type -P "$@" awk bash cat cmp curl exedrad grep head jq mkdir mktemp \
		rm sed seq sh sleep tail truncate viewers)
	mapfile -t libraries < <(ldd "${programs[@]}" | awk '$2 == "=>" && !seen[$3]++ { print $3 }')
	mkdir -p /run/pinned /run/lib
	cp -nL "${programs[@]}" /run/bin
	cp -nL "${libraries[@]}" /run/lib
	for file in /lib64/ld-linux-x86-64.so.2 /etc/{ld.so.cache,localtime,nsswitch.conf,passwd} \
		/etc/ssl/openssl.cnf "$ROOT/selftests/fio"; do
		[ -e "$file" ] || continue
		cp -rL "$file" /run/pinned
		mount --bind "/run/pinned/${file##*/}" "$file"
	done
	hash -r
	export LD_LIBRARY_PATH=/run/lib LC_ALL=C
}

end_test() {
	local job

	# A daemon writes its coverage only if it ends in good order.
	[ -z "${GCOV_PREFIX:-}" ] || ! kill -INT "${daemon:-}" 2>/dev/null || sleep 2
	for job in $(jobs -p); do
		kill -9 "$job" 2>/dev/null || true
	done
	# A process cannot end while it has a read in a hung disk.
	for job in /sys/block/simdisk?/simdisk/hung; do
		[ ! -e "$job" ] || echo 0 >"$job"
	done
	wait 2>/dev/null
	! declare -F clean_up >/dev/null || clean_up
}

run_tests() {
	local name number=0 result failed=0 names

	mapfile -t names < <(sed -n 's/^\(test_[a-z0-9_]*\)() {$/\1/p' "$0" | grep -E "${ONLY:-.}")
	echo "1..${#names[@]}"
	for name in "${names[@]}"; do
		scratch=$(mktemp -d)
		mkdir "$scratch/work"
		(
			set -Eeuo pipefail
			trap 'echo "failed at line $LINENO: $BASH_COMMAND" >&2' ERR
			trap end_test EXIT
			cd "$scratch/work"
			"$name"
		) 3>&1 >"$scratch/log" 2>&1
		result=$?
		number=$((number + 1))
		name=${name#test_}
		case $result in
		0) echo "ok $number ${name//_/ }" ;;
		"$SKIPPED") echo "ok $number ${name//_/ } # SKIP $(<"$scratch/skipped")" ;;
		*) failed=1 && tail -n 40 "$scratch/log" | sed 's/^/# /' && echo "not ok $number ${name//_/ }" ;;
		esac
		rm -rf "$scratch"
	done
	return $failed
}

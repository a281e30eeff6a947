#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Seeded kills and power cuts in add, rm and replace. CRASHES and SEED set how many, and which.
# The catalogue is on a simulated disk too, and every disk has a volatile write cache.
# vm: --virtual-time --disks 5:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

POWER=/sys/module/simdisk/parameters
CATALOGUE_DISK=/dev/simdisk4
STATE=/var/lib/exedra

clean_up() {
	! mountpoint -q $STATE || umount $STATE
	echo Y >$POWER/power
	reset_disks
}

# crash HOW MOST_WRITES MOST_MS COMMAND...: sets "acknowledged" if it succeeded first.
crash() {
	local ms=$((RANDOM % $3))

	acknowledged=''
	if [ "$1" = kill ]; then
		exedra "${@:4}" >/dev/null &
		sleep "$((ms / 1000)).$(printf %03d $((ms % 1000)))"
		kill -9 $! 2>/dev/null || true
		! wait $! 2>/dev/null || acknowledged=1
		return
	fi
	echo $((RANDOM % 3 ? RANDOM : 0)) >$POWER/cut_seed
	echo $((1 + RANDOM % $2)) >$POWER/cut_after
	exedra "${@:4}" >/dev/null
	[ "$(<$POWER/power)" = N ] || acknowledged=1
	echo N >$POWER/power
	umount $STATE
	echo Y >$POWER/power
	blockdev --flushbufs $CATALOGUE_DISK
	mount $CATALOGUE_DISK $STATE
}

# Every title in "want" is there, none in "gone" is, and whatever is there is whole.
check_titles() {
	local name

	exedra ls --json "$@" | jq -r '.[].name' >listed
	for name in "${!want[@]}"; do
		grep -qx "$name" listed
	done
	for name in "${!gone[@]}"; do
		! grep -qx "$name" listed || same "$name" 'a title that was not removed'
	done
	while read -r name; do
		exedra cat "$name" "$@" | cmp - "film${name#*-}"
	done <listed
}

# Each title's strides are exactly those that its descriptor names, and its two for that.
check_strides() {
	local name

	while read -r name; do
		exedra info "$name" --json
	done <listed | jq -r '.disks[] | "\(.index)|\(.strides[])"' | sort >named
	sqlite3 $STATE/catalogue.db 'SELECT disk, stride FROM strides WHERE use = 0' | sort | diff - named
	same "$(sqlite3 $STATE/catalogue.db 'PRAGMA integrity_check; SELECT sum(used) FROM disks' | xargs)" \
		"ok $(($(wc -l <named) + 2 * $(wc -l <listed)))"
}

crash_add() {
	local name=title$step-$((RANDOM % 3))

	crash "$1" 64 800 add --rate 400000 "film${name#*-}" --name "$name"
	[ -z "$acknowledged" ] || want[$name]=1
}

crash_rm() {
	local name=title$step-0

	exedra add --rate 400000 film0 --name "$name" >/dev/null
	crash "$1" 38 560 rm "$name"
	[ -z "$acknowledged" ] || gone[$name]=1
}

# The old disk is dead or, in every other case, still working. It then becomes the spare.
crash_replace() {
	local disk=$((RANDOM % 3)) old

	old=${bays[disk]}
	fault "$old" dead $((RANDOM % 2))
	crash "$1" 100 1900 replace --model cheetah $disk "/dev/simdisk$spare"
	[ -z "$acknowledged" ] || exedra status >/dev/null
	check_titles
	exedra replace --model cheetah $disk "/dev/simdisk$spare" >/dev/null
	fault "$old" dead 0
	blkdiscard -f "/dev/simdisk$old" 2>/dev/null
	bays[disk]=$spare spare=$old
}

# The disks alone must agree with the catalogue, whichever one of them is missing.
check_disks_alone() {
	local lost=${bays[RANDOM % 3]}

	fault "$lost" dead 1
	exedra recover --force --state-dir "$PWD/recovered" >/dev/null
	check_titles --state-dir "$PWD/recovered"
	fault "$lost" dead 0
	rm -r recovered
}

test_no_acknowledged_change_is_lost_and_no_stride_leaks() {
	local -A want=() gone=() tally=()
	local bays=(0 1 2) spare=3 step disk what how name acknowledged
	local actions=(add rm replace) hows=(kill cut)

	RANDOM=${SEED:-1}
	for disk in 0 1 2; do
		head -c $((900000 + disk * 350001)) /dev/urandom >"film$disk"
	done
	mkfs.ext4 -q $CATALOGUE_DISK 64M
	mkdir -p $STATE
	mount $CATALOGUE_DISK $STATE
	for disk in 0 1 2 3 4; do
		fault $disk volatile_cache 1
	done
	new_mirror 3 --stride 1M
	exedra add --rate 400000 film1 --name first-1 >/dev/null
	want[first-1]=1

	for ((step = 0; step < ${CRASHES:-6}; step++)); do
		what=${actions[step % 3]} how=${hows[step % 2]}
		echo "step $step: $how in $what"
		"crash_$what" "$how"
		tally[$how in $what${acknowledged:+, too late}]+=x
		check_disks_alone
		check_titles

		# Any later change clears up what was left.
		exedra add --rate 1M film0 --name tidy >/dev/null
		mapfile -t surplus < <(grep -vx first-1 listed | tail -n +2)
		exedra rm tidy "${surplus[@]}"
		for name in "${surplus[@]}"; do
			unset "want[$name]"
			gone[$name]=1
		done
		check_titles
		check_strides
	done
	holds "$(exedra scrub --json)" '.repaired_blocks == 0 and .lost_blocks == 0'
	for name in "${!tally[@]}"; do
		note "$name: ${#tally[$name]}"
	done
}

preload blkdiscard blockdev diff mount sort sqlite3 umount wc xargs
run_tests

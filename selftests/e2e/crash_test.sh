#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Seeded kills and power cuts in each command that changes the array. CRASHES and SEED set how many,
# and which.
# The catalogue is on a simulated disk too, and every disk has a volatile write cache.
# vm: --virtual-time --disks 7:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

POWER=/sys/module/simdisk/parameters
CATALOGUE_DISK=/dev/simdisk6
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

# A line for each file of a tree, with its checksum.
contents() {
	(cd "$1" && find . -type f -exec cksum {} + | sort -k 3)
}

# The trees "before" and "after" are the library without the last command's change, and with it.
# The array must be one of them, and the second if that was acknowledged. It is left in "found".
check_titles() {
	local found

	rm -rf found
	mkdir found
	exedra get / found "$@" >/dev/null
	found=$(contents found)
	[[ -z $acknowledged && $found = "$(contents before)" ]] || same "$found" "$(contents after)"
}

# Nothing is hidden, the titles have no more than their descriptors name, and the rest is free.
check_space() {
	local data='SELECT total(blocks) FROM extents WHERE use = 0'

	same "$(sqlite3 $STATE/catalogue.db "PRAGMA integrity_check;
		SELECT count(*) FROM titles WHERE NOT ready;
		SELECT count(*) FROM extents WHERE title AND title NOT IN (SELECT id FROM titles);
		SELECT sum(blocks) - count(DISTINCT disk) * (max(start + blocks) - min(start))
		FROM (SELECT disk, start, blocks FROM extents UNION ALL SELECT disk, start, blocks FROM holes)" | xargs)" \
		'ok 0 0 0'
	exedra recover --force --state-dir "$PWD/recovered" >/dev/null
	same "$(sqlite3 $STATE/catalogue.db "$data")" "$(sqlite3 recovered/catalogue.db "$data")"
	rm -r recovered
}

# put NAME: prints this step's file, which the tree "after" then has by that name.
put() {
	install -D "$file" "after/$1"
	echo "$file"
}

new_library() {
	rm -rf before after
	"$1" format --force --model cheetah --redundancy "$kind" --stride 1M "${bays[@]/#//dev/simdisk}" >/dev/null
	"$1" add --rate 400000 --name films/first "$(put films/first)" >/dev/null
	cp -r after before
}

crash_format_1() {
	new_library /run/v1/exedra
	if ((RANDOM % 2)); then
		crash "$1" 64 800 add --rate 400000 --name second "$(put second)"
	else
		rm after/films/first
		crash "$1" 38 560 rm films/first
	fi
}

crash_upgrade() {
	exedra add --rate 300000 --name films/third "$(put films/third)" >/dev/null
	cp -r after/. before
	crash "$1" 80 350 upgrade
}

# All of a tree is one change if it is added within 2 s. So libavformat is preloaded, with ffprobe:
# the clock would leap while that came from the host.
crash_add() {
	mkdir "tree$step"
	cp file0 file1 notes empty "tree$step"
	cp -r "tree$step" after
	crash "$1" 80 800 add --prefix "tree$step" "tree$step"
}

crash_add_replace() {
	exedra add --name films/cut "$(put films/cut)" --replace >/dev/null
	cp -r after/. before
	cp notes after/films/cut
	crash "$1" 50 300 add --replace --name films/cut notes
}

# The long names make these two fill more than a page of the journal.
crash_mv() {
	cp -r many after/old
	exedra add --prefix old many >/dev/null
	cp -r after/. before
	mv after/old "after/new$step"
	crash "$1" 50 300 mv old "new$step"
}

crash_rm() {
	local folders=(after/*/)

	rm -r "${folders[@]}"
	crash "$1" 50 300 rm -r "${folders[@]#after/}"
}

# Sets "disk" to the number of one of the array's disks.
choose_disk() {
	local numbers=("${!bays[@]}")

	disk=${numbers[RANDOM % ${#numbers[@]}]}
}

# The old disk is dead or, in every other case, still working. It then becomes the spare.
crash_replace() {
	local disk old

	choose_disk
	exedra add --rate 300000 --name fourth "$(put fourth)" --replace >/dev/null
	cp -r after/. before
	old=${bays[disk]}
	fault "$old" dead $((RANDOM % 2))
	crash "$1" 70 900 replace --model cheetah "$disk" "/dev/simdisk$spare"
	[ -z "$acknowledged" ] || exedra status >/dev/null
	check_titles
	exedra replace --model cheetah "$disk" "/dev/simdisk$spare" >/dev/null
	fault "$old" dead 0
	blkdiscard -f "/dev/simdisk$old" 2>/dev/null
	bays[disk]=$spare spare=$old
}

crash_convert() {
	local kinds=(mirror parity parity2)

	kind=${kinds[RANDOM % 3]}
	crash "$1" 100 1000 convert "$kind"
	check_disks_alone
	[ -n "$acknowledged" ] || exedra convert "$kind" >/dev/null
	holds "$(exedra status --json)" ".redundancy == \"$kind\" and .converting_from == null"
}

# The disk then comes back, under a new number.
crash_shrink() {
	local disk old

	choose_disk
	old=${bays[disk]}
	crash "$1" 100 900 shrink "$disk"
	check_disks_alone
	! holds "$(exedra status --json)" "any(.disks[]; .index == $disk)" >/dev/null ||
		exedra shrink "$disk" >/dev/null
	blkdiscard -f "/dev/simdisk$old" 2>/dev/null
	unset 'bays[disk]'
	check_disks_alone
	bays[$(exedra grow --json --model cheetah "/dev/simdisk$old" | jq .disk)]=$old
}

crash_spare() {
	crash "$1" 40 400 grow --spare --model cheetah "/dev/simdisk$spare"
	[ -n "$acknowledged" ] || exedra grow --spare --model cheetah "/dev/simdisk$spare" >/dev/null
	holds "$(exedra status --json)" '.spares | length == 1'
	exedra shrink "/dev/simdisk$spare" >/dev/null
}

# The disks alone must agree with the catalogue, with as many of them missing as the array survives.
check_disks_alone() {
	local disk lost=() failures

	failures=$(exedra status --json | jq .failures_survived) || true
	while ((${#lost[@]} < failures)); do
		choose_disk
		lost[disk]=${bays[disk]}
		fault "${bays[disk]}" dead 1
	done
	exedra recover --force --state-dir "$PWD/recovered" >/dev/null
	check_titles --state-dir "$PWD/recovered"
	for disk in "${lost[@]}"; do
		fault "$disk" dead 0
	done
	rm -r recovered
}

make_files() {
	local deep number

	for number in 0 1 2; do
		head -c $((900000 + number * 350001)) /dev/urandom >"file$number"
	done
	echo notes >notes
	touch empty
	deep=many/$(printf '%0250d/' 1 2 3)
	mkdir -p "$deep"
	for number in {1..20}; do
		echo "$number" >"$deep$number"
	done
}

# crash_in_turn STEPS ACTION...: the caller sets "kind", "bays" and "spare".
crash_in_turn() {
	local -A tally=()
	local step disk what how name acknowledged file=file0 actions=("${@:2}") hows=(kill cut)

	RANDOM=${SEED:-1}
	make_files
	mkfs.ext4 -q $CATALOGUE_DISK 64M
	mkdir -p $STATE
	mount $CATALOGUE_DISK $STATE
	for disk in {0..6}; do
		fault "$disk" volatile_cache 1
	done
	new_library exedra

	for ((step = 0; step < ${CRASHES:-$1}; step++)); do
		what=${actions[step % ${#actions[@]}]} how=${hows[(step + ${SEED:-0}) % 2]} file=file$((RANDOM % 3))
		echo "step $step: $how in $what"
		"crash_$what" "$how"
		tally[$how in $what${acknowledged:+, too late}]+=x
		check_disks_alone
		# Now and then the catalogue is lost for good.
		((RANDOM % 4)) || exedra recover --force "${bays[@]/#//dev/simdisk}" >/dev/null
		check_titles
		[ "$what" != upgrade ] || exedra upgrade >/dev/null
		rm -r before after
		cp -r found before
		mv found after

		# Any later change clears up what was left.
		exedra add --rate 1M notes >/dev/null
		exedra rm notes
		[ "$what" = format_1 ] || check_space
	done
	holds "$(exedra scrub --json)" '.repaired_blocks == 0 and .lost_blocks == 0'
	for name in "${!tally[@]}"; do
		note "$name: ${#tally[$name]}"
	done
}

test_no_acknowledged_change_is_lost_and_no_space_leaks() {
	local kind=mirror bays=(0 1 2) spare=3 released=()

	[ ! -d /run/v1 ] || released=(format_1 upgrade)
	crash_in_turn 7 "${released[@]}" add add_replace mv rm replace
}

test_nor_with_parity_or_in_changing_the_arrays_shape() {
	local kind=parity2 bays=(0 1 2 3 4) spare=5

	crash_in_turn 3 add convert shrink add_replace replace spare rm
}

[ ! -d "$FIXTURES/v1" ] || cp -r "$FIXTURES/v1" /run
preload blkdiscard blockdev cksum cp exedra ffprobe find install mount mv sort sqlite3 umount xargs
run_tests

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Unlike disks, partitions, and an array that grows.
# vm: --virtual-time --disks 2:cheetah,2:cheetah-half,2:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

MODELS=cheetah,cheetah,cheetah-half,cheetah-half

clean_up() {
	local part

	reset_disks
	for part in /dev/simdisk?p1; do
		[ ! -e "$part" ] || blockdev --rereadpt "${part%p1}"
	done
}

unlike_array() {
	exedra format --force --model $MODELS "$@" /dev/simdisk[0-3] >/dev/null
}

# carries ASKING: sets "carried" to those who are admitted to the titles here. None stalls.
carries() {
	exedra add ./*.mkv >/dev/null
	start_unshared
	viewers --count "$1" --gap $((6000 / $1)) --rounds 20 ./*.mkv >seen
	holds "$(<seen)" '.refused > 0 and .finished == .admitted and .stalls == 0 and .broken == 0'
	status_holds '.late_rounds == 0'
	carried=$(jq .admitted seen)
	stop_daemon
}

test_merged_disks_carry_nearly_the_sum_of_what_each_pair_does() {
	local carried fast slow

	thorough
	# A clip of a few pieces cannot lie on the disks in proportion to their speeds, as a film does.
	cp "$FIXTURES"/vbr* .
	exedra format --force --model cheetah /dev/simdisk[01] >/dev/null
	carries 60
	fast=$carried
	exedra format --force --model cheetah-half /dev/simdisk[23] >/dev/null
	carries 40
	slow=$carried
	unlike_array
	carries 100
	note "fast pair $fast, slow pair $slow, merged $carried"
	[ $((carried * 10)) -ge $(((fast + slow) * 9)) ]
}

test_each_layout_survives_the_death_of_a_fast_disk() {
	local policies=(merging grouping staggered) index

	cp "$FIXTURES"/short* .
	unlike_array --redundancy mirror
	for index in 0 1 2; do
		exedra add --striping "${policies[index]}" "short$((index + 1)).mkv"
	done
	start_unshared
	viewers --count 60 --gap 80 ./*.mkv >seen &
	eventually status_holds '.streams_refused > 0'
	fault 0 dead 1
	wait $!
	holds "$(<seen)" '.finished == .admitted and .stalls == 0 and .broken == 0'
	status_holds '.late_rounds == 0'
}

test_status_shows_what_the_mix_leaves_unused() {
	unlike_array --striping variable
	holds "$(exedra status --json)" '.disks | (.[0].unusable_time - 0.45 | fabs) < 0.03
		and .[3].unusable_time < 0.01'
	unlike_array
	holds "$(exedra status --json)" '.disks | (map(.unusable_time) | add / length) < 0.1 and all(.unusable_bytes == 0)'
}

# unlike_sizes MIB [FORMAT_OPTION...]: a mirror of partitions that have 2, 4, 8 and 14 times that.
unlike_sizes() {
	local part

	for part in 0:2 1:4 4:8 5:14; do
		echo ",$((${part#*:} * $1))M" | sfdisk -q "/dev/simdisk${part%:*}"
	done
	exedra format --model cheetah --redundancy mirror "${@:2}" /dev/simdisk[0145]p1 >/dev/null
}

test_mirrored_disks_of_unlike_size_fill_and_survive_the_loss_of_any() {
	local index disk

	unlike_sizes 8 --stride 512K
	mkdir films
	head -c 2000000 /dev/urandom >film
	for index in {1..60}; do
		ln film "films/$index"
	done
	refuses 'array is full' exedra add --rate 250000 films
	holds "$(exedra status --json)" '.title_bytes > 0.95 * .usable_bytes and .usable_bytes > 1e8'
	for disk in 0 1 4 5; do
		fault "$disk" dead 1
		exedra recover --force >/dev/null
		# It checks every block against its checksum.
		holds "$(exedra get / back --json)" '.bytes > 1e8'
		fault "$disk" dead 0
	done
	cmp back/50 film
}

test_films_in_the_holes_of_such_an_array_play_through_the_death_of_its_largest_disk() {
	thorough
	unlike_sizes 32
	mkdir small
	truncate -s 700K small/{1..700}.txt
	refuses 'array is full' exedra add small
	exedra rm {1..600..2}.txt
	cp "$FIXTURES"/vbr[12].mkv* .
	exedra add vbr?.mkv
	start_unshared
	start_viewers --count 60 --gap 100 vbr?.mkv
	eventually status_holds '.streams_admitted + .streams_refused + .probes >= 60'
	status_holds '.streams_refused > 0'
	fault 5 dead 1
	sleep 20
	none_has_stalled
	note "$(jq .admitted seen) viewers"
	status_holds '.late_rounds == 0'
}

test_titles_go_to_partitions_by_popularity() {
	local name

	unlike_array --partition 2 --redundancy mirror
	head -c 3000000 /dev/urandom >film
	for name in 5 4 3; do
		exedra add --rate 600000 --popularity $name --name "$name" film
	done
	exedra recover --force >/dev/null
	exedra add --rate 600000 --name 1 film
	for name in 5 4 3 1; do
		exedra info $name --json | jq -r '[.disks[] | select(.bytes > 0).index] | join("")'
	done >placed
	same "$(xargs <placed)" '01 23 01 01'
	fault 1 dead 1
	fault 2 dead 1
	exedra cat 4 | cmp - film
}

# grows FORMAT_OPTION...: from three disks to four, while the array is full.
grows() {
	local file before

	cp "$FIXTURES"/vbr1* "$FIXTURES"/short[23]* .
	exedra format --model cheetah "$@" /dev/simdisk[014] >/dev/null
	exedra add ./*.mkv >/dev/null
	before=$(exedra ls --json)
	start_unshared
	viewers --count 80 --gap 90 --rounds 90 vbr1.mkv >seen &
	eventually status_holds '.streams_refused > 0 and .streams_admitted + .streams_refused == 80'
	exedra grow --model cheetah /dev/simdisk5
	status_holds '.streams_active == .streams_admitted'
	wait $!
	holds "$(<seen)" '.finished == .admitted and .stalls == 0 and .broken == 0'
	eventually status_holds '.seats == 0'
	holds "$(viewers --count 2 --rounds 8 short?.mkv)" '.finished == 2'
	status_holds '.late_rounds == 0 and .healthy and .disks[3].bytes_read > 1000000'
	stop_daemon
	exedra recover --force >/dev/null
	same "$(exedra ls --json)" "$before"
	for file in *.mkv; do
		exedra cat "$file" | cmp - "$file"
		# Whole pieces move, of 2 MiB here, so a disk may have one too many or one too few.
		holds "$(exedra info "$file" --json)" '[.disks[].bytes] | length == 4 and max - min <= 4 * 1048576'
	done
}

test_growing_under_load_loses_no_byte_and_no_round() {
	grows
}

test_a_mirrored_array_grows_too() {
	thorough
	grows --redundancy mirror
}

test_growing_resumes_after_a_kill_at_any_moment() {
	local delay name

	thorough
	head -c 4000000 /dev/urandom >film
	for delay in 0.05 0.1 0.15 0.25 0.5 0.8 1.1 1.4 1.7; do
		reset_disks
		exedra format --model cheetah /dev/simdisk[01] >/dev/null
		exedra add --rate 500000 film --name a >/dev/null
		exedra add --rate 700000 film --name b >/dev/null
		exedra grow --model cheetah /dev/simdisk4 &
		sleep $delay
		kill -9 $! || true
		wait $! || true
		exedra recover --force --state-dir copy >/dev/null
		same "$(exedra ls --json --state-dir copy | jq -r 'map(.name) | join("")')" ab
		exedra grow --model cheetah /dev/simdisk4
		for name in a b; do
			exedra cat $name | cmp - film
			holds "$(exedra info $name --json)" '.disks | length == 3'
		done
		exedra rm a b
		all_free
	done
	refuses 'is disk 0 of this array already' exedra grow /dev/simdisk0
}

preload blkdiscard cp xargs
run_tests

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Wrong data, missing and stale disks, and a lost catalogue.
# vm: --virtual-time --disks 5:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

clean_up() {
	reset_disks
}

# with_films DISKS [OPTION...]
with_films() {
	new_mirror "$@"
	head -c 5000000 /dev/urandom >one
	head -c 3000001 /dev/urandom >two
	exedra add --rate 600000 one two >/dev/null
}

all_read_back() {
	local name

	for name in "$@"; do
		exedra cat "$name" | cmp - "$name"
	done
}

# sector_of TITLE DISK: in the first piece that the disk has of it.
sector_of() {
	sectors_of "$@" | sed -n 2p
}

state() {
	exedra status --json || true
}

scrub_finds() {
	holds "$(exedra scrub --json)" "[.repaired_blocks, .repaired_records, .lost_blocks] == [$1]"
}

test_a_wrong_block_and_a_bad_sector_are_served_from_the_mirror_and_repaired() {
	# With both copies reserved, it is the first that is read.
	with_films 3 --reservation mirroring
	fault 0 corrupt "$(sector_of one 0)"
	fault 1 bad_sector "$(sector_of one 1)"
	all_read_back one
	start_daemon 2>log
	curl -fsS "$URL/media/one" | cmp - one
	status_holds '.reads_retried == 2 and .late_rounds == 0 and .healthy'
	eventually awk '/repaired 1 blocks/ { seen++ } END { exit seen != 2 }' log
	same "$(</sys/block/simdisk1/simdisk/bad_sector)" 0
	scrub_finds '0, 0, 0'
}

test_with_no_good_copy_one_response_ends_and_the_title_is_marked() {
	with_films 2
	spoil 0 one
	spoil 1 one
	start_daemon
	curl -fsS -o other "$URL/media/two" &
	refuses 'curl: \(18\)' curl -fsS -o got "$URL/media/one"
	[ ! -s got ]
	wait $!
	cmp other two
	eventually status_holds '.titles_damaged == 1 and .healthy == false'
	holds "$(exedra ls --json)" 'map(.damaged) == [true, false]'
	refuses '1 titles are damaged' exedra scrub
	exedra rm one
	exedra status
}

# spoil_record USE: the first block of a descriptor (1) or of the journal (2).
spoil_record() {
	local disk block

	read -r disk block < <(sqlite3 -separator ' ' /var/lib/exedra/catalogue.db \
		"SELECT disk, start FROM extents WHERE use = $1 LIMIT 1")
	fault "$disk" corrupt $((block * 32))
}

test_scrub_repairs_data_labels_the_journal_and_descriptors() {
	with_films 2
	fault 0 corrupt "$(sector_of one 0)"
	fault 1 bad_sector "$(sector_of two 1)"
	fault 0 corrupt 0
	# The journal's anchor.
	fault 1 corrupt 128
	spoil_record 1
	spoil_record 2
	scrub_finds '2, 4, 0'
	scrub_finds '0, 0, 0'
}

test_the_array_starts_degraded_and_takes_back_a_disk_that_missed_nothing() {
	with_films 3
	fault 1 dead 1
	all_read_back one two
	start_daemon
	curl -fsS "$URL/media/one" | cmp - one
	refuses "exedra replace 1 DISK" exedra status
	fault 1 dead 0
	holds "$(exedra replace --model cheetah 1 /dev/simdisk1 --json)" '.rebuilt_bytes == 0'
	exedra status
}

test_a_hung_disk_holds_up_no_command() {
	with_films 3
	fault 0 hung 1
	all_read_back one
	exedra replace --model cheetah /dev/simdisk0 /dev/simdisk3
	fault 0 hung 0
	holds "$(exedra status --json)" '.other_disks == [{device: "/dev/simdisk0", kind: "replaced"}]'
}

test_a_disk_that_comes_back_stale_is_not_trusted_until_it_is_rebuilt() {
	with_films 3
	start_daemon
	fault 1 dead 1
	exedra rm one
	cp two three
	exedra add --rate 1M three
	fault 1 dead 0
	sleep 12
	status_holds '.disks[1] | .state == "failed" and (.problem | test("stale"))'
	curl -fsS "$URL/media/three" | cmp - three
	stop_daemon
	rm -r /var/lib/exedra
	holds "$(exedra recover --json)" '.titles == 2 and .disks[1].state == "failed"'
	refuses 'rebuild disk 1 in place' exedra status
	start_daemon
	exedra replace --model cheetah 1 /dev/simdisk1
	exedra status
	stop_daemon
	fault 0 dead 1
	all_read_back two three
	rm -r /var/lib/exedra
	holds "$(exedra recover --json)" '.titles == 2'
}

test_a_rebuild_and_a_scrub_resume() {
	local total

	thorough
	new_mirror 2
	add_zeroes long 1000000 150
	fault 1 dead 1
	exedra replace --model cheetah 1 /dev/simdisk2 &
	eventually sh -c 'exedra status --json | jq -e ".disks[1].rebuild_progress > 0.1"'
	kill -9 $!
	wait $! || true
	holds "$(state)" '.disks[1].state == "rebuilding"'
	total=$(exedra replace --model cheetah /dev/simdisk1 /dev/simdisk2 --json | jq .rebuilt_bytes)
	[ "$total" -gt 0 ]
	[ "$total" -lt 135000000 ]

	exedra scrub &
	eventually sh -c 'exedra status --json | jq -e ".scrub_progress > 0.1"'
	kill -9 $!
	wait $! || true
	start_daemon 2>log
	eventually status_holds '.scrub_progress == null'
	eventually grep -q 'finished the scrub' log
}

test_the_daemon_finishes_a_rebuild_and_a_title_added_meanwhile_is_whole() {
	new_mirror 2
	add_zeroes long 1000000 100
	head -c 3000000 /dev/urandom >late
	exedra replace --model cheetah 1 /dev/simdisk2 &
	eventually sh -c 'exedra status --json | jq -e ".disks[1].rebuild_progress > 0"'
	exedra add --rate 1M late
	kill -9 $!
	wait $! || true
	start_daemon
	eventually status_holds '.healthy and .disks[1].state == "ok"'
	fault 0 dead 1
	curl -fsS "$URL/media/late" | cmp - late
}

test_a_popular_title_takes_the_fast_zone_from_an_unwatched_one_while_it_plays() {
	local places='[.disks[].extents[].first_byte] | add / length'

	printf '%s\n' 'version = 1' 'track_seek_ms = 1' 'full_seek_ms = 19' 'rpm = 10000' 'zone = 0% 16' \
		'zone = 0.07% 5' >profile
	new_mirror 3 --model ./profile --stride 256K
	add_noise cold 200000 15
	add_noise hot 200000 12
	echo 'rezone = 1' >config
	start_daemon --config config 2>log
	sleep 25
	holds "$(viewers --count 14 --buffer 1 hot)" '.finished == 14 and .stalls == 0'
	same "$(grep -c moved log)" 2
	holds "$(exedra info hot --json)" "$places < $(exedra info cold --json | jq "$places")"
	curl -fsS "$URL/media/hot" | cmp - hot
	all_read_back cold
}

test_replace_refuses_what_would_lose_data() {
	exedra format --model cheetah --state-dir other /dev/simdisk4 >/dev/null
	refuses 'no second copy' exedra replace --model cheetah --state-dir other 0 /dev/simdisk3
	with_films 3
	holds "$(state)" '.other_disks == [{device: "/dev/simdisk4", kind: "foreign"}]'
	refuses 'belongs to an Exedra array' exedra replace --model cheetah 0 /dev/simdisk4
	refuses 'is disk 1 of this array' exedra replace --model cheetah 0 /dev/simdisk1
	refuses 'not a disk of this array' exedra replace --model cheetah /dev/simdisk4 /dev/simdisk3
	echo ,6M | sfdisk -q /dev/simdisk3
	refuses 'too small' exedra replace --model cheetah 0 /dev/simdisk3p1
	sfdisk -q --delete /dev/simdisk3
	exedra status
	fault 0 dead 1
	refuses 'disk 1 is needed' exedra replace --model cheetah 1 /dev/simdisk3 --force
	fault 1 dead 1
	refuses 'disk 1 is out too' exedra replace --model cheetah 0 /dev/simdisk3
	refuses 'both out' exedra add --rate 1M one --name three
	fault 0 dead 0
	fault 1 dead 0
	exedra status
}

test_an_old_clone_and_an_old_catalogue_are_not_trusted() {
	with_films 2
	cp -r /var/lib/exedra kept
	copy_disk 1 2
	refuses 'have the same label' exedra add --rate 1M one --name three
	fault 2 dead 1
	exedra add --rate 1M one --name three
	refuses 'catalogue is older' exedra add --state-dir kept --rate 1M one --name four
	fault 2 dead 0
	holds "$(exedra status --json)" '.other_disks == [{device: "/dev/simdisk2", kind: "clone"}]'
	fault 1 dead 1
	refuses 'simdisk2 is a stale clone' exedra status
	exedra replace --model cheetah 1 /dev/simdisk2
	scrub_finds '0, 0, 0'
}

test_a_disk_with_titles_of_its_own_is_not_rebuilt_over() {
	with_films 2
	fault 1 dead 1
	exedra add --rate 1M one --name only-on-0
	fault 1 dead 0
	fault 0 dead 1
	exedra recover --force 2>warning >/dev/null
	grep -q 'no telling' warning
	exedra add --rate 1M two --name only-on-1
	fault 0 dead 0
	refuses 'changed apart from the other disks' exedra replace --model cheetah 0 /dev/simdisk0
}

test_a_member_that_has_been_given_away_is_left_alone() {
	with_films 2
	dd if=/dev/zero of=/dev/simdisk1 bs=4K count=3 oflag=direct status=none
	echo ,100M | sfdisk -q /dev/simdisk1
	refuses 'holds a partition table' exedra replace --model cheetah 1 /dev/simdisk1
	holds "$(state)" '.disks[1].state == "failed"'
	sfdisk -q --delete /dev/simdisk1
}

test_a_rebuild_takes_from_the_old_disk_what_the_mirror_has_lost() {
	with_films 2
	fault 0 corrupt "$(sector_of one 0)"
	exedra replace --model cheetah 1 /dev/simdisk2
	scrub_finds '1, 0, 0'
}

test_replica_groups_survive_a_death_in_each() {
	with_films 4 --replica-group 2
	fault 0 dead 1
	fault 3 dead 1
	rm -r /var/lib/exedra
	exedra recover
	start_daemon
	curl -fsS "$URL/media/one" | cmp - one
}

# copy_disk FROM TO: its labels and every stride in use.
copy_disk() {
	local stride

	blkdiscard -f "/dev/simdisk$2" 2>/dev/null
	for stride in 0 $(sqlite3 kept/catalogue.db 'SELECT DISTINCT value FROM extents,
		generate_series(extents.start / 128, (extents.start + blocks - 1) / 128)'); do
		dd if="/dev/simdisk$1" of="/dev/simdisk$2" bs=2M count=1 skip="$stride" seek="$stride" \
			iflag=direct oflag=direct status=none
	done
}

test_recover_finds_every_title_on_shuffled_disks_with_one_missing() {
	local before

	with_films 3
	cp one 'né #3'
	exedra add --rate 1M --striping fixed:128K 'né #3'
	exedra rm two
	before=$(exedra ls --json && exedra status --json | jq '[.disks[].free_bytes]')
	mv /var/lib/exedra kept
	refuses "exedra recover" exedra ls
	copy_disk 0 3
	refuses 'have the same label' exedra recover
	copy_disk 2 0
	copy_disk 1 2
	blkdiscard -f /dev/simdisk1
	holds "$(exedra recover --json)" '[.disks[].device[-1:]] == ["3", "2", "0"] and .healthy'
	same "$(exedra ls --json && exedra status --json | jq '[.disks[].free_bytes]')" "$before"
	all_read_back one 'né #3'
	refuses 'has an array already' exedra recover

	for disk in 0 2 3; do
		fault $disk dead 1
		exedra recover --force >/dev/null
		all_read_back one 'né #3'
		fault $disk dead 0
		same "$(exedra ls --json && exedra status --json | jq '[.disks[].free_bytes]')" "$before"
	done
	exedra add --rate 1M two
	scrub_finds '0, 0, 0'
}

test_recover_tells_arrays_apart_and_an_old_or_broken_catalogue_is_named() {
	refuses 'no disk has an Exedra label' exedra recover
	exedra format --model cheetah --state-dir other /dev/simdisk4 >/dev/null
	with_films 2
	cp -r /var/lib/exedra backup
	exedra replace --model cheetah 1 /dev/simdisk2
	refuses 'catalogue is older than.*recover --force' exedra cat --state-dir backup one
	head -c 9999 /dev/urandom >/var/lib/exedra/catalogue.db
	refuses 'recover --force' exedra ls
	refuses 'belong to different arrays' exedra recover --force
	holds "$(exedra recover --force --json /dev/simdisk[012])" '.titles == 2 and .healthy'
	all_read_back one two
}

preload blkdiscard cp dd sqlite3
run_tests

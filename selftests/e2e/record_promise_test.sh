#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Recordings keep their promise beside a full house of viewers, while disks fail and the power is cut.
# CRASHES and SEED set how many cuts, and which.
# vm: --virtual-time --memory 6G --disks 7:cheetah
# shellcheck source=selftests/e2e/cameras.sh
. "$(dirname "$0")/cameras.sh"

POWER=/sys/module/simdisk/parameters
HUNG_TASK_SECONDS=/proc/sys/kernel/hung_task_timeout_secs
STATE=/var/lib/exedra
RATE=500K

clean_up() {
	! mountpoint -q $STATE || umount $STATE
	echo Y >$POWER/power
	reset_disks
	echo 120 >$HUNG_TASK_SECONDS
}

# fitting REDUNDANCY DISKS: how many cameras the simulator counts.
fitting() {
	exedra simulate --disks "$2:cheetah" --redundancy "$1" --record $RATE --round "${ROUND:-1}" \
		--runs 1 --warmup 0 --rounds 1 --json | jq .cameras_fitting
}

# start_cameras COUNT [RECORD_OPTION...]
start_cameras() {
	local number

	for ((number = 0; number < $1; number++)); do
		start_camera $number $RATE "${@:2}"
	done
}

# all_recorded COUNT: stops them. None was held up for a second, or fell behind what a power cut may cost.
all_recorded() {
	local figures number

	figures=$(status | jq -c '.recordings | {count: map(select(.promised)) | length,
		at_risk: map(.at_risk_max_seconds) | max, gaps: map(.gaps) | add, over: map(.over_peak_bytes) | add}')
	stop_cameras
	figures=$(jq -sc "$figures + {held_up_ms: map(.held_up_ms) | max}" sent*)
	note "$figures"
	holds "$figures" ".count == $1 and .held_up_ms < 1000 and .at_risk <= ${at_risk_s:-10} and .gaps == 0 and .over == 0"
	for ((number = 0; number < $1; number++)); do
		reads_back $number $RATE
	done
}

# half_and_half REDUNDANCY DISKS SECONDS [CACHE_KIB]: cameras take half of the time, and viewers the rest. Two of
# those watch a camera for so long. The next disk is a spare.
half_and_half() {
	local disk

	cp "$FIXTURES/${TITLES:-vbr}"[12]* .
	new_protected "$1" "$2" --spare "/dev/simdisk$2" --round "${ROUND:-1}"
	for ((disk = 0; disk <= $2; disk++)); do
		fault $disk write_cache_kib "${4:-0}"
	done
	as_if_full $(($2 * 3000000000))
	exedra add ./*.mkv >/dev/null
	echo 'spare_delay = 2' >config
	start_unshared --config config
	count=$((($(fitting "$1" "$2") + 1) * 3 / 5))
	start_cameras "$count"
	eventually status_holds ".recordings | map(select(.bytes > 3e6)) | length == $count"
	note "$count cameras have $(status | jq '.disks[0] | 100 * .leased_us / .capacity_us | round')% of the time"
	status_holds '.disks | all(.leased_us >= .capacity_us / 2)'
	watch_camera 0 $RATE '' --seconds "$3" >watched-live &
	watchers=($!)
	watch_camera 1 $RATE '?from=0' --seconds "$3" >watched-past &
	watchers+=($!)
	eventually status_holds '.seats == 2'
	start_viewers --count 10000 --gap 500 ./*.mkv
	eventually status_holds '.streams_refused > 2'
}

# all_kept SECONDS: ends what half_and_half has begun.
all_kept() {
	local file

	wait "${watchers[@]}"
	kill "$watching"
	wait "$watching"
	note "$(jq -c '{admitted, refused, carried, stalls, least_margin_ms}' seen)"
	holds "$(<seen)" '.admitted > 0 and .stalls == 0 and .broken == 0'
	for file in watched-*; do
		holds "$(<"$file")" ".frames == $1 * 5 and .stalls == 0"
	done
	status_holds '.viewers_stalled == 0 and .late_rounds == 0 and .titles_damaged == 0'
	all_recorded "$count"
}

# through_a_rebuild REDUNDANCY DISKS FAULT [CACHE_KIB]
through_a_rebuild() {
	half_and_half "$1" "$2" 120 "${4:-}"
	fault 1 "$3" 1
	eventually status_holds ".disks[1].device == \"/dev/simdisk$2\""
	for _ in {1..15}; do
		! eventually disk_is 1 ok >/dev/null || break
	done
	note "round $(status | jq -c '[.round, .disks[1].state, .disks[1].rebuild_progress]')"
	disk_is 1 ok
	# A process cannot end while it has a write in a hung disk.
	fault 1 "$3" 0
	all_kept 120
	# Without another disk, the new one must have all that it should.
	fault 0 dead 1
	reads_back 0 $RATE
	reads_back $((count - 1)) $RATE
}

test_half_of_a_small_mirror_records_while_a_disk_dies() {
	TITLES=short half_and_half mirror 2 20
	fault 1 dead 1
	eventually disk_is 1 rebuilding
	all_kept 20
}

test_the_same_holds_with_the_longest_and_the_shortest_rounds() {
	thorough
	for ROUND in 2 0.5; do
		TITLES=short half_and_half mirror 2 20
		fault 1 dead 1
		eventually disk_is 1 rebuilding
		all_kept 20
		stop_daemon
		clean_up
		rm ./*
	done
}

test_half_of_a_mirror_records_while_a_disk_dies_and_is_rebuilt() {
	thorough
	through_a_rebuild mirror 4 dead
}

test_half_of_an_array_with_parity_and_write_caches_records_while_a_disk_dies() {
	thorough
	TITLES=short through_a_rebuild parity 4 dead 8192
}

test_half_of_a_mirror_with_write_caches_records_while_a_disk_hangs() {
	thorough
	# Footage is at risk for longer while the daemon finds out that the disk has hung.
	# The kernel would report each write that stays in it for minutes, which no real driver allows.
	echo 0 >$HUNG_TASK_SECONDS
	at_risk_s=15 TITLES=short through_a_rebuild mirror 3 hung 8192
}

# as_many_as_simulated REDUNDANCY DISKS: more ask than fit, and all of those who are admitted record, beside a backup.
as_many_as_simulated() {
	local count simulated

	new_protected "$1" "$2"
	as_if_full 4000000000
	start_daemon
	simulated=$(fitting "$1" "$2")
	for ((count = 0; ; count++)); do
		start_camera $count $RATE
		eventually status_holds "(.recordings | length) + .recordings_refused > $count"
		status_holds '.recordings_refused == 0' >/dev/null || break
	done
	unset 'cameras[count]' 'recorders[count]'
	rm "sent$count"
	note "$count cameras, and $simulated in the simulator"
	holds "$count" ". >= 0.95 * $simulated and . <= 1.05 * $simulated"
	neighbours /dev/simdisk0 40 --readonly >/dev/null
	all_recorded $count
}

test_as_many_cameras_fit_a_mirror_as_the_simulator_says() {
	thorough
	as_many_as_simulated mirror 4
}

test_as_many_cameras_fit_parity_as_the_simulator_says() {
	thorough
	as_many_as_simulated parity 5
}

film_viewers() {
	viewers --count 60 --gap 100 --seconds 12 vbr1.mkv | jq -e 'select(.stalls == 0).admitted'
}

# How many viewers the newest reel could have on idle disks.
reel_viewers() {
	exedra info "$(exedra ls cameras/0 --json | jq -r 'map(.name | select(endswith(".mkv"))) | last')" --json |
		jq .most_viewers
}

# The heaps of the daemon, its helpers and the recorders: the least of a few looks, since segments come and go.
heaps_kib() {
	local look

	for look in {1..20}; do
		awk '/^Name:/ { ours = /exedra/ } ours && /^RssAnon:/ { sum += $2 } END { print sum }' /proc/[0-9]*/status || true
		sleep "0.$((look % 9 + 1))"
	done 2>/dev/null | sort -n | head -n 1
}

test_retention_turns_a_full_array_over_three_times_and_leaves_it_as_good() {
	local disk number rates=(900K 700K 500K 450K 300K 250K 120K 40K) turn_s film=() reel=() memory=()

	thorough
	for disk in 0 1 2 3; do
		echo ',400M' | sfdisk -q /dev/simdisk$disk
	done
	exedra format --force --model cheetah --redundancy mirror /dev/simdisk[0-3]p1 >/dev/null
	cp "$FIXTURES"/vbr1.* .
	exedra add vbr1.mkv >/dev/null
	start_unshared
	turn_s=$(status | jq '.usable_bytes / 3260 / 1024 | ceil')
	for number in "${!rates[@]}"; do
		start_camera "$number" "${rates[number]}" --keep 30d
	done
	sleep 40
	film+=("$(film_viewers)") reel+=("$(reel_viewers)")
	for _ in 1 2 3 4; do
		sleep "$turn_s"
		memory+=("$(heaps_kib)") reel+=("$(reel_viewers)")
	done
	film+=("$(film_viewers)")
	note "a turn in $turn_s s; heaps after each: ${memory[*]} KiB; viewers of the film: ${film[*]}, and of a reel: ${reel[*]}"
	# Where in a round the crowd comes is worth a viewer either way. Later reels have some pieces in two holes.
	holds "${film[1]}" ". >= ${film[0]} - 1"
	holds "${reel[4]}" ". >= 0.95 * ${reel[0]}"
	holds "${memory[3]}" ". <= 1.1 * ${memory[0]} and . <= 1.03 * ${memory[1]}"
	status_holds '.free_bytes < .usable_bytes / 16 and .viewers_stalled == 0 and
		(.recordings | all(.gaps == 0 and .at_risk_max_seconds <= 10))'
	stop_cameras
	for number in "${!rates[@]}"; do
		holds "$(exedra cat "cameras/$number" | camera --check --seed "$number" "${rates[number]}")" \
			".first > 3 * $turn_s * 5 and .first + .frames == $(jq .frames "sent$number")"
	done
	exedra cat vbr1.mkv | cmp - vbr1.mkv
}

# cut_power: while a fast, a slow and a very slow camera go on with their recordings.
cut_power() {
	local number

	for number in "${!rates[@]}"; do
		CAMERA="--while $POWER/power" start_camera "$number" "${rates[number]}"
	done
	sleep $((4 + RANDOM % 14)).$((RANDOM % 10))
	echo $((RANDOM % 3 ? RANDOM : 0)) >$POWER/cut_seed
	echo $((1 + RANDOM % 30)) >$POWER/cut_after
	wait "${cameras[@]}"
	kill -9 "${recorders[@]}" 2>/dev/null || true
	wait "${recorders[@]}" 2>/dev/null || true
	umount $STATE
	echo Y >$POWER/power
	blockdev --flushbufs /dev/simdisk6
	mount /dev/simdisk6 $STATE
}

# lost_frames N: of what the camera has just sent. What was there before it began must be there still.
lost_frames() {
	local before

	before=$(stat -c %s "kept$1")
	exedra cat "cameras/$1" >found || [ "$before" = 0 ]
	cmp -n "$before" "kept$1" found >&2
	tail -c "+$((before + 1))" found | camera --check --seed "$1" "${rates[$1]}" |
		jq -e "select(.first == 0) | $(jq .frames "sent$1") - .frames"
	mv found "kept$1"
}

# Every other time, the catalogue is lost too.
test_a_power_cut_loses_at_most_ten_seconds_and_no_older_byte() {
	local cuts=${CRASHES:-4} cut disk number lost most=0 rates=(300K 20K 2K) kinds=(mirror parity none)

	shopt -s inherit_errexit
	[ -z "${THOROUGH:-}" ] || cuts=${CRASHES:-100}
	RANDOM=${SEED:-1}
	catalogue_on 6
	for disk in 0 1 2 6; do
		fault $disk volatile_cache 1
	done
	for ((cut = 0; cut < cuts; cut++)); do
		echo "cut $cut"
		if ((cut % 4 == 0)); then
			new_protected "${kinds[cut / 4 % 3]}" 3
			sync
			truncate -s 0 kept{0,1,2}
		fi
		cut_power
		((cut % 2 == 0)) || exedra recover --force >/dev/null
		rm -f $STATE/catalogue.db.old*
		for number in "${!rates[@]}"; do
			lost=$(lost_frames "$number")
			most=$((lost > most ? lost : most))
			holds "$lost" '. <= 10 * 5'
		done
	done
	note "$cuts cuts: at most $((most / 5)).$((most % 5 * 2)) s lost"
}

preload exedra camera sqlite3 fio mkfifo stat mv cp sort
run_tests

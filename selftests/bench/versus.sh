# shellcheck shell=bash
# In the VM: the trials of the comparison, which are the same for both servers.
#
# A side sets $row, and defines "attempt COUNT", which starts its server and calls "trial". Each
# trial prints a line of JSON. The report takes a row's count from the best line that passed.

# shellcheck source=selftests/bench/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

# Viewers come over so many seconds, and all leave at the end.
RUSH_SECONDS=15
ARRIVAL_SECONDS=${ARRIVAL:-$RUSH_SECONDS}
TRIAL_SECONDS=$((ARRIVAL_SECONDS + 30))
# A search ends when a count that fails is this near to one that passes.
STEP_PERCENT=4
OVERLOAD_PERCENT=150
# More than the disks could feed apart, and few enough for the guest's one processor.
export PREMIERE_VIEWERS=2000

# asking COUNT: how many ask, in a trial of that count.
asking() {
	if [[ ${row:?} =~ overload|segments ]]; then echo $(($1 * OVERLOAD_PERCENT / 100)); else echo "$1"; fi
}

# gap_ms VIEWERS: between their arrivals.
gap_ms() {
	echo $((ARRIVAL_SECONDS * 1000 / $1))
}

# watch_row VIEWERS: what they saw, as JSON.
watch_row() {
	local options

	case $row in
	buffered) options=(--buffer 30 --seek "${titles[@]}") ;;
	mix) options=(--buffer 4 --seek --habit mix "${titles[@]}") ;;
	segments) options=(--buffer 30 --seek --habit segments "${titles[@]}") ;;
	zipf) options=(--buffer 2 --seek --zipf 0.729 "${titles[@]}") ;;
	premiere) options=(--buffer 2 "${titles[TITLES / 2]}") ;;
	*) options=(--buffer 2 --seek "${titles[@]}") ;;
	esac
	viewers --count "$1" --gap "$(gap_ms "$1")" --discard --give-up \
		--rounds $((2 * TRIAL_SECONDS)) --seconds $TRIAL_SECONDS "${options[@]}"
}

# trial COUNT THREADS SETTINGS: leaves its line in "seen". THREADS matches the server's own.
trial() {
	local threads="$2|^kworker/u" asked before

	asked=$(asking "$1")
	before=$(cpu_ns "$threads")
	watch_row "$asked" >outcome
	jq -c --argjson asked "$asked" --arg settings "$3" --argjson ns $(($(cpu_ns "$threads") - before)) \
		'{passed: (.stalls + .broken == 0), $asked, $settings, ns_per_byte: ($ns / ([.bytes, 1] | max))} + .' \
		outcome | tee seen
}

seen_holds() {
	jq -e "$1" seen >/dev/null
}

# search COUNT: raises $found to the most that pass, starting at COUNT. With $found already set, by
# other settings, a failure at one step above it ends the search.
search() {
	local count=$1 too_many=0 percent=$STEP_PERCENT

	while ((count && (!too_many || too_many > $(one_step_up)))); do
		attempt "$count"
		if seen_holds .passed; then
			found=$count
			[ "$row" != premiere ] || ((too_many)) || return 0
			# A server that turns away some of the count has chosen its own number.
			seen_holds ".admitted >= $count - $(slip "$count")" || return 0
		else
			too_many=$count
		fi
		if ((found && too_many)); then
			count=$(((found + too_many) / 2))
		elif ((found)); then
			count=$((found * (100 + percent) / 100 + 1))
		else
			count=$((too_many * 100 / (100 + percent)))
		fi
		percent=$((percent * 2))
	done
}

# slip COUNT: by how many a limit on the rate of arrivals may miss that.
slip() {
	if [ "$row" = segments ]; then echo $(($1 / 50)); else echo 0; fi
}

one_step_up() {
	echo $((found * (100 + STEP_PERCENT) / 100 + 2))
}

# kill_during_trial DISK: five seconds after the last viewer has come.
kill_during_trial() {
	{ sleep $((ARRIVAL_SECONDS + 5)) && fault "$1" dead 1; } &
	export killer=$!
}

# start_copying [FIO_OPTION...]: reads every disk from end to end, as a backup does.
start_copying() {
	local disk jobs=()

	for disk in /dev/simdisk[0-3]; do
		jobs+=(--name=copy --filename="$disk")
	done
	fio --readonly --thread --clocksource=clock_gettime --direct=1 --ioengine=libaio --iodepth=4 --rw=read \
		--bs=1M "$@" "${jobs[@]}" >/dev/null &
	copier=$!
}

stop_copying() {
	kill "$copier"
	wait "$copier" || true
}

make_room_for_sockets
found=0

# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# In the VM: a server that is kept full of players with one habit, for the tests and the benchmark.

# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

FILL_SECONDS=35
FULL_SECONDS=120

# keep_full HABIT GAP_MS VIEWERS_ARGUMENT...: prints what the viewers saw, with the daemon's counts.
# Newcomers ask until the end. With mirrors, a disk dies once the server is full.
keep_full() {
	local seconds=$((FILL_SECONDS + FULL_SECONDS)) watching

	viewers --habit "$1" --gap "$2" --count $((seconds * 1000 / $2)) --seconds $seconds "${@:3}" >seen &
	watching=$!
	if status_holds '.redundancy == "mirror"' >/dev/null; then
		sleep $((FILL_SECONDS + 15))
		fault 0 dead 1
	fi
	wait $watching
	status | jq -c --slurpfile seen seen \
		'$seen[0] + {viewers_stalled, late_rounds, margin_percent, overruns: [.disks[].overruns] | add}'
}

# add_films [FORMAT_OPTION...]: nine titles of 5 Mbit/s, so that few viewers share reads.
add_films() {
	local copies=1

	cp "$FIXTURES"/vbr* /run
	link_copies 'a b c' /run/vbr*
	new_array "$@"
	[[ $* != *mirror* ]] || copies=2
	as_if_full $((copies * $(bytes_of ./*.mkv)))
	exedra add ./*.mkv >/dev/null
}

# add_packages [FORMAT_OPTION...]: the same films on a new array, each cut into segments.
add_packages() {
	local film

	new_array "$@"
	as_if_full $((2 * $(bytes_of ./*.mkv)))
	for film in ./*.mkv; do
		exedra add --prefix "${film#./}" "$FIXTURES/segments/${film#*-}" >/dev/null 2>&1
	done
}

# On the films, against one open range. The mix has some players of every habit. Two ask in a second.
# Two have their bytes compared. The others only count them, which is quicker.
# It leaves in $open how many of the first kind were carried.
every_habit_keeps_the_promise() {
	local habit seen checked part

	for habit in open ${THOROUGH:+seek pause reopen slice timed} mix; do
		checked=--discard
		[[ $habit != reopen && $habit != mix ]] || checked=''
		start_unshared
		seen=$(keep_full "$habit" 500 $checked ./*.mkv)
		stop_daemon
		fault 0 dead 0
		note "$habit $seen"
		open=${open:-$(jq .carried <<<"$seen")}
		# Seeks cost disk time, and the margin widens by that.
		part=0.92
		[[ $habit != seek && $habit != mix ]] || part=0.8
		holds "$seen" ".refused > 100 and .carried >= $part * $open and .carried >= $LEAST_CARRIED"
		holds "$seen" '.stalls == 0 and .broken == 0 and .viewers_stalled == 0'
		holds "$seen" '.answer_max_ms <= 3000 and .seek_max_ms <= 2000 and .seek_p95_ms <= 500'
		[[ $habit != seek && $habit != mix ]] || holds "$seen" '.seeks > 50'
	done
}

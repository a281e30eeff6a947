# shellcheck shell=bash
# In the VM: all that gives the event loop much to do at once, for the test and the benchmark.
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

# As long as a film, since that is what a booking costs, and slow enough for thousands to fit.
FILM_ROUNDS=7200
HANG_SECONDS=8

# fill_node DISKS VIEWERS FILMS BYTES_PER_ROUND: its link has room for about a fifth more.
fill_node() {
	local film films gap_ms=$((300 / $1 / $1))
	mapfile -t films < <(seq -f film%g "$3")
	ulimit -n 30000
	exedra format --model nearline --redundancy mirror /dev/simdisk[0-$(($1 - 1))] >/dev/null
	for film in "${films[@]}"; do
		add_noise "$film" "$4" "$FILM_ROUNDS"
	done
	add_noise unwatched 100 7200
	printf '[network]\nlo = %s\n' $(($2 * $4 * 113 / 10000000 + 1)) >config
	# Viewers who shared these few films would leave the calendar nothing to do.
	start_unshared --config config 2>log
	# Larger sockets would hide a pause from the server, at these rates.
	start_viewers --count "$2" --gap $gap_ms --seek --socket 8 --rounds $((FILM_ROUNDS / 2)) "${films[@]}"
	# Real viewers have processors of their own. These would get a tenth of one from a busy daemon.
	renice -n -10 -p "$watching" >/dev/null
	sleep $(($2 * gap_ms / 1000 + 5))
	status_holds ".seats == $2"
}

# flash_crowd NEWCOMERS
flash_crowd() {
	# At a lower priority they would come no faster than the daemon answers.
	nice -n -15 viewers --count "$1" --seed 2 --seconds 20 film? >crowd
	holds "$(<crowd)" ".refused > $1 / 2 and .stalls == 0 and .broken == 0"
}

# mass_resume SECONDS: they pause for 15, and then play for nearly so many.
mass_resume() {
	kill -USR1 "$watching"
	sleep 14
	status_holds '.streams_active < .seats / 2'
	sleep "$1"
	# The daemon sees a viewer play again only once its sockets have drained.
	eventually status_holds '.streams_active == .seats'
}

# hung_catalogue DISK: a newcomer needs it, and is told so, while the others' requests go on.
hung_catalogue() {
	hang_catalogue "$1"
	code -m $HANG_SECONDS "$URL/media/unwatched" >answered &
	sleep $((HANG_SECONDS / 2))
	curl -fsS -m 1 -r 0-99 "$URL/media/film1" | cmp - <(head -c 100 film1) || echo failed >answered
	sleep $((HANG_SECONDS / 2))
	fault "$1" hung 0
	wait $! || true
	same "$(<answered)" 503
}

# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# For suites in which the disks of a full array fail.

# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

clean_up() {
	reset_disks
}

# fill REDUNDANCY DISKS ROUNDS [OPTION...]: more viewers ask than fit, and those who do watch for ROUNDS.
fill() {
	local file

	for file in "$FIXTURES"/vbr*; do
		cp "$file" .
	done
	new_protected "$1" "$2" "${@:4}"
	as_if_full $((2 * $(bytes_of ./*.mkv)))
	exedra add ./*.mkv >/dev/null
	touch config
	start_unshared --config config
	viewers --count $(($2 * 13)) --gap 200 --rounds "$3" ./*.mkv >seen &
	watching=$!
	eventually status_holds ".streams_refused > 0 and .streams_admitted + .streams_refused == $2 * 13"
}

none_stalled() {
	status_holds '.streams_active == .streams_admitted'
	wait "$watching"
	note "$(<seen)"
	holds "$(<seen)" '.finished == .admitted and .stalls == 0 and .broken == 0'
	status_holds '.viewers_stalled == 0 and .late_rounds == 0 and .streams_suspended == 0'
}

# outage DISK FAULT VALUE
outage() {
	fault "$@"
	eventually disk_is "$1" failed
	sleep 3
	fault "$1" "$2" 0
	eventually disk_is "$1" ok
}

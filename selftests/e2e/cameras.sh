# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Made-up cameras, each with a recorder. Camera N has the seed N, and is recorded as cameras/N.

# shellcheck source=selftests/e2e/full.sh
. "$(dirname "${BASH_SOURCE[0]}")/full.sh"

cameras=()
recorders=()

# start_camera N RATE [RECORD_OPTION...]: with that rate for its peak. CAMERA has more options for it.
start_camera() {
	local options

	read -ra options <<<"${CAMERA:-}"
	rm -f "pipe$1"
	mkfifo "pipe$1"
	exedra record --peak "$2" "${@:3}" "cameras/$1" <"pipe$1" 2>"said$1" &
	recorders[$1]=$!
	camera --seed "$1" "${options[@]}" "$2" >"pipe$1" 2>"sent$1" &
	cameras[$1]=$!
}

# Each recorder must end well, and have had nothing to say.
stop_cameras() {
	local number

	kill "${cameras[@]}" || true
	for number in "${!recorders[@]}"; do
		wait "${recorders[number]}" || { cat "said$number" && false; }
	done
	cameras=() recorders=()
}

# reads_back N RATE: from the first byte that it sent to the last.
reads_back() {
	holds "$(exedra cat "cameras/$1" | camera --check --seed "$1" "$2")" \
		".first == 0 and .frames == $(jq .frames "sent$1") and .frames > 0"
}

# watch_camera N RATE QUERY [CAMERA_OPTION...]: prints what a viewer has seen.
watch_camera() {
	{ curl -s "$URL/media/cameras/$1$3" || true; } | camera --watch --seed "$1" "${@:4}" "$2"
}

recording_holds() {
	status_holds ".recordings[] | select(.name == \"$1\") | $2"
}

# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Real players on this machine, against the daemon in a VM.

# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

PLAYERS=$ROOT/selftests/players

# boot_node PORT VM_ARGUMENT...: waits until a daemon in it answers on that port of this machine.
boot_node() {
	URL=http://127.0.0.1:$1
	"$ROOT/scripts/vm" --disks 2:cheetah --forward "$1" --timeout 800 "${@:2}" >"${VM_OUTPUT:-/dev/null}" 2>&1 &
	vm=$!
	trap 'kill $vm; wait $vm' EXIT
	for _ in 1 2 3; do
		! eventually status >/dev/null 2>&1 || break
	done
}

# serve_from_vm COMMANDS: they add titles to a new array, and may write settings to /tmp/config.
serve_from_vm() {
	boot_node "$(free_port)" -- sh -c "
		: >/tmp/config && exedra format --model cheetah /dev/simdisk? && $1 &&
		exec exedrad --config /tmp/config --listen 0.0.0.0:8080"
}

# Each test starts with the last one's player gone, and ends with none of its requests refused.
alone() {
	eventually status_holds '.seats == 0'
	refused=$(status | jq .streams_refused)
}

none_refused() {
	status_holds ".streams_refused == $refused and .streams_failed == 0"
}

# frames SOURCE SECONDS
frames() {
	exec ffmpeg -v error -nostdin -ss "$2" -i "$1" -t 2 -map 0:v -f framecrc -
}

# Each of these plays a FILE that is a title too, seeks in it, pauses and resumes.
in_ffmpeg() {
	local url=$URL/media/${1##*/} middle

	middle=$(ffprobe -v error -show_entries format=duration -of csv=p=0 "$1" | jq '. / 2 | floor')
	same "$(frames "$url" 0)" "$(frames "$1" 0)"
	frames "$url" "$middle" >got &
	sleep 0.3
	! kill -STOP $! 2>/dev/null || { sleep 3 && kill -CONT $!; }
	wait $!
	same "$(<got)" "$(frames "$1" "$middle")"
}

# mpv_steps SOURCE [SECONDS]
mpv_steps() {
	timeout "${2:-120}" mpv --no-config --vo=null --ao=null --really-quiet --demuxer-max-bytes=500KiB \
		--script="$PLAYERS/mpv.lua" "$1" | xargs
}

in_mpv() {
	same "$(mpv_steps "${2:-$URL/media/${1##*/}}")" 'played sought resumed'
}

in_vlc() {
	same "$("$PLAYERS/vlc" "$URL/media/${1##*/}" | xargs)" 'played sought resumed'
}

in_chromium() {
	same "$("$PLAYERS/chromium" "$URL/#${1##*/}" "$PLAYERS/play.js")" '["played", "sought", "resumed"]'
}

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Media files come back whole, and a real player decodes them from their URLs.
# vm: --virtual-time --disks 3:cheetah,1:cheetah-4k
# kernels: 6.12 newest
# thorough kernels: 6.1 6.12 newest
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

serves() {
	local file name fetches=()

	new_array
	exedra add "$@"
	start_daemon
	for file; do
		curl -fsS -o "${file##*/}" "$URL/media/${file##*/}" &
		fetches+=($!)
	done
	wait "${fetches[@]}"
	status_holds '.late_rounds == 0'
	for file; do
		name=${file##*/}
		same "$(sha256sum <"$name")" "$(sha256sum <"$file")"
		exedra cat "$name" | cmp - "$file"
		# Decoding is slow in an emulator, so it stops early unless asked.
		ffmpeg -v error -nostdin -xerror -i "$URL/media/$name" -map 0:v \
			-frames:v "${FRAMES:-10}" -f framecrc "$name.crc"
		grep -q '^0,' "$name.crc"
	done
}

test_generated_files() {
	serves "$FIXTURES"/clip.{mp4,mkv,ts}
}

test_sample_files() {
	[ -d "$FIXTURES/media" ] || skip "no samples; set EXEDRA_SAMPLES"
	serves "$FIXTURES"/media/*.{mp4,mkv,ts}
}

run_tests

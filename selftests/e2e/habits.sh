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

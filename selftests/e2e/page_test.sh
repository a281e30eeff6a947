#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The daemon's page in Chromium. The scenes are in selftests/players/page.js.
# shellcheck source=selftests/e2e/players.sh
. "$(dirname "$0")/players.sh"

PHONE=(--width 390)

# scene NAME [CHROMIUM_OPTION...]: one that fails has not put the node back as it was.
scene() {
	"$PLAYERS/chromium" "${@:2}" "$PROXY/?scene=$1" "$PLAYERS/page.js" && return
	curl -s -d '' "$PROXY/_/pass" --next -s -d 'stop_daemon; reset_disks; start_afresh' "$PROXY/_/run"
	false
}

test_an_idle_node_fits_and_can_be_read_in_light_and_dark() {
	scene idle
	scene idle "${PHONE[@]}" --dark
}

test_the_library_has_folders_pages_and_a_search_and_follows_a_rename() {
	scene library
}

test_a_click_with_a_key_held_is_left_to_the_browser() {
	scene modifiedClick
}

test_a_small_title_a_seek_and_a_pause_each_show_as_one_viewer() {
	scene watching
}

test_a_full_node_says_of_what_and_does_not_admit() {
	scene full "${PHONE[@]}"
}

test_a_missing_title_is_named_and_a_hung_playlist_holds_nothing_up() {
	scene missing
}

test_with_the_daemon_gone_the_figures_are_dimmed_and_dated_on_a_phone() {
	scene disconnected "${PHONE[@]}"
}

test_polling_outlasts_a_hung_request_and_a_proxys_pages_are_not_shown() {
	scene proxy
}

test_a_failed_disk_says_why_its_command_stays_selected_and_the_header_agrees() {
	scene degraded "${PHONE[@]}" --dark
}

share=$(mktemp -d) port=$(free_port) proxy_port=$(free_port)
PROXY=http://127.0.0.1:$proxy_port
boot_node "$port" --share "$share" -- "$PLAYERS/page-guest"
"$PLAYERS/proxy" "$proxy_port" "$port" "$share" 2>/dev/null &
proxy=$!
trap 'kill $vm $proxy; wait; rm -r "$share"' EXIT
eventually curl -fs "$PROXY/" >/dev/null
run_tests

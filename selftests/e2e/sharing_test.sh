#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Viewers who share reads, with every byte compared.
# vm: --virtual-time --disks 2:cheetah
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

BYTES_READ='([.disks[].bytes_read] | add)'

test_followers_use_the_leaders_reads_and_play_on_when_it_leaves() {
	new_mirror 2
	add_noise film 200000 150
	echo 'pool = 512M' >config
	start_daemon --config config
	# In the daemon's first rounds no booking can start promptly, and the follower might start first.
	sleep 4
	viewers --seed 2 --seconds 35 film >leader &
	sleep 1
	start_viewers --count 3 --gap 700 film
	eventually status_holds '.seats_sharing == 4'
	eventually status_holds '.seats == 3 and .seats_sharing == 3'
	fault 0 dead 1
	sleep 15
	note "$(status | jq -c "{bytes_sent, bytes_shared, bytes_read: $BYTES_READ}")"
	# What is read ahead counts too. One follower with reads of its own would make it 0.7.
	status_holds ".seats_sharing == 3 and .late_rounds == 0 and $BYTES_READ < 0.6 * .bytes_sent"
	none_has_stalled
	holds "$(<leader)" '.stalls + .broken == 0'
}

# The disks alone carry 35.
test_a_title_in_the_pool_is_read_once_for_a_crowd_that_seeks() {
	new_array
	add_noise film 600000 60
	start_daemon
	start_viewers --count 70 --gap 150 --habit seek film
	eventually status_holds '.seats_sharing == 70 and .seeks > 20'
	note "$(status | jq -c "{bytes_sent, bytes_shared, bytes_read: $BYTES_READ}")"
	status_holds ".streams_refused == 0 and .pool_resident_bytes >= 36000000 and $BYTES_READ < 2 * 36000000"
	none_has_stalled
	eventually status_holds '.pool_resident_bytes == 0'

	# What is left in the pool is not served for another title of that name.
	exedra rm film
	add_noise film 600000 3
	curl -fsS "$URL/media/film" | cmp - film
}

# The disks alone carry 35, and nothing in the pool is of the new copy.
test_a_crowd_that_asks_for_ranges_goes_on_sharing_when_its_title_moves() {
	new_array
	add_noise film 600000 60
	start_daemon
	start_viewers --count 50 --gap 100 --habit timed film
	eventually status_holds '.seats_sharing == 50'
	exedra add --replace --rate 600000 film
	sleep 10
	status_holds '.seats_sharing == 50 and .seeks == 0'
	none_has_stalled
}

clean_up() {
	reset_disks
}

preload
run_tests

# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# For what runs on a mount of the library.

# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

MOUNT=/run/library
STATE=/var/lib/exedra
mkdir -p $MOUNT
[ -e /dev/fuse ] || modprobe fuse

clean_up() {
	local directory

	for directory in $MOUNT $STATE /run/ext4; do
		umount -l "$directory" 2>/dev/null || true
	done
	echo Y >/sys/module/simdisk/parameters/power
	reset_disks
}

# start_mount [OPTION...]
start_mount() {
	exedra mount "$@" $MOUNT &
	mounting=$!
	eventually is_mounted
}

is_mounted() {
	[ "$(stat -f -c %T $MOUNT 2>&1)" = fuseblk ] || [ "$(stat -f -c %T $MOUNT 2>&1)" = fuse ]
}

stop_mount() {
	umount $MOUNT
	wait "$mounting"
}

# listing DIRECTORY [FORMAT]: a line for all that is beneath it, with its time.
listing() {
	(cd "$1" && find . -mindepth 1 \( -type d -printf '%p/' -o -printf '%p %s' \) -printf " %T@ ${2:-}\n" | sort)
}

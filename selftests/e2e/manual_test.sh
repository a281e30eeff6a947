#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The manual's commands, taken from its pages and run as they are written, on one node from start to end.
# This guest has no systemd and no other machine, so stand-ins take their place: "make check-deb" runs
# the real units, and the commands that install.
# vm: --virtual-time --disks 8:cheetah
# shellcheck source=selftests/e2e/mounted.sh
. "$(dirname "$0")/mounted.sh"

MOUNT=/srv/library

sudo() {
	"$@"
}

modprobe() {
	[[ $1 = exedra && -d /sys/module/exedra ]] || command modprobe "$@"
}

ssh() {
	"${@:2}"
}

ffmpeg() {
	command ffmpeg -v error -nostdin "${@/rtsp:\/\/camera\/stream/$FIXTURES/camera.mkv}"
}

mpv() {
	command mpv --no-config --vo=null --ao=null --really-quiet --frames=5 "$@"
}

systemctl() {
	case "$*" in
	'start exedrad') start_daemon ;;
	'stop exedrad') stop_daemon ;;
	'restart exedrad') stop_daemon && start_daemon ;;
	'reload exedrad') kill -HUP "$daemon" ;;
	'enable --now exedra-mount@srv-library') mkdir -p $MOUNT && start_mount ;;
	*) false ;;
	esac
}

# follow PAGE TEXT...: runs the example that holds each.
follow() {
	local text

	for text in "${@:2}"; do
		eval "$(example "$1" "$text")"
	done
}

# repair TEXT: that line of the list of repairs.
repair() {
	eval "$(example repairs 'exedra scrub' | grep -F -- "$1")"
}

make_machine() {
	local letters=(b c d e f g h) disk

	for disk in "${!letters[@]}"; do
		ln -sf "simdisk$disk" "/dev/sd${letters[disk]}"
	done
	mkdir upper scratch
	mount -t overlay -o lowerdir=/etc,upperdir=upper,workdir=scratch overlay /etc
	mount -t tmpfs tmpfs /mnt
	mount -t tmpfs tmpfs /srv
	mkdir -p /etc/exedra /mnt/old/films /mnt/backup
	cp "$ROOT/system/exedrad.conf" /etc/exedra
	ffmpeg -i "$FIXTURES/clip.mp4" -t 1 -c copy film.mkv
	cp film.mkv a.mkv
	cp film.mkv /mnt/old/films
	cp "$FIXTURES/camera.ts" show.ts
}

test_from_empty_disks_to_a_library_that_is_played_mounted_signed_and_repaired() {
	thorough
	make_machine
	follow start 'exedra verify' 'exedra format' 'exedra add' 'systemctl start' mpv 's/^#listen'
	follow library 'exedra mv'
	cmp film.mkv /mnt/new/films/film.mkv
	follow players 'exedra export'
	grep -x http://node:8080/media/Films/film.mkv DIR/Films/film.strm
	follow packages 'mkdir film'
	eval "$(example recording 'sudo exedra record' | sed '/exedra record/s/$/ \&\n eventually status_holds ".recordings[0].bytes > 0"/' |
		sed 's/^ *ffmpeg/& -re -t 20/')"
	wait $!
	follow mount 'systemctl enable' 'rsync -a --delete'
	cmp show.ts /mnt/backup/library/show.ts
	stop_mount
	{ follow monitoring --watch || true; } | grep -m 1 '^healthy'

	repair /dev/sdf
	exedra replace --force --model cheetah 1 /dev/sdd
	exedra replace --force --model cheetah 2 /dev/sdc
	repair /dev/sdc
	repair --spare
	repair 'exedra scrub'
	wipefs -qa /dev/sdf
	blkdiscard -f -l 1M /dev/sdf
	follow repairs 'exedra grow /dev/sdf'
	repair 'exedra shrink'
	repair 'exedra convert'
	follow security secret_file
	eventually refuses 403 status
	stop_daemon
	rm -r /var/lib/exedra
	repair 'exedra recover'
	exedra cat show.ts | cmp - show.ts

	reset_disks
	follow redundancy 'exedra format'
	holds "$(exedra status --json)" '.redundancy == "parity" and (.disks | length) == 6 and (.spares | length) == 1'
}

test_the_scheduler_is_chosen_and_traced() {
	thorough
	rm -f /dev/sd?
	modprobe sd_mod
	scsi_disks 2 num_tgts=2
	ln -s "$ROOT/scripts" .
	eval "$(example scheduler 'insmod' | grep -v insmod)"
	grep -F '[exedra]' /sys/block/sdb/queue/scheduler
	again dd if=/dev/sdb of=/dev/null bs=64K count=20 iflag=direct status=none &
	follow scheduler blktrace
	touch "done"
	grep '<svg' sdb.svg
}

# It comes last, since it takes two disks away.
test_a_disk_is_exported_over_nvme_and_made_a_mirror() {
	thorough
	unset -f clean_up
	modprobe nvme_core multipath=N
	modprobe -a nvmet nvme_tcp
	mount -t configfs configfs /sys/kernel/config
	ip address add 192.0.2.20/32 dev lo
	ln -sf simdisk0 /dev/sdb
	(follow cluster nvmet_tcp)
	# The second disk is given likewise, on a port that is there already.
	(eval "$(example cluster nvmet_tcp | sed 's/example:0/example:1/; s/sdb/simdisk1/; /addr_/d')")
	nvme() {
		command nvme "$@" && command nvme "${@/example:0/example:1}" && eventually test -b /dev/nvme1n1
		rm /dev/simdisk[01]
	}
	follow cluster 'nvme connect'
	holds "$(exedra status --json)" '[.disks[].device] == ["/dev/nvme0n1", "/dev/nvme1n1"]'
}

run_tests

#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --disks 2:cheetah --memory 3G
# Debian's own programs on one mount. They are all in the guest, which has no network but loopback.
# shellcheck source=selftests/e2e/mounted.sh
. "$(dirname "$0")/mounted.sh"
# shellcheck source=selftests/e2e/players.sh
. "$(dirname "$0")/players.sh"

FILMS=(clip.mp4 clip.mkv clip.ts minute.mp4)
DLNA=http://127.0.0.1:8200
# An ordinary account. Samba takes "nobody" for its guest, and then denies a forced "nobody" its own files.
OWNER=www-data

clean_up() {
	:
}

new_mirror 2
start_daemon 2>/dev/null
start_mount --owner $OWNER --allow-other 2>/dev/null
mkdir $MOUNT/Films
(cd "$FIXTURES" && cp "${FILMS[@]}" poster.jpg $MOUNT/Films)

in_share() {
	smbclient -s smb.conf -N //127.0.0.1/library -c "$1"
}

test_samba_takes_a_film_and_gives_it_back() {
	cat >smb.conf <<-END
		[global]
		interfaces = 127.0.0.1
		bind interfaces only = yes
		map to guest = bad user
		load printers = no
		$(printf "%s = $PWD\n" {lock,state,cache,pid}\ directory private\ dir ncalrpc\ dir)
		log file = $PWD/log
		[library]
		path = $MOUNT
		guest ok = yes
		read only = no
		force user = $OWNER
		ea support = no
		store dos attributes = no
	END
	mkdir -p /var/log/samba
	smbd -s "$PWD/smb.conf" --foreground --no-process-group &
	eventually in_share ls
	in_share "mkdir New; put $FIXTURES/minute.mkv New/part; rename New/part New/film.mkv; utimes New/film.mkv -1 -1 2001:02:03-04:05:06 -1"
	holds "$(exedra info New/film.mkv --json)" '.rounds >= 60'
	same "$(date -r $MOUNT/New/film.mkv +%F)" 2001-02-03
	curl -fsS "$URL/media/New/film.mkv" | cmp - "$FIXTURES/minute.mkv"
	in_share 'get Films/minute.mp4 got; get New/film.mkv back; deltree New'
	cmp got "$FIXTURES/minute.mp4"
	cmp back "$FIXTURES/minute.mkv"
	[ ! -e $MOUNT/New ]
}

# The folder "64$0" is the first of those on the disk.
offered() {
	# shellcheck disable=SC2016
	curl -fsS -H 'SOAPAction: "urn:schemas-upnp-org:service:ContentDirectory:1#Browse"' $DLNA/ctl/ContentDir -d \
		'<s:Envelope><s:Body><u:Browse><ObjectID>64$0</ObjectID><BrowseFlag>BrowseDirectChildren</BrowseFlag><Filter>*</Filter></u:Browse></s:Body></s:Envelope>' |
		grep -Eo 'duration="0:0[01]:0[056][^&]*&gt;http://[^&]*' | grep -o 'MediaItems/.*'
}

offers_all() {
	same "$(offered | wc -l)" ${#FILMS[@]}
}

test_minidlna_scans_the_films_and_plays_them() {
	local item

	printf '%s\n' "media_dir=V,$MOUNT" "db_dir=$PWD" "log_dir=$PWD" network_interface=lo >minidlna.conf
	minidlnad -f "$PWD/minidlna.conf" -P "$PWD/pid" -S &
	eventually offers_all
	for item in $(offered); do
		curl -fsS "$DLNA/$item" | cksum
		curl -fsS -r 50000- "$DLNA/$item" | cksum
	done | sort >played
	for item in "${FILMS[@]}"; do
		cksum <"$FIXTURES/$item"
		tail -c +50001 "$FIXTURES/$item" | cksum
	done | sort | diff - played
}

test_ffprobe_sees_every_title_as_it_was_and_takes_no_seat() {
	local title admitted

	admitted=$(status | jq .streams_admitted)
	for title in "$MOUNT"/Films/*; do
		same "$(ffprobe -v error -show_entries format=duration,size:stream -of csv "$title")" \
			"$(ffprobe -v error -show_entries format=duration,size:stream -of csv "$FIXTURES/${title##*/}")"
	done
	status_holds ".streams_admitted == $admitted"
}

# With its usual buffer, mpv would have all of so short a film at once, and need no seat.
test_mpv_plays_seeks_and_resumes() {
	same "$(mpv_steps $MOUNT/Films/minute.mp4 300)" 'played sought resumed'
	status_holds '.streams_admitted > 0 and .streams_failed == 0'
}

run_tests

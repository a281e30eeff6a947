#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: --virtual-time --disks 4:cheetah
# thorough kernels: 6.1 6.12 newest
# The mount as a file system: what can be done on it, what cannot, and what lasts.
# shellcheck source=selftests/e2e/mounted.sh
. "$(dirname "$0")/mounted.sh"

POWER=/sys/module/simdisk/parameters
preload exedra rsync find stat mount umount cp mv sort diff file-ops
mkdir /run/ext4
cp "$FIXTURES"/{clip.{mp4,mkv,ts},poster.jpg} /run

# make_library DIRECTORY FILES: a folder for each ten, with a film, a poster and notes of all sizes.
make_library() {
	python3 - "$@" <<-'END'
		import os, random, shutil, sys
		random.seed(1)
		for number in range(int(sys.argv[2])):
		    folder = f"{sys.argv[1]}/Shelf {number // 100}/Café no. {number // 10} (1999)"
		    os.makedirs(f"{folder}/extras", exist_ok=True)
		    if number % 10 < 2:
		        name = ["clip.mp4", "clip.mkv", "clip.ts"][number % 3] if number % 10 else "poster.jpg"
		        path = shutil.copy(f"/run/{name}", folder)
		    else:
		        path = f"{folder}/.{number} [#&%].nfo" if number % 10 == 2 else f"{folder}/{number}.srt"
		        with open(path, "wb") as file:
		            file.write(random.randbytes(random.randrange(65536) >> random.randrange(18)))
		    os.utime(path, ns=(0, random.randrange(1700 * 10**15)))
	END
}

# changes RSYNC_ARGUMENT...: what "rsync -a" has had to do.
changes() {
	rsync -a --itemize-changes "$@"
}

# round_trip FILES
round_trip() {
	make_library library "$1"
	new_mirror 3
	start_daemon
	start_mount
	changes library/ $MOUNT >first
	same "$(grep -c '^>f' first)" "$1"
	same "$(changes library/ $MOUNT)" ''
	stop_mount
	start_mount
	same "$(changes library/ $MOUNT)" ''
	changes $MOUNT/ back >/dev/null
	same "$(changes $MOUNT/ back)" ''
	diff -r library back
	same "$(listing back)" "$(listing library)"
	same "$(exedra ls --json | jq -c '[length, (map(select(.rounds > 0)) | length)]')" "[$1,$(($1 / 10))]"
	curl -fsS "$URL/media/Shelf%200/Caf%C3%A9%20no.%200%20(1999)/clip.mkv" | cmp - /run/clip.mkv
}

test_rsync_copies_a_library_in_and_out_and_then_has_nothing_to_do() {
	round_trip 150
}

test_rsync_does_so_with_5000_files() {
	thorough
	round_trip 5000
}

# compare_with_ext4 STEPS SEED...
compare_with_ext4() {
	local seed

	mkfs.ext4 -qF /dev/simdisk3 64M >/dev/null
	mount /dev/simdisk3 /run/ext4
	rmdir /run/ext4/lost+found
	new_mirror 3
	start_daemon
	start_mount
	for seed in "${@:2}"; do
		mkdir {/run/ext4,$MOUNT}/"$seed"
		file-ops "$seed" "$1" {/run/ext4,$MOUNT}/"$seed" >succeeded
		[ "$(<succeeded)" -gt $(($1 / 4)) ]
	done
	listing $MOUNT %i >before
	stop_mount
	stop_daemon
	rm -r $STATE
	exedra recover /dev/simdisk[0-2] >/dev/null
	start_mount
	diff -r /run/ext4 $MOUNT
	diff before <(listing $MOUNT %i)
	rm -r ${MOUNT:?}/*
	stop_mount
	holds "$(exedra status --json)" '.titles == 0 and .used_bytes < 65536'
}

test_random_operations_agree_with_ext4_and_the_disks_alone_give_the_same_tree() {
	compare_with_ext4 1000 1
}

test_many_more_random_operations_do() {
	thorough
	# shellcheck disable=SC2046 # a word for each seed
	compare_with_ext4 1500 $(seq "${SEED:-3}" $((${SEED:-3} + 19)))
}

# in_python STATEMENT...: prints the errno of each, or "ok". They run in the mount.
in_python() {
	(cd $MOUNT && python3 -c '
import ctypes, errno, os, sys
def exchange(one, other):
    if ctypes.CDLL(None, use_errno=True).renameat2(-100, one, -100, other, 2):
        raise OSError(ctypes.get_errno(), "")
for statement in sys.argv[1:]:
    try:
        exec(statement)
        print("ok")
    except OSError as error:
        print(errno.errorcode[error.errno])' "$@" | xargs)
}

test_what_it_cannot_do_has_the_right_errno() {
	new_array
	exedra add --prefix film "$FIXTURES/packages/encrypted" >/dev/null
	start_daemon
	start_mount
	touch $MOUNT/{a,b}
	same "$(in_python 'os.link("a", "c")' 'os.symlink("a", "c")' 'os.mkfifo("c")' 'exchange(b"a", b"b")' \
		'os.setxattr("a", "user.x", b"")' 'os.mkdir("c" * 256)' 'os.mkdir(b"\xff")' 'open("c\n", "w")' \
		'os.chmod("a", 0o600)' 'os.chown("a", 5, 5)')" 'EPERM EPERM EPERM EINVAL ENOTSUP ENAMETOOLONG EILSEQ EILSEQ ok ok'
	same "$(stat -c '%a %u' $MOUNT/a)" '644 0'
	refuses 'not supported' fallocate -l 1M $MOUNT/a
	diff -r "$FIXTURES/packages/encrypted" $MOUNT/film
	same "$(in_python 'open("film/film0.ts", "w")' 'os.unlink("film/film0.ts")' 'os.rename("film/film0.ts", "c")' \
		'os.rename("film", "moved")')" 'EPERM EPERM EPERM ok'
	status_holds ".bytes_sent >= $(bytes_of "$FIXTURES"/packages/encrypted/*)"
	stop_daemon
	diff -r "$FIXTURES/packages/encrypted" $MOUNT/moved
	stop_mount
	start_mount --read-only
	same "$(in_python 'open("a", "w")' 'os.mkdir("c")' 'open("a").read()')" 'EROFS EROFS ok'
}

# as_user NUMBER COMMAND...
as_user() {
	setpriv --reuid "$1" --regid "$1" --clear-groups "${@:2}"
}

test_other_users_are_kept_out_unless_they_are_allowed() {
	new_array
	start_mount
	echo secret >$MOUNT/file
	refuses 'Permission denied' as_user 1000 cat $MOUNT/file
	stop_mount
	start_mount --owner 1000:1001 --mode 664
	same "$(stat -c '%a %u %g' $MOUNT/file)" '664 1000 1001'
	as_user 1000 cp $MOUNT/{file,copy}
	refuses 'Permission denied' as_user 1001 cat $MOUNT/file
	stop_mount
	start_mount --owner 1000:1001 --mode 640 --allow-other
	same "$(as_user 1001 cat $MOUNT/copy)" secret
	refuses 'Permission denied' as_user 1001 rm -f $MOUNT/copy
	refuses 'Permission denied' as_user 1002 cat $MOUNT/copy
	refuses "there is no user 'absent'" exedra mount --owner absent /run/ext4
	refuses 'takes an octal number' exedra mount --mode 4755 /run/ext4
	refuses 'the state directory.* is within' exedra mount /var/lib
	refuses 'not a directory' exedra mount /run/clip.ts
}

# space FIELD: of df, in bytes.
space() {
	df -B1 --output="$1" $MOUNT | tail -n 1 | xargs
}

test_df_is_true_and_a_full_array_is_an_error_at_close() {
	local free disk

	for disk in 0 1; do
		echo ,32M | sfdisk -q /dev/simdisk$disk
	done
	exedra format --model cheetah --redundancy mirror --stride 512K /dev/simdisk[01]p1 >/dev/null
	start_mount
	free=$(space avail)
	holds "$(exedra status --json)" ".free_bytes - $free < 16384 and .usable_bytes - $(space size) < 16384 and .free_bytes >= $free"
	head -c $((free / 2)) /dev/urandom >half
	cp half $MOUNT/one
	holds "$(space avail)" ". <= $free / 2 and . > $free * 0.45"
	cat half half >whole
	refuses 'failed to close.*No space left' cp whole $MOUNT/two
	refuses 'fsync failed.*No space left' dd if=whole of=$MOUNT/three conv=fsync
	exec 5<$MOUNT/one
	refuses 'No space left' sh -c "cat whole >$MOUNT/one"
	eventually cmp half $MOUNT/one
	exec 5<&-
	rm -f ${MOUNT:?}/*
	holds "$(space avail)" ". > $free * 0.95"
	head -c $(($(space avail) * 9 / 10)) whole >$MOUNT/two
	stop_mount
	delpart /dev/simdisk0 1
	delpart /dev/simdisk1 1
}

test_commands_and_the_mount_see_each_others_changes() {
	local number

	new_array
	start_daemon
	start_mount
	exedra add --name films/a.mkv /run/clip.mkv >/dev/null
	number=$(stat -c %i $MOUNT/films/a.mkv)
	exec 5<$MOUNT/films/a.mkv
	mkdir $MOUNT/films/empty
	exedra mv films old
	eventually test ! -e $MOUNT/films
	same "$(stat -c %i $MOUNT/old/a.mkv)" "$number"
	[ -d $MOUNT/old/empty ]
	exedra add --replace --name old/a.mkv /run/clip.ts >/dev/null
	eventually cmp /run/clip.ts $MOUNT/old/a.mkv
	cmp /run/clip.mkv - <&5
	exec 5<&-
	cp /run/clip.mp4 $MOUNT/old/.b.mp4.part
	mv $MOUNT/old/{.b.mp4.part,b.mp4}
	same "$(curl -fsS -o body -w '%{content_type}' "$URL/media/old/b.mp4")" video/mp4
	cmp body /run/clip.mp4
	exedra rm -r old
	eventually test ! -e $MOUNT/old
	eventually all_free
}

test_a_stop_keeps_what_was_closed_and_does_not_store_half_a_file() {
	new_array
	start_mount
	cp /run/clip.ts $MOUNT/old
	python3 -c '
import ctypes, os, sys, time
half = os.open(sys.argv[1] + "/old", os.O_WRONLY | os.O_TRUNC)
os.write(half, b"half")
mapped = os.open(sys.argv[1] + "/mapped", os.O_RDWR | os.O_CREAT)
os.write(mapped, b"before")
libc = ctypes.CDLL(None)
libc.mmap.restype = ctypes.c_void_p
address = ctypes.c_void_p(libc.mmap(None, 6, 3, 1, mapped, 0))
os.close(mapped)
ctypes.memmove(address, b"mapped", 6)
with open("/proc/sys/vm/dirty_expire_centisecs", "w") as age:
    age.write("100")
time.sleep(12)
open("ready", "w")
time.sleep(1000)' $MOUNT &
	eventually test -e ready
	kill "$mounting"
	wait "$mounting"
	exedra cat old | cmp - /run/clip.ts
	same "$(exedra cat mapped)" mapped
}

cut_power() {
	echo "$1" >$POWER/cut_seed
	echo N >$POWER/power
	kill -9 "$mounting"
	wait "$mounting" || true
	umount $STATE
	echo Y >$POWER/power
	blockdev --flushbufs /dev/simdisk3
	mount /dev/simdisk3 $STATE
}

# The second mount takes the place of the one that was killed.
test_what_fsync_has_acknowledged_survives_a_power_cut() {
	local disk seed

	catalogue_on 3
	new_mirror 3
	for disk in 0 1 2 3; do
		fault $disk volatile_cache 1
	done
	start_mount
	for seed in 0 1 2; do
		head -c 700000 /dev/urandom >"file$seed"
		mkdir -p $MOUNT/kept/empty$seed
		dd if="file$seed" of=$MOUNT/kept/new conv=fsync status=none
		mv $MOUNT/kept/{new,file$seed}
		sync $MOUNT/kept
		cp /run/clip.ts $MOUNT/unsynced$seed
		cut_power $seed
		start_mount
		cmp "file$seed" $MOUNT/kept/file$seed
		[ ! -e $MOUNT/unsynced$seed ] || cmp /run/clip.ts $MOUNT/unsynced$seed
	done
	cp -r $MOUNT/kept .
	stop_mount
	rm -r ${STATE:?}/*
	exedra recover /dev/simdisk[0-2] >/dev/null
	start_mount
	diff -r kept $MOUNT/kept
	same "$(cd kept && echo *)" 'empty0 empty1 empty2 file0 file1 file2'
}

test_a_file_is_written_and_read_after_a_disk_has_died() {
	new_protected parity 4
	start_daemon
	start_mount
	head -c 3000000 /dev/urandom >noise
	cp noise $MOUNT/before
	fault 1 dead 1
	cp noise $MOUNT/after
	sync $MOUNT/after
	cmp noise $MOUNT/before
	stop_daemon
	cmp noise $MOUNT/after
	fault 2 dead 1
	refuses 'Input/output error' cmp noise $MOUNT/before
}

run_tests

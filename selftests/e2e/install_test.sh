#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# make install, into a directory of the test's own, and what it installs.
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

# run_make TARGET VARIABLE...
run_make() {
	MAKEFLAGS='' make -s -C "$ROOT" "$@"
}

test_uninstall_removes_all_but_changed_settings() {
	run_make install DESTDIR="$PWD/a root" PREFIX=/usr
	'a root/usr/bin/exedra' --version
	grep -x 'ExecStart=/usr/sbin/exedrad --config /etc/exedra/exedrad.conf' \
		'a root/usr/lib/systemd/system/exedrad.service'
	same "$(grep -rIl '@[A-Z]*@' 'a root' || true)" ''
	echo 'lead = 5' >'a root/etc/exedra/exedrad.conf'
	run_make install DESTDIR="$PWD/a root" PREFIX=/usr
	run_make uninstall DESTDIR="$PWD/a root" PREFIX=/usr
	same "$(find 'a root' -type f -exec cat {} +)" 'lead = 5'
	refuses 'PREFIX must be' run_make install DESTDIR="$PWD/a root" PREFIX=usr
}

test_a_prefix_holds_everything() {
	run_make install DESTDIR="$PWD/root" PREFIX=/opt/exedra
	same "$(echo root/* root/*/*)" 'root/opt root/opt/exedra'
	run_make uninstall DESTDIR="$PWD/root" PREFIX=/opt/exedra
	same "$(find root -type f)" ''
}

test_the_example_builds_with_pkg_config_and_streams_a_disk() {
	local flags

	run_make install PREFIX="$PWD/prefix"
	read -ra flags < <(PKG_CONFIG_PATH=prefix/lib/pkgconfig pkg-config --cflags --libs exedra)
	read -ra flags <<<"${flags[*]} ${LDFLAGS:-}"
	cc -Wall -Wextra -Werror -o stream prefix/share/doc/exedra/examples/stream.c "${flags[@]}"
	head -c 6M /dev/urandom >data
	"$ROOT/scripts/vm" --kernel "${KERNEL:-6.12}" --virtual-time --disks 1:cheetah --share . -- \
		sh -c 'dd if=data of=/dev/simdisk0 bs=1M oflag=direct && ./stream /dev/simdisk0 6 >copy'
	cmp data copy
}

test_the_settings_file_has_every_setting_and_each_is_right() {
	local name

	head -c 40 /dev/zero | tr '\0' k >secret
	sed "s/^#\([a-z]\)/\1/; s|/etc/exedra/secret|$PWD/secret|" "$ROOT/system/exedrad.conf" >all.conf
	exedrad --check --config all.conf
	printf '\n\nnosuch = 1\n' >bad.conf
	refuses '^exedrad: bad.conf:3: there is no setting' exedrad --check --config bad.conf
	for name in $(exedrad --check --config bad.conf 2>&1 | sed 's/.*choose//; s/,\| or//g'); do
		grep "^$name = " all.conf
		grep "^.B $name = " "$ROOT/build/man/exedrad.conf.5"
	done
}

test_man_pages_are_sound_and_have_the_options() {
	# help2man gives only the month and the year.
	same "$(mandoc -T lint -W warning "$ROOT"/build/man/* 2>&1 | grep -v 'cannot parse date')" ''
	mandoc -T ascii "$ROOT/build/man/exedra-status.1" | sed 's/.\x08//g' >page
	grep -A1 -- --watch page | grep 'follow the daemon'
}

# completes WORD...
completes() {
	local COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMPREPLY

	_exedra "$1" "${*: -1}" "${*: -2:1}"
	echo "${COMPREPLY[*]}"
}

test_help_with_a_command_is_that_commands_help() {
	same "$(exedra help add)" "$(exedra add --help)"
	same "$(exedra help help)" "$(exedra --help)"
	refuses "no command 'nothing'" exedra help nothing
}

test_sign_advises_no_option_that_it_lacks() {
	local name

	for name in .. a//b $'\x01' film; do
		! exedra sign --config /dev/null "$name" 2>>errors || false
	done
	same "$(wc -l <errors) $(grep -Eo -- '--[a-z-]+' errors | xargs)" '4 --config'
}

test_bash_completes_commands_options_and_titles() {
	# shellcheck source=system/completion.bash
	. "$ROOT/system/completion.bash"
	same "$(completes exedra re)" 'record replace recover'
	same "$(completes exedra status --w)" --watch
	same "$(completes exedrad --c)" '--config --check'
	mkdir bin
	cat >bin/exedra <<-END
		#!/bin/sh
		[ \$1 = ls ] || exec "$ROOT/build/exedra" "\$@"
		printf '%s\n' '   SIZE ON DISK    LENGTH  NAME' '   1.5G      3G   1:30:00  a film.mkv  (damaged)' \\
			'    12M     24M   0:00:10  b.mkv' '   1.5G      3G            in all, for 2 titles'
	END
	chmod +x bin/exedra
	same "$(completes bin/exedra rm a)" 'a\ film.mkv'
	same "$(completes bin/exedra rm '')" 'a\ film.mkv b.mkv'
	same "$(completes exedra help re)" 'record replace recover'
	same "$(completes bin/exedra rm --state-dir a)" ''
}

run_tests

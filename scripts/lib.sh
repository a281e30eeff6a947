# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What the scripts share: where things are, and how to fail.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
CACHE=${EXEDRA_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/exedra}
export ROOT CACHE

say() {
	echo "${0##*/}: $*" >&2
}

die() {
	say "$@"
	exit 2
}

# lock FILE: hold FILE until this script ends, so that parallel runs take turns.
lock() {
	mkdir -p "$(dirname "$1")"
	exec 9>"$1"
	flock 9
}

as_root() {
	if [ "$(id -u)" = 0 ]; then
		"$@"
	else
		sudo "$@"
	fi
}

# download PACKAGE...: fetch .deb files into the working directory.
download() {
	local apt=(apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$@")

	"${apt[@]}" >&2 && return
	say "refreshing the package lists"
	as_root apt-get -qq update >&2
	"${apt[@]}" >&2
}

# The kselftests that any kernel can run. "faults" needs the debug kernel's fault injection.
stock_kselftests() {
	basename -s _test.c "$ROOT"/selftests/kernel/*_test.c | grep -vx faults
}

version() {
	sed -n 's/^#define EXEDRA_VERSION "\(.*\)"$/\1/p' "$ROOT/userspace/base/base.h"
}

# copy_source DIRECTORY: the tree, without its history and what has been built.
copy_source() {
	mkdir -p "$1"
	find "$ROOT" -mindepth 1 -maxdepth 1 ! -name build ! -name .git -exec cp -a {} "$1" \;
}

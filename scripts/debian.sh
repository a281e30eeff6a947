# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Unpacking packages of any of Debian's releases and architectures, without installing them.

KEYRING=/usr/share/keyrings/debian-archive-keyring.gpg

host_release() {
	sed -n 's/^VERSION_CODENAME=//p' /etc/os-release
}

# The mirror from which this machine gets its own packages.
debian_mirror() {
	local try

	for try in first second; do
		[ $try = first ] || as_root apt-get -qq update >&2
		# shellcheck disable=SC2016 # apt expands it
		apt-get indextargets --format '$(REPO_URI)' 'Created-By: Packages' 'Label: Debian' |
			sed -n 1p | grep . && return
	done
	die "apt has no Debian mirror among its sources: the VM's kernels need Debian 12 or 13"
}

# use_archive ARCHITECTURE SUITE...: from here on, apt sees these suites and an empty machine,
# and keeps its lists in ./apt. A name that ends in :amd64 gets the host's architecture.
# For the host's own release it takes the host's sources, which have the security updates too.
use_archive() {
	local state=$PWD/apt mirror suite

	mkdir -p "$state"/{lists/partial,sources,cache}
	touch "$state/status"
	printf '%s "%s";\n' Dir::State::Lists "$state/lists" Dir::State::status "$state/status" \
		Dir::Cache "$state/cache" APT::Architecture "$1" APT::Architectures "$1,amd64" \
		APT::Sandbox::User "$(id -un)" Acquire::Languages none >"$state/apt.conf"
	if [ "${*:2}" != "$(host_release)" ]; then
		mirror=$(debian_mirror)
		for suite in "${@:2}"; do
			echo "deb [signed-by=$KEYRING] $mirror $suite main"
		done >"$state/sources.list"
		printf '%s "%s";\n' Dir::Etc::SourceList "$state/sources.list" \
			Dir::Etc::SourceParts "$state/sources" >>"$state/apt.conf"
	fi
	export APT_CONFIG=$state/apt.conf
	# The host may have sources of its own that cannot be reached, and are not needed.
	apt-get -qq update >&2 || true
}

# newest_kernel SERIES FLAVOUR: the last release that has headers. Meta-packages are not asked,
# since they lag behind while Debian moves to the next one.
newest_kernel() {
	apt-cache pkgnames "linux-headers-$1" | sed -En "s/^linux-headers-(.*[0-9]-$2)$/\1/p" | sort -V | tail -n 1
}

# with_dependencies PACKAGE...: prints their names, and those of all that they need.
with_dependencies() {
	apt-get -qq --simulate --no-install-recommends install "$@" | awk '$1 == "Inst" { print $2 }'
}

# unpack_into DIRECTORY PACKAGE...
unpack_into() (
	mkdir -p "$1"/{debs,usr/{bin,lib}}
	cd "$1/debs" || exit
	apt-get -qq download "${@:2}" >&2 || exit
	cd .. || exit
	ln -sfn usr/lib lib
	ln -sfn usr/bin bin
	for deb in debs/*.deb; do
		dpkg-deb --fsys-tarfile "$deb" | tar -x --keep-directory-symlink || exit
	done
	rm -r debs
)

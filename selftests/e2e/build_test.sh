#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Building where things are not as on Debian. Its 6.1 is rearranged to stand in for other kernels.
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

test_make_names_the_libraries_that_are_missing() {
	mkdir pkgconfig
	cp "$(pkg-config --variable pcfiledir sqlite3)/sqlite3.pc" pkgconfig
	refuses 'missing libraries.*: libevent jansson .* libavformat$' \
		env MAKEFLAGS= PKG_CONFIG_LIBDIR="$PWD/pkgconfig" make -C "$ROOT"
	refuses 'missing programs: no-such-cc$' env MAKEFLAGS= make -C "$ROOT" CC=no-such-cc
}

test_the_image_is_found_where_rhel_and_fedora_keep_it() {
	local kernel image

	kernel=$("$ROOT/scripts/fetch-kernel" 6.1)
	PATH=$kernel/toolchain:$PATH
	mkdir -p root/{boot,usr/src/kernels/1.el9,usr/lib/modules/1.el9}
	refuses 'found no BTF' "$ROOT/scripts/gen-private-types" root/usr/src/kernels/1.el9 1.el9
	for image in root/boot/vmlinuz-1.el9 root/usr/lib/modules/1.el9/vmlinuz; do
		ln -s "$kernel/vmlinuz" $image
		"$ROOT/scripts/gen-private-types" --check root/usr/src/kernels/1.el9 1.el9
		rm $image
	done
}

# As RHEL 9.5 does, under a version number from before Linux had it.
test_a_kernel_may_have_taken_vm_flags_mod_back() {
	local kernel header

	kernel=$("$ROOT/scripts/fetch-kernel" 6.1)
	mkdir usr
	cp -rs "$kernel"/{boot,usr/src} .
	mv src usr
	header=$(echo usr/src/*-common/include/linux/mm.h)
	sed -i '$i static inline void vm_flags_mod(struct vm_area_struct *v, vm_flags_t s, vm_flags_t c) {}' "$header"
	sed -i "s|$kernel|$PWD|" usr/src/*-amd64/Makefile
	# Kbuild looks for the headers beside the file that its Makefile is, or links to.
	cp --remove-destination "$kernel"/usr/src/*-common/Makefile usr/src/*-common
	PATH=$kernel/toolchain:$PATH "$ROOT/scripts/build-module" usr/src/*-amd64 out
	grep -q -- -DEXEDRA_HAVE_VM_FLAGS_MOD out/module/.pool.o.cmd
	[ -e out/module/exedra.ko ]
}

run_tests

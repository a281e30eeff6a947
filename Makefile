# SPDX-License-Identifier: GPL-2.0
# make            the programs, and the module if this kernel's headers are here
# make module     the module, for KDIR
# make install    all that, under PREFIX and DESTDIR; make uninstall removes it
# make deb        Debian packages, in build/deb
# make demo       serve VIDEO from a VM
# make check      the tests; TESTS=PATTERN picks some, THOROUGH=1 adds the slowest
# make check-debug  the same on a kernel with KASAN, lockdep and the like
# make coverage   the same, counting the lines that they reach
# make check-deb  the packages, in a Debian of their own in the VM
# make check-debian13  building, packaging, the demo and the tests, in a root of Debian 13
# make check-arm64  a cross build, its kselftests and a title, with each size of page
# make fuzz       each parser for FUZZ_SECONDS; FUZZ=PATTERN picks some
# make soak       six virtual hours of service
# make bench      the benchmarks; BENCH=PATTERN picks some, DISK=/dev/sdX reads a real disk
# make papers     the papers' experiments, simulated
# make lint
KDIR ?= /lib/modules/$(shell uname -r)/build
CFLAGS ?= -O2 -g
PKG_CONFIG ?= pkg-config
MAKEFLAGS += --no-print-directory

PACKAGES := libevent sqlite3 jansson inih blkid uuid libxxhash libsodium libsystemd libutf8proc expat libisal fuse3
WARNINGS := -Wall -Wextra -Werror -Wshadow -Wmissing-prototypes -Wformat=2 \
	-Wno-unused-parameter -Wno-missing-field-initializers
LANGUAGE := -std=gnu11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -Iuserspace -Iuapi \
	$(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $(PACKAGES) libavformat 2>/dev/null))
COMPILE = $(CC) $(LANGUAGE) $(WARNINGS) -fvect-cost-model=dynamic $(CPPFLAGS) $(CFLAGS) $(TUNING) -MMD -MP
LIBS := -Wl,--as-needed $(shell $(PKG_CONFIG) --libs $(PACKAGES) 2>/dev/null) -lm -pthread
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all

SOURCES := $(wildcard userspace/*/*.c)
LIBRARY := $(filter-out userspace/cli/% %/main.c,$(SOURCES))
UNIT_TESTS := $(patsubst selftests/%.c,build/%,$(wildcard selftests/unit/*_test.c))
KERNEL_TESTS := $(patsubst selftests/%.c,build/%,$(wildcard selftests/kernel/*_test.c))
KERNEL_TESTS += $(KERNEL_TESTS:=32)
TOOLS := $(patsubst selftests/%.c,build/%,$(wildcard selftests/tools/*.c))

.PHONY: all userspace programs tools test-programs module install uninstall deb demo check check-debug \
	check-deb check-debian13 check-arm64 coverage fuzz soak bench papers lint language clean
.SECONDARY:

all:
	@CC='$(CC)' PKG_CONFIG='$(PKG_CONFIG)' scripts/check-needs $(PACKAGES) libavformat
	@$(MAKE) userspace
ifneq ($(wildcard $(KDIR)/Makefile),)
	@$(MAKE) module
else
	@echo "No kernel headers in $(KDIR), so no module: install them, or set KDIR."
endif

userspace: programs build/libexedra.a build/man/exedra.1
programs: build/exedra build/exedrad
tools: programs $(TOOLS)
test-programs: tools $(UNIT_TESTS) $(KERNEL_TESTS)

module:
	scripts/build-module $(KDIR) build/kbuild
	cp build/kbuild/module/exedra.ko build/

vm-modules-%:
	@kernel=$$(scripts/fetch-kernel $*) && PATH="$$kernel/toolchain:$$PATH" \
		scripts/build-module "$$kernel/build" build/vm-$* EXEDRA_SIMDISK=m $(KBUILD_ARGUMENTS)

install uninstall:
	@scripts/install $@

deb:
	@scripts/build-deb

demo:
	@scripts/demo "$(VIDEO)"

check:
	@selftests/run "$(TESTS)"

check-debug:
	@KERNEL=debug selftests/run "$(TESTS)"

check-deb: deb
	@selftests/debian/run

check-debian13:
	@selftests/debian13 "$(TESTS)"

check-arm64:
	@selftests/arm64/run

coverage:
	@selftests/coverage "$(TESTS)"

fuzz:
	@selftests/fuzz/run "$(FUZZ)" $(FUZZ_SECONDS)

soak:
	@scripts/setup build vm test
	@$(MAKE) -s tools
	@scripts/vm --virtual-time --disks 6:cheetah -- env SEED="$(SEED)" selftests/soak

bench:
ifeq ($(origin DISK),command line)
	@selftests/bench/schedulers "$(DISK)"
else
	@selftests/bench/run "$(BENCH)"
endif

papers:
	@scripts/setup build test
	@$(MAKE) -s programs
	@scripts/papers

lint:
	@scripts/lint

language:
	@echo $(LANGUAGE)

clean:
	rm -rf build

build/obj/userspace/http/page.o build/asan/userspace/http/page.o: $(wildcard userspace/http/page[._]*)
%/libexedra.o: TUNING := -fPIC

build/man/exedra.1: build/exedra build/exedrad scripts/gen-man $(wildcard system/*.h2m) system/exedrad.conf
	scripts/gen-man $(@D)

# Every byte that is served goes through these.
%/checksum.o: TUNING := -O3
%/checksum_avx2.o: TUNING := -O3 $(if $(filter x86_64%,$(shell $(CC) -dumpmachine)),-mavx2)

build/obj/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(COMPILE) -c -o $@ $<

build/asan/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(COMPILE) $(SANITIZE) -c -o $@ $<

build/fuzzed/%.o: %.c Makefile
	@mkdir -p $(@D)
	clang $(LANGUAGE) -O1 -g $(TUNING) $(SANITIZE) -fsanitize=fuzzer-no-link -MMD -MP -c -o $@ $<

build/obj/library.a: $(LIBRARY:%.c=build/obj/%.o)
build/fuzzed/library.a: $(LIBRARY:%.c=build/fuzzed/%.o)
build/asan/library.a: $(LIBRARY:%.c=build/asan/%.o)
build/libexedra.a: build/obj/userspace/kernel/libexedra.o
build/obj/library.a build/asan/library.a build/fuzzed/library.a build/libexedra.a:
	@rm -f $@
	$(AR) qcs $@ $^

build/exedra: $(patsubst %.c,build/obj/%.o,$(filter userspace/cli/%,$(SOURCES))) build/obj/library.a
build/exedrad: build/obj/userspace/daemon/main.o build/obj/library.a
build/exedra build/exedrad:
	$(CC) $(LDFLAGS) -o $@ $^ $(LIBS)

build/tools/%: build/obj/selftests/tools/%.o build/obj/library.a
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) -o $@ $^ $(LIBS)

build/unit/%: build/asan/selftests/unit/%.o build/asan/library.a
	@mkdir -p $(@D)
	$(CC) $(LDFLAGS) $(SANITIZE) -o $@ $^ $(LIBS) -lcmocka

# Its stand-ins come first, and so take the place of the library's functions.
build/fuzz/control: LIBS += -Wl,--allow-multiple-definition

build/fuzz/%: build/fuzzed/selftests/fuzz/%.o build/fuzzed/library.a
	@mkdir -p $(@D)
	clang $(SANITIZE) -fsanitize=fuzzer -o $@ $^ $(LIBS)

KERNEL_TEST = $(COMPILE) -Wno-shadow -Wno-sign-compare -Wno-missing-prototypes -static \
	-isystem "$$(scripts/fetch-kernel tools)" -o $@ $<

build/kernel/%: selftests/kernel/%.c Makefile
	@mkdir -p $(@D)
	$(KERNEL_TEST)

# The kernel's asm/ headers serve both word sizes.
build/kernel/%32: selftests/kernel/%.c Makefile
	@mkdir -p $(@D)
	$(KERNEL_TEST) -m32 -idirafter /usr/include/x86_64-linux-gnu

-include $(wildcard build/*/*/*/*.d build/kernel/*.d)

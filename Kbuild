# SPDX-License-Identifier: GPL-2.0
subdir-ccflags-y := -Werror

obj-m += module/
# The simulated disk is for tests: EXEDRA_SIMDISK=m builds it.
obj-$(EXEDRA_SIMDISK) += selftests/simdisk/

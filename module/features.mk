# SPDX-License-Identifier: GPL-2.0
# What the kernel's public headers offer, for the compat files. Version numbers would not do,
# since distributions and stable series take changes back to older kernels.

# $(call exedra-have,FEATURE,PATTERN,HEADER)
exedra-have = $(shell grep -qsw '$(2)' $(srctree)/include/linux/$(3) && echo -DEXEDRA_HAVE_$(1))

ccflags-y += $(call exedra-have,HRTIMER_SETUP,void hrtimer_setup,hrtimer.h)
ccflags-y += $(call exedra-have,VM_FLAGS_MOD,void vm_flags_mod,mm.h)
ccflags-y += $(call exedra-have,SHOULD_MERGE,BLK_MQ_F_SHOULD_MERGE,blk-mq.h)

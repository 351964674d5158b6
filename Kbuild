# SPDX-License-Identifier: GPL-2.0
obj-m := seg6ext.o

ccflags-y := -I$(src)/kernel -include $(src)/kernel/compat.h

# In the project's own builds, this file is a link from another directory.
version := $(shell sed -n 's/^PACKAGE_VERSION=//p' $(dir $(realpath $(src)/Kbuild))dkms.conf)
CFLAGS_kernel/main.o := -DSEG6EXT_VERSION='$(version)'

core := main netns quota stats counters netlink object route input srh copy \
        lookup forward deliver overlay
mt := main roce tlv epoch aggregator node renewal roster cnp member group table \
      watch message upstream response packet route edge fanout replicate wrap \
      announce head config netlink waiting report
rgb := main option table ranges bift neighbor replicate endpoint ingress guard
mrh := main header encode settings link branch transit ingress
pfc := main frame gate sid qdisc classify options pause signal peer learn \
       probe watch port rule report
tests := roce tlv aggregator cnp tree bier mrh pfc

seg6ext-y := $(core:%=kernel/%.o) $(mt:%=kernel/mt/%.o) $(rgb:%=kernel/rgb/%.o) \
             $(mrh:%=kernel/mrh/%.o) $(pfc:%=kernel/pfc/%.o)
seg6ext-$(SEG6EXT_KUNIT) += $(tests:%=kernel/tests/%_test.o) \
                            kernel/tests/tree_router.o kernel/tests/tree_world.o

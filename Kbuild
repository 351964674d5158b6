# SPDX-License-Identifier: GPL-2.0
obj-m := seg6ext.o

ccflags-y := -I$(src)/kernel -include $(src)/kernel/core/compat.h

# In the project's own builds, this file is a link from another directory.
version := $(shell sed -n 's/^PACKAGE_VERSION=//p' $(dir $(realpath $(src)/Kbuild))dkms.conf)
CFLAGS_kernel/main.o := -DSEG6EXT_VERSION='$(version)'

core := attr counters cpu_time device family hook join netns notifier object object_cmd \
        pernet quota request route stats
datapath := main lwtunnel input srh copy lookup forward deliver overlay
uapi := seg6ext_nl
mt := main roce tlv epoch aggregator node renewal roster cnp responder limit group table \
      request watch message upstream response packet route edge fanout replicate wrap \
      announce head config netlink dump waiting report
rgb := main option table ranges bift neighbor replicate endpoint ingress guard
mrh := main header encode settings link branch transit ingress
pfc := main frame gate sid qdisc classify options pause signal peer tunnel learn \
       probe watch port rule report
tests := roce tlv aggregator cnp tree bier mrh pfc

folders := uapi core datapath mt rgb mrh pfc

seg6ext-y := kernel/main.o $(foreach folder,$(folders),$($(folder):%=kernel/$(folder)/%.o))
seg6ext-$(SEG6EXT_KUNIT) += $(tests:%=kernel/tests/%_test.o) \
                            kernel/tests/tree_router.o kernel/tests/tree_world.o

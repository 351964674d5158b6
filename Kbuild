# SPDX-License-Identifier: GPL-2.0
obj-m := seg6ext.o

ccflags-y := -I$(src)/kernel -include $(src)/kernel/core/compat.h

# Stable and vendor kernels take backports, so a version says little about what a kernel has.
# $(call probe,NAME,HEADER,PATTERN) defines SEG6EXT_HAVE_NAME if a line of the header matches.
probe = $(shell grep -qs '$(3)' $(srctree)/include/$(2) && echo -DSEG6EXT_HAVE_$(1))

ccflags-y += $(call probe,BH_WORK_CANCEL,linux/workqueue.h,disable_work_sync)
ccflags-y += $(call probe,CONST_RANGE,net/netlink.h,const struct netlink_range_validation .range)
ccflags-y += $(call probe,DROP_BAD_EXTHDR,net/dropreason*.h,SKB_DROP_REASON_IPV6_BAD_EXTHDR)
ccflags-y += $(call probe,DST_RT6_INFO,net/ip6_fib.h,define dst_rt6_info)
ccflags-y += $(call probe,EXTACK_FMT,linux/netlink.h,define NL_SET_ERR_MSG_FMT)
ccflags-y += $(call probe,FRAG_FILL,linux/skbuff.h,void skb_frag_fill_page_desc)
ccflags-y += $(call probe,FRAGS_READABLE,linux/skbuff.h,bool skb_frags_readable)
ccflags-y += $(call probe,GENL_INFO_DUMP,net/genetlink.h,genl_info_dump)
ccflags-y += $(call probe,GENL_SPLIT_OPS,net/genetlink.h,struct genl_split_ops)
ccflags-y += $(call probe,GSO_H,net/gso.h,skb_gso_segment)
ccflags-y += $(call probe,HRTIMER_SETUP,linux/hrtimer.h,void hrtimer_setup)
ccflags-y += $(call probe,NETDEV_LOCK_H,net/netdev_lock.h,netdev_lock_ops)
ccflags-y += $(call probe,NETIF_KSETTINGS,linux/ethtool.h,int netif_get_link_ksettings)
ccflags-y += $(call probe,UNALIGNED_H,linux/unaligned.h,get_unaligned)

# In the project's own builds, this file is a link from another directory.
version := $(shell sed -n 's/^PACKAGE_VERSION=//p' $(dir $(realpath $(src)/Kbuild))dkms.conf)
CFLAGS_kernel/main.o := -DSEG6EXT_VERSION='$(version)'

core := attr counters cpu_time device family hook join netns notifier object object_cmd \
        pernet quota request route stats
datapath := main lwtunnel input srh options copy lookup forward ipv4 bare deliver overlay \
            probe
uapi := seg6ext_nl
mt := main roce roce4 tlv epoch aggregator repair node renewal roster cnp responder limit \
      store group table outlet resend request watch message upstream response packet route \
      edge fanout replicate leaf wrap announce head config netlink dump waiting report stall \
      probe
rgb := main option table ranges bift neighbor channel replicate endpoint ingress guard
mrh := main header encode settings link branch transit ingress fallback
pfc := main frame gate sid qdisc classify options pause signal peer tunnel learn \
       probe watch link speed port rule report
tests := roce tlv aggregator repair cnp tree bier mrh pfc

folders := uapi core datapath mt rgb mrh pfc

seg6ext-y := kernel/main.o $(foreach folder,$(folders),$($(folder):%=kernel/$(folder)/%.o))
seg6ext-$(SEG6EXT_KUNIT) += $(tests:%=kernel/tests/%_test.o) \
                            kernel/tests/tree_router.o kernel/tests/tree_world.o

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The code is written for the newest kernel; this header, which Kbuild puts in
 * front of every file, supplies what older ones lack.
 */
#ifndef _SEG6EXT_COMPAT_H
#define _SEG6EXT_COMPAT_H

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/hrtimer.h>
#include <linux/version.h>
#include <net/genetlink.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 1, 0)
#error "seg6ext needs Linux 6.1 or later"
#endif

#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 5, 0)
#include <net/gso.h>
#endif

#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 12, 0)
#include <linux/unaligned.h>
#else
#include <asm/unaligned.h>

static inline bool seg6ext_skb_frags_readable(const struct sk_buff *skb)
{
	return true;
}

#define skb_frags_readable seg6ext_skb_frags_readable
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 6, 0)
#define genl_info_dump(cb)	genl_dumpit_info(cb)
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 13, 0)
static inline void seg6ext_hrtimer_setup(struct hrtimer *timer,
					 enum hrtimer_restart (*function)(struct hrtimer *),
					 clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}

#define hrtimer_setup seg6ext_hrtimer_setup
#endif

#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 15, 0)
#include <net/netdev_lock.h>
#else
#define netdev_lock_ops(dev)	((void)(dev))
#define netdev_unlock_ops(dev)	((void)(dev))
#endif

/* From 7.2 on, the old name takes the device's lock, which a qdisc already holds. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(7, 2, 0)
#define netif_get_link_ksettings __ethtool_get_link_ksettings
#endif

/* User Mode Linux, in which the benchmark runs, compiles prefetch() to nothing. */
#if defined(CONFIG_UML) && defined(CONFIG_X86_64)
#include <linux/prefetch.h>
#undef prefetch
#define prefetch(addr)	asm volatile("prefetcht0 (%0)" : : "r" (addr))
#endif

#endif /* _SEG6EXT_COMPAT_H */

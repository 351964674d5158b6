/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The code is written for the newest kernel; this header, which Kbuild puts in
 * front of every file, supplies what older ones lack.
 */
#ifndef _SEG6EXT_COMPAT_H
#define _SEG6EXT_COMPAT_H

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/hrtimer.h>
#include <linux/interrupt.h>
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

#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 2, 0)
#define seg6ext_genl_register	genl_register_family
#define seg6ext_genl_unregister	genl_unregister_family
#else
/* There is no buffer to format into, so the text must be a constant, given as "%s". */
#define NL_SET_ERR_MSG_FMT(extack, format, text) do {		\
	BUILD_BUG_ON(sizeof(format) != sizeof("%s"));		\
	if (extack)						\
		(extack)->_msg = (text);			\
} while (0)

/* The generated operations have a row for each do and each dump, and this kernel wants one. */
#define genl_split_ops	genl_ops
#define split_ops	ops
#define n_split_ops	n_ops

static inline int seg6ext_genl_register(struct genl_family *family)
{
	struct genl_ops *ops = kcalloc(family->n_ops, sizeof(*ops), GFP_KERNEL);
	unsigned int i, nr = 0;
	int err;

	if (!ops)
		return -ENOMEM;

	/* A dump follows the do of its command, and shares its policy here. */
	for (i = 0; i < family->n_ops; i++) {
		if (nr && ops[nr - 1].cmd == family->ops[i].cmd)
			ops[nr - 1].dumpit = family->ops[i].dumpit;
		else
			ops[nr++] = family->ops[i];
	}
	family->ops = ops;
	family->n_ops = nr;

	err = genl_register_family(family);
	if (err)
		kfree(ops);
	return err;
}

static inline void seg6ext_genl_unregister(struct genl_family *family)
{
	genl_unregister_family(family);
	kfree(family->ops);
}
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 3, 0)
#define SKB_DROP_REASON_IPV6_BAD_EXTHDR	SKB_DROP_REASON_IP_INHDR
#endif

/* The generated ranges are const. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 7, 0)
#undef NLA_POLICY_FULL_RANGE
#define NLA_POLICY_FULL_RANGE(_type, _range) {				\
	.type = (_type),						\
	.validation_type = NLA_VALIDATE_RANGE_PTR,			\
	.range = (struct netlink_range_validation *)(_range),		\
}
#endif

/* Work that runs in a softirq. A kernel that cannot cancel such work gets a tasklet. */
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 10, 0)
#define seg6ext_bh_work			work_struct
#define seg6ext_bh_work_init		INIT_WORK
#define seg6ext_bh_work_queue(work)	queue_work(system_bh_highpri_wq, work)
#define seg6ext_bh_work_cancel		cancel_work_sync
#else
#define seg6ext_bh_work			tasklet_struct
#define seg6ext_bh_work_init		tasklet_setup
#define seg6ext_bh_work_queue		tasklet_hi_schedule
#define seg6ext_bh_work_cancel		tasklet_kill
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

#endif /* _SEG6EXT_COMPAT_H */

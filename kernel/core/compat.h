/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The code is written for the newest kernel; this header, which Kbuild puts in
 * front of every file, supplies what older ones lack. Kbuild looks into the
 * kernel's headers for that, and defines the SEG6EXT_HAVE_ names.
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

#ifdef SEG6EXT_HAVE_GSO_H
#include <net/gso.h>
#endif

#ifdef SEG6EXT_HAVE_UNALIGNED_H
#include <linux/unaligned.h>
#else
#include <asm/unaligned.h>
#endif

#ifndef SEG6EXT_HAVE_DST_RT6_INFO
#define dst_rt6_info(dst)	((struct rt6_info *)(dst))
#endif

#ifndef SEG6EXT_HAVE_FRAG_FILL
static inline void seg6ext_skb_frag_fill_page_desc(skb_frag_t *frag, struct page *page, int off,
						   int size)
{
	__skb_frag_set_page(frag, page);
	skb_frag_off_set(frag, off);
	skb_frag_size_set(frag, size);
}

#define skb_frag_fill_page_desc seg6ext_skb_frag_fill_page_desc
#endif

#ifndef SEG6EXT_HAVE_FRAGS_READABLE
static inline bool seg6ext_skb_frags_readable(const struct sk_buff *skb)
{
	return true;
}

#define skb_frags_readable seg6ext_skb_frags_readable
#endif

#ifndef SEG6EXT_HAVE_EXTACK_FMT
/* There is no buffer to format into, so the text must be a constant, given as "%s". */
#define NL_SET_ERR_MSG_FMT(extack, format, text) do {		\
	BUILD_BUG_ON(sizeof(format) != sizeof("%s"));		\
	if (extack)						\
		(extack)->_msg = (text);			\
} while (0)
#endif

#ifdef SEG6EXT_HAVE_GENL_SPLIT_OPS
#define seg6ext_genl_register	genl_register_family
#define seg6ext_genl_unregister	genl_unregister_family
#else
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

#ifndef SEG6EXT_HAVE_DROP_BAD_EXTHDR
#define SKB_DROP_REASON_IPV6_BAD_EXTHDR	SKB_DROP_REASON_IP_INHDR
#endif

/* The generated ranges are const. */
#ifndef SEG6EXT_HAVE_CONST_RANGE
#undef NLA_POLICY_FULL_RANGE
#define NLA_POLICY_FULL_RANGE(_type, _range) {				\
	.type = (_type),						\
	.validation_type = NLA_VALIDATE_RANGE_PTR,			\
	.range = (struct netlink_range_validation *)(_range),		\
}
#endif

/* Work that runs in a softirq. A kernel that cannot cancel such work gets a tasklet. */
#ifdef SEG6EXT_HAVE_BH_WORK_CANCEL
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

#ifndef SEG6EXT_HAVE_GENL_INFO_DUMP
#define genl_info_dump(cb)	genl_dumpit_info(cb)
#endif

#ifndef SEG6EXT_HAVE_HRTIMER_SETUP
static inline void seg6ext_hrtimer_setup(struct hrtimer *timer,
					 enum hrtimer_restart (*function)(struct hrtimer *),
					 clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}

#define hrtimer_setup seg6ext_hrtimer_setup
#endif

#ifdef SEG6EXT_HAVE_NETDEV_LOCK_H
#include <net/netdev_lock.h>
#else
#define netdev_lock_ops(dev)	((void)(dev))
#define netdev_unlock_ops(dev)	((void)(dev))
#endif

/* Where both names exist, the old one takes the device's lock, which a qdisc already holds. */
#ifndef SEG6EXT_HAVE_NETIF_KSETTINGS
#define netif_get_link_ksettings __ethtool_get_link_ksettings
#endif

#endif /* _SEG6EXT_COMPAT_H */

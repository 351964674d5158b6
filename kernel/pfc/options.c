// SPDX-License-Identifier: GPL-2.0
/* The options of seg6pfc, and those that it shares with peers and ports. */
#include "uapi/seg6ext_nl.h"
#include "link.h"
#include "qdisc.h"

#define PFC_DEFAULT_LOSSLESS	BIT(3)
#define PFC_DEFAULT_LIMIT_MS	100
#define PFC_MIN_LIMIT		SZ_4K
#define PFC_MAX_LIMIT		SZ_1G
#define PFC_MIN_WATCHDOG_US	1000
#define PFC_KEEP_PRIORITY	0xff

/* Leaves @speed alone if there is no @attr. 0 passes, and means a default. */
int pfc_get_speed(u64 *speed, const struct nlattr *attr, struct netlink_ext_ack *extack)
{
	if (!attr)
		return 0;

	*speed = nla_get_u64(attr);
	if (*speed && (*speed < PFC_MIN_SPEED || *speed > PFC_MAX_SPEED))
		return seg6ext_refuse(extack, attr, ERANGE,
				      "A speed must be between 1 kbit/s and 100 Tbit/s");
	return 0;
}

void pfc_config_init(struct pfc_config *config)
{
	unsigned int dscp;

	config->lossless = PFC_DEFAULT_LOSSLESS;
	config->watchdog_us = USEC_PER_SEC;
	for (dscp = 0; dscp < PFC_DSCPS; dscp++)
		config->priority[dscp] = dscp / 8;
}

static int pfc_config_parse_map(struct pfc_config *config, const struct nlattr *attr,
				struct netlink_ext_ack *extack)
{
	unsigned int dscp;

	for (dscp = 0; attr && dscp < PFC_DSCPS; dscp++) {
		u8 priority = ((const u8 *)nla_data(attr))[dscp];

		if (priority < PFC_PRIORITIES)
			config->priority[dscp] = priority;
		else if (priority != PFC_KEEP_PRIORITY)
			return seg6ext_refuse(extack, attr, ERANGE,
					      "A priority must be between 0 and 7");
	}
	return 0;
}

static int pfc_config_parse_sizes(struct pfc_config *config, struct nlattr * const *tb,
				  struct netlink_ext_ack *extack)
{
	const struct nlattr *limit = tb[SEG6EXT_A_QDISC_LIMIT];

	config->xoff = seg6ext_get_u32(tb[SEG6EXT_A_QDISC_XOFF], config->xoff);
	config->xon = seg6ext_get_u32(tb[SEG6EXT_A_QDISC_XON], config->xon);
	if (limit) {
		config->limit = nla_get_u32(limit);
		config->fixed_limit = config->limit;
	}

	if (!config->fixed_limit) {
		u64 size = div_u64(config->speed * PFC_DEFAULT_LIMIT_MS,
				   BITS_PER_BYTE * MSEC_PER_SEC);

		size = max_t(u64, clamp_t(u64, size, SZ_256K, SZ_64M), 2ULL * config->xoff);
		/* A slower link must not make the options invalid. */
		if (!tb[SEG6EXT_A_QDISC_XON])
			size = max(size, 2ULL * config->xon);
		config->limit = min_t(u64, size, PFC_MAX_LIMIT);
	}

	if (config->limit < PFC_MIN_LIMIT || config->limit > PFC_MAX_LIMIT)
		return seg6ext_refuse(extack, limit, ERANGE,
				      "The limit must be between 4 KiB and 1 GiB");
	if (config->xoff >= config->limit)
		return seg6ext_refuse(extack, NULL, EINVAL, "xoff must be below the limit");
	if (config->xon >= (config->xoff ?: config->limit))
		return seg6ext_refuse(extack, NULL, EINVAL, "xon must be below xoff and the limit");
	return 0;
}

static int pfc_config_parse_ecn(struct pfc_config *config, struct nlattr * const *tb,
				struct netlink_ext_ack *extack)
{
	u32 xoff = config->xoff ?: config->limit / 2;

	config->ecn = seg6ext_get_u32(tb[SEG6EXT_A_QDISC_ECN], config->ecn);
	config->ecn_max = seg6ext_get_u32(tb[SEG6EXT_A_QDISC_ECN_MAX], config->ecn_max);
	config->ecn_percent = seg6ext_get_u32(tb[SEG6EXT_A_QDISC_ECN_PROBABILITY],
					      config->ecn_percent);
	if (config->ecn == U32_MAX)
		return 0;

	if (config->ecn_max && config->ecn_max < config->ecn)
		return seg6ext_refuse(extack, NULL, EINVAL, "ecn-max must not be below ecn");
	if ((config->ecn ?: config->ecn_max / 10) > xoff / 2)
		seg6ext_warn(extack, "Marking starts above half of xoff, so senders are paused before they can slow down");
	return 0;
}

static int pfc_config_parse(struct pfc_config *config, struct net_device *dev,
			    const struct nlattr *opt, struct netlink_ext_ack *extack)
{
	struct nlattr *tb[SEG6EXT_A_QDISC_MAX + 1] = {};
	int err;

	/* tc leaves NLA_F_NESTED off TCA_OPTIONS. */
	err = opt ? nla_parse(tb, SEG6EXT_A_QDISC_MAX, nla_data(opt), nla_len(opt),
			      seg6ext_qdisc_nl_policy, extack) : 0;
	if (err)
		return err;
	err = pfc_get_speed(&config->speed, tb[SEG6EXT_A_QDISC_SPEED], extack);
	if (err)
		return err;

	if (tb[SEG6EXT_A_QDISC_SPEED])
		config->fixed_speed = config->speed;
	if (!config->fixed_speed)
		config->speed = pfc_link_speed(dev);

	config->trust_pcp = seg6ext_get_u32(tb[SEG6EXT_A_QDISC_TRUST], config->trust_pcp);
	config->set_priority = seg6ext_get_u32(tb[SEG6EXT_A_QDISC_SET_PRIORITY],
					       config->set_priority);
	config->lossless = seg6ext_get_u32(tb[SEG6EXT_A_QDISC_LOSSLESS], config->lossless);
	config->watchdog_us = seg6ext_get_u32(tb[SEG6EXT_A_QDISC_WATCHDOG], config->watchdog_us);
	if (config->watchdog_us && config->watchdog_us < PFC_MIN_WATCHDOG_US)
		return seg6ext_refuse(extack, tb[SEG6EXT_A_QDISC_WATCHDOG], ERANGE,
				      "The watchdog must be at least 1 ms");

	err = pfc_config_parse_map(config, tb[SEG6EXT_A_QDISC_DSCP_MAP], extack);
	if (err)
		return err;
	err = pfc_config_parse_sizes(config, tb, extack);
	if (err)
		return err;
	return pfc_config_parse_ecn(config, tb, extack);
}

int pfc_qdisc_change(struct Qdisc *sch, struct nlattr *opt, struct netlink_ext_ack *extack)
{
	struct pfc_qdisc *q = qdisc_priv(sch);
	struct pfc_config config = q->config;
	struct pfc_tenant *tenant;
	unsigned long id;
	int err;

	err = pfc_config_parse(&config, qdisc_dev(sch), opt, extack);
	if (err)
		return err;

	sch_tree_lock(sch);
	spin_lock(&q->gate_lock);
	q->config = config;
	spin_unlock(&q->gate_lock);
	xa_for_each(&q->tenants, id, tenant)
		WRITE_ONCE(tenant->congested, tenant->congested & config.lossless);
	sch_tree_unlock(sch);

	pfc_pause_review(q);
	pfc_signal(q->pfc);
	return 0;
}

int pfc_qdisc_dump(struct Qdisc *sch, struct sk_buff *skb)
{
	struct nlattr *nest = nla_nest_start_noflag(skb, TCA_OPTIONS);
	struct pfc_config config = pfc_qdisc_config(qdisc_priv(sch));

	if (!nest ||
	    nla_put_u64_64bit(skb, SEG6EXT_A_QDISC_SPEED, config.speed, SEG6EXT_A_QDISC_PAD) ||
	    nla_put_u32(skb, SEG6EXT_A_QDISC_LOSSLESS, config.lossless) ||
	    nla_put(skb, SEG6EXT_A_QDISC_DSCP_MAP, sizeof(config.priority), config.priority) ||
	    nla_put_u32(skb, SEG6EXT_A_QDISC_LIMIT, config.limit) ||
	    (config.xoff && nla_put_u32(skb, SEG6EXT_A_QDISC_XOFF, config.xoff)) ||
	    (config.xon && nla_put_u32(skb, SEG6EXT_A_QDISC_XON, config.xon)) ||
	    (config.ecn && nla_put_u32(skb, SEG6EXT_A_QDISC_ECN, config.ecn)) ||
	    (config.ecn_max && nla_put_u32(skb, SEG6EXT_A_QDISC_ECN_MAX, config.ecn_max)) ||
	    (config.ecn_percent &&
	     nla_put_u32(skb, SEG6EXT_A_QDISC_ECN_PROBABILITY, config.ecn_percent)) ||
	    (config.trust_pcp && nla_put_u32(skb, SEG6EXT_A_QDISC_TRUST, SEG6EXT_TRUST_PCP)) ||
	    (config.set_priority && nla_put_u32(skb, SEG6EXT_A_QDISC_SET_PRIORITY, 1)) ||
	    (!config.fixed_speed && nla_put_flag(skb, SEG6EXT_A_QDISC_AUTO_SPEED)) ||
	    (!config.fixed_limit && nla_put_flag(skb, SEG6EXT_A_QDISC_AUTO_LIMIT)) ||
	    nla_put_u32(skb, SEG6EXT_A_QDISC_WATCHDOG, config.watchdog_us)) {
		nla_nest_cancel(skb, nest);
		return -EMSGSIZE;
	}
	return nla_nest_end(skb, nest);
}

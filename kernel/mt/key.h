/* SPDX-License-Identifier: GPL-2.0 */
/* What names a group, in packets and in netlink. */
#ifndef _SEG6EXT_MT_KEY_H
#define _SEG6EXT_MT_KEY_H

#include <linux/jhash.h>
#include <net/netlink.h>

#include "uapi/seg6ext.h"
#include "roce.h"

/* What makes a group, on every node. */
struct mt_key {
	struct in6_addr proxy;
	u32 qpn;
};

static inline struct mt_key mt_key_of(const struct roce_hdr *hdr)
{
	return (struct mt_key){ hdr->ip.daddr, roce_qpn(hdr) };
}

/* One for each group and direction, so that ECMP keeps its packets on one path, in order. */
static inline u32 mt_flow_label(const struct mt_key *key)
{
	return jhash_2words(ipv6_addr_hash(&key->proxy), key->qpn, 0) & ntohl(IPV6_FLOWLABEL_MASK);
}

/* For the packets that we make ourselves, in the range where RoCEv2 source ports usually are. */
static inline u16 mt_source_port(const struct mt_key *key)
{
	return 0xc000 | (u16)key->qpn;
}

static inline int mt_put_identity(struct sk_buff *skb, const struct mt_key *key,
				  enum seg6ext_role role, const struct in6_addr *sid)
{
	return nla_put_in6_addr(skb, SEG6EXT_A_GROUP_PROXY, &key->proxy) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_QPN, key->qpn) ||
	       nla_put_u32(skb, SEG6EXT_A_GROUP_ROLE, role) ||
	       (role != SEG6EXT_ROLE_HEAD && nla_put_in6_addr(skb, SEG6EXT_A_GROUP_SID, sid));
}

#endif /* _SEG6EXT_MT_KEY_H */

/* SPDX-License-Identifier: GPL-2.0 */
/* What names a group, in packets and in netlink. */
#ifndef _SEG6EXT_MT_KEY_H
#define _SEG6EXT_MT_KEY_H

#include <linux/jhash.h>
#include <net/netlink.h>

#include "core/addr.h"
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

/* Can be a proxy, a source or a receiver. These are IPv4-mapped in a group of IPv4 hosts. */
static inline bool mt_addr_is_host(const struct in6_addr *addr)
{
	__be32 ipv4 = addr->s6_addr32[3];

	if (!ipv6_addr_v4mapped(addr))
		return seg6ext_addr_is_routable(addr);
	return !ipv4_is_zeronet(ipv4) && !ipv4_is_loopback(ipv4) && !ipv4_is_multicast(ipv4) &&
	       !ipv4_is_lbcast(ipv4);
}

static inline bool mt_same_family(const struct in6_addr *a, const struct in6_addr *b)
{
	return ipv6_addr_v4mapped(a) == ipv6_addr_v4mapped(b);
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

// SPDX-License-Identifier: GPL-2.0
/* `ip sr pfc tenant`: the tenant of packets that passed no End.X.PFC SID. */
#include <linux/if_vlan.h>
#include <linux/ip.h>

#include "core/object_cmd.h"
#include "state.h"

struct pfc_match {
	int ifindex;
	u32 by_mark;
	u32 mark;
	struct seg6ext_prefix dst;
};

struct pfc_rule {
	struct seg6ext_object obj;
	struct {
		u32 tenant;
		struct pfc_match match;
	} key;
};

#define to_rule(ptr)	container_of(ptr, struct pfc_rule, obj)

static bool pfc_get_destination(const struct sk_buff *skb, struct in6_addr *daddr)
{
	__be16 protocol = skb_protocol(skb, true);
	int offset = skb_network_offset(skb);

	if (protocol == htons(ETH_P_IPV6))
		return !skb_copy_bits(skb, offset + offsetof(struct ipv6hdr, daddr), daddr,
				      sizeof(*daddr));

	ipv6_addr_set_v4mapped(0, daddr);
	return protocol == htons(ETH_P_IP) &&
	       !skb_copy_bits(skb, offset + offsetof(struct iphdr, daddr), &daddr->s6_addr32[3],
			      sizeof(__be32));
}

/* From enqueue. A mark wins, then the longest prefix; otherwise it is tenant 0. */
u32 pfc_rules_match(struct pfc_net *pfc, const struct sk_buff *skb, int ifindex)
{
	const struct pfc_rule *rule, *best = NULL;
	struct in6_addr daddr;
	unsigned long id;
	bool is_ip;

	if (xa_empty(&pfc->rules.ids))
		return 0;

	is_ip = pfc_get_destination(skb, &daddr);
	seg6ext_table_for_each(&pfc->rules, id, rule) {
		const struct pfc_match *match = &rule->key.match;

		if (match->ifindex != ifindex)
			continue;
		if (match->by_mark) {
			if (match->mark == skb->mark)
				return rule->key.tenant;
		} else if (is_ip && (!best || match->dst.len > best->key.match.dst.len) &&
			   ipv6_addr_v4mapped(&daddr) == ipv6_addr_v4mapped(&match->dst.addr) &&
			   ipv6_prefix_equal(&daddr, &match->dst.addr, match->dst.len)) {
			best = rule;
		}
	}
	return best ? best->key.tenant : 0;
}

static int pfc_rule_parse_key(struct seg6ext_object *obj, const struct genl_info *info)
{
	struct pfc_rule *rule = to_rule(obj);
	struct pfc_match *match = &rule->key.match;
	struct nlattr **tb = info->attrs;
	int err;

	if (!tb[SEG6EXT_A_TENANT_FWMARK] == !tb[SEG6EXT_A_TENANT_DST])
		return seg6ext_refuse(info->extack, NULL, EINVAL,
				      "A tenant rule needs either fwmark or dst");

	err = seg6ext_object_get_device(obj, tb[SEG6EXT_A_TENANT_IFINDEX], info->extack);
	if (err)
		return err;

	rule->key.tenant = seg6ext_get_u32(tb[SEG6EXT_A_TENANT_ID], 0);
	match->ifindex = obj->ifindex;
	match->by_mark = !!tb[SEG6EXT_A_TENANT_FWMARK];
	match->mark = seg6ext_get_u32(tb[SEG6EXT_A_TENANT_FWMARK], 0);
	return match->by_mark ? 0 :
	       seg6ext_get_prefix(&match->dst, tb[SEG6EXT_A_TENANT_DST], info->extack);
}

static int pfc_rule_prepare(struct seg6ext_object *obj, struct seg6ext_object *old,
			    struct netlink_ext_ack *extack)
{
	const struct pfc_match *match = &to_rule(obj)->key.match;
	struct pfc_rule *other;
	unsigned long id;

	seg6ext_table_for_each(obj->table, id, other)
		if (&other->obj != old && !memcmp(&other->key.match, match, sizeof(*match)))
			return seg6ext_refuse(extack, NULL, EEXIST,
					      "Another tenant has these packets; delete its rule first");
	return 0;
}

static int pfc_rule_fill(struct sk_buff *skb, struct seg6ext_object *obj)
{
	const struct pfc_rule *rule = to_rule(obj);
	const struct pfc_match *match = &rule->key.match;

	return nla_put_u32(skb, SEG6EXT_A_TENANT_ID, rule->key.tenant) ||
	       nla_put_u32(skb, SEG6EXT_A_TENANT_IFINDEX, match->ifindex) ||
	       (match->by_mark ? nla_put_u32(skb, SEG6EXT_A_TENANT_FWMARK, match->mark) :
		nla_put(skb, SEG6EXT_A_TENANT_DST, sizeof(match->dst), &match->dst));
}

const struct seg6ext_object_ops pfc_rule_ops = {
	SEG6EXT_OBJECT(struct pfc_rule, "tenant rule", SEG6EXT_MAX_TENANT_RULES),
	.change_ntf	= SEG6EXT_CMD_TENANT_CHANGE_NTF,
	.del_ntf	= SEG6EXT_CMD_TENANT_DEL_NTF,
	.parse_key	= pfc_rule_parse_key,
	.prepare	= pfc_rule_prepare,
	.fill		= pfc_rule_fill,
};

SEG6EXT_DEFINE_OBJECT_COMMANDS(tenant, pfc_rule_ops)

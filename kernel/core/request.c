// SPDX-License-Identifier: GPL-2.0
/* Checking the RTA_ENCAP of a new route against its behaviour. */
#include <net/ip6_fib.h>
#include <net/ip_fib.h>

#include "uapi/seg6ext_nl.h"
#include "request.h"

static const struct seg6ext_route_attr seg6ext_common_attrs[] = {
	{ SEG6EXT_A_ENCAP_ILA_LOCATOR, .dump_only = true },
	{ SEG6EXT_A_ENCAP_ALLOW, .repeats = true },
	{ SEG6EXT_A_ENCAP_COUNTERS, .dump_only = true },
	{ SEG6EXT_A_ENCAP_DELIVER, .is_device = true },
	{ SEG6EXT_A_ENCAP_MISSING_DEVICE, .dump_only = true },
	{}
};

static const struct seg6ext_route_attr *seg6ext_find_attr(const struct seg6ext_route_attr *list,
							  u16 type)
{
	for (; list && list->type; list++)
		if (list->type == type)
			return list;
	return NULL;
}

/* An attribute that nobody describes gets an empty description. */
const struct seg6ext_route_attr *seg6ext_route_attr(u16 type)
{
	const struct seg6ext_route_attr *desc = seg6ext_find_attr(seg6ext_common_attrs, type);
	static const struct seg6ext_route_attr plain;
	const struct seg6ext_protocol *protocol;
	unsigned int id;

	seg6ext_for_each_protocol(protocol, id)
		if (!desc)
			desc = seg6ext_find_attr(protocol->attrs, type);
	return desc ?: &plain;
}

static const struct seg6ext_behavior_ops *seg6ext_find_behavior(u32 behavior)
{
	const struct seg6ext_behavior_ops * const *ops;
	const struct seg6ext_protocol *protocol;
	unsigned int id;

	seg6ext_for_each_protocol(protocol, id)
		for (ops = protocol->behaviors; ops && *ops; ops++)
			if ((*ops)->behavior == behavior)
				return *ops;
	return NULL;
}

static bool seg6ext_behavior_takes(const struct seg6ext_behavior_ops *ops, u16 type)
{
	const u16 *taken;

	for (taken = ops->attrs; taken && *taken; taken++)
		if (*taken == type)
			return true;
	return type == SEG6EXT_A_ENCAP_BEHAVIOR || type == SEG6EXT_A_ENCAP_COUNT ||
	       seg6ext_route_attr(type)->dump_only;
}

/* A policy says only that a number is out of range, and `ip route` does not print the range. */
static void seg6ext_request_explain(struct netlink_ext_ack *extack)
{
	const struct nlattr *attr = extack ? extack->bad_attr : NULL;
	const char *message;

	if (!attr || nla_len(attr) != sizeof(u32))
		return;

	message = seg6ext_route_attr(nla_type(attr))->out_of_range;
	if (message)
		NL_SET_ERR_MSG_FMT(extack, "%s", message);
}

static int seg6ext_request_parse_attrs(struct seg6ext_request *req)
{
	const struct nlattr *attr = nla_find_nested(req->encap, SEG6EXT_A_ENCAP_BEHAVIOR);
	int err, rem;

	if (!attr)
		return seg6ext_refuse(req->extack, req->encap, EOPNOTSUPP,
				      "seg6ext has borrowed this encapsulation type; load it with another encap_type to free it");

	if (nla_len(attr) != sizeof(u32))
		return seg6ext_refuse(req->extack, attr, EINVAL, "The behaviour must be a u32");
	req->ops = seg6ext_find_behavior(nla_get_u32(attr));
	if (!req->ops)
		return seg6ext_refuse(req->extack, attr, EOPNOTSUPP,
				      "This version of seg6ext does not know the behaviour");

	/* Not nla_parse_nested(): a restored dump lacks NLA_F_NESTED. */
	err = nla_parse(req->tb, SEG6EXT_A_ENCAP_MAX, nla_data(req->encap), nla_len(req->encap),
			seg6ext_encap_nl_policy, req->extack);
	if (err) {
		seg6ext_request_explain(req->extack);
		return err;
	}

	nla_for_each_nested(attr, req->encap, rem) {
		const struct seg6ext_route_attr *desc = seg6ext_route_attr(nla_type(attr));

		if (!seg6ext_behavior_takes(req->ops, nla_type(attr)))
			return seg6ext_refuse(req->extack, attr, EINVAL,
					      "The behaviour does not take this option");
		if (!desc->repeats && attr != req->tb[nla_type(attr)])
			return seg6ext_refuse(req->extack, attr, EINVAL,
					      "The option is given twice");
		if (desc->is_device)
			req->device = attr;
	}
	return 0;
}

static void seg6ext_request_locate6(struct seg6ext_request *req, const struct fib6_config *cfg)
{
	static const struct in6_addr multicast = { .s6_addr = { 0xff } };

	req->table = cfg->fc_table;
	req->ifindex = cfg->fc_ifindex;
	req->dst = (struct seg6ext_prefix){ cfg->fc_dst, cfg->fc_dst_len };
	req->unicast = !ipv6_prefix_equal(&cfg->fc_dst, &multicast, min(cfg->fc_dst_len, 8));
	if (!req->unicast && cfg->fc_dst_len >= 8)
		req->group = &cfg->fc_dst;
}

static void seg6ext_request_locate4(struct seg6ext_request *req, const struct fib_config *cfg)
{
	req->table = cfg->fc_table;
	req->ifindex = cfg->fc_oif;
	ipv6_addr_set_v4mapped(cfg->fc_dst, &req->dst.addr);
	req->dst.len = 96 + cfg->fc_dst_len;
	req->unicast = cfg->fc_dst_len >= 4 && !ipv4_is_multicast(cfg->fc_dst);
}

/* The caller has set encap, extack and family. @cfg is the FIB's description of the route. */
int seg6ext_request_parse(struct seg6ext_request *req, const void *cfg)
{
	int err;

	err = seg6ext_request_parse_attrs(req);
	if (err)
		return err;

	if (req->family == AF_INET6)
		seg6ext_request_locate6(req, cfg);
	else if (req->family == AF_INET && (req->ops->output || req->ops->takes_ipv4))
		seg6ext_request_locate4(req, cfg);
	else
		return seg6ext_refuse(req->extack, NULL, EAFNOSUPPORT,
				      "The behaviour needs an IPv6 route");

	if (req->ifindex == LOOPBACK_IFINDEX)
		return seg6ext_refuse(req->extack, NULL, EINVAL,
				      "A route on lo rejects every packet; use another device, a dummy will do");
	return 0;
}

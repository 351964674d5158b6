// SPDX-License-Identifier: GPL-2.0
/* What the routes of head, transit and edge have in common. */
#include "cnp.h"
#include "route.h"

/* Enough for a megabyte of payload, with what the kernel needs to hold its packets. */
#define MT_DEFAULT_REPAIR_SIZE	SZ_4M

static int mt_route_parse_addr(struct in6_addr *addr, const struct nlattr *attr,
			       struct netlink_ext_ack *extack)
{
	if (!attr)
		return 0;

	*addr = nla_get_in6_addr(attr);
	if (!seg6ext_addr_is_routable(addr))
		return seg6ext_refuse(extack, attr, EINVAL,
				      "Node, upstream and responders must be routable unicast addresses");
	return 0;
}

/* The index of the branch with this address, or -1. */
int mt_route_find_branch(const struct mt_route *route, const struct in6_addr *addr)
{
	unsigned int i;

	for (i = 0; i < route->nr_branches; i++)
		if (ipv6_addr_equal(addr, &route->branches[i].addr))
			return i;
	return -1;
}

static int mt_route_parse_branches(struct mt_route *route, const struct seg6ext_request *req)
{
	const struct nlattr *attr;
	int rem;

	route->edges_respond = !req->tb[SEG6EXT_A_ENCAP_BRANCH];
	seg6ext_request_for_each(attr, SEG6EXT_A_ENCAP_BRANCH, req, rem) {
		struct in6_addr addr = nla_get_in6_addr(attr);
		bool multicast = ipv6_addr_is_multicast(&addr);

		if (!multicast && !seg6ext_addr_is_routable(&addr))
			return seg6ext_refuse(req->extack, attr, EINVAL,
					      "A branch must be a routable or a multicast address");
		if (mt_route_find_branch(route, &addr) >= 0)
			return seg6ext_refuse(req->extack, attr, EINVAL,
					      "A branch is listed twice");
		route->branches[route->nr_branches++].addr = addr;

		if (req->tb[SEG6EXT_A_ENCAP_RESPONDER])
			continue;
		if (multicast)
			route->edges_respond = true;
		else
			route->responders[route->nr_responders++] = addr;
	}
	return 0;
}

static int mt_route_parse_responders(struct mt_route *route, const struct seg6ext_request *req)
{
	const struct nlattr *attr;
	unsigned int i;
	int err, rem;

	seg6ext_request_for_each(attr, SEG6EXT_A_ENCAP_RESPONDER, req, rem) {
		struct in6_addr *addr = &route->responders[route->nr_responders];

		err = mt_route_parse_addr(addr, attr, req->extack);
		if (err)
			return err;
		for (i = 0; i < route->nr_responders; i++)
			if (ipv6_addr_equal(addr, &route->responders[i]))
				return seg6ext_refuse(req->extack, attr, EINVAL,
						      "A responder is listed twice");
		route->nr_responders++;
	}
	return 0;
}

static int mt_route_parse_options(struct mt_route *route, const struct seg6ext_request *req)
{
	const struct nlattr *window = req->tb[SEG6EXT_A_ENCAP_CNP_WINDOW];
	const struct nlattr *key = req->tb[SEG6EXT_A_ENCAP_HMAC_KEY];
	int err;

	route->repair_size = seg6ext_get_u32(req->tb[SEG6EXT_A_ENCAP_REPAIR],
					     MT_DEFAULT_REPAIR_SIZE);
	route->cnp_window_us = seg6ext_get_u32(window, MT_CNP_WINDOW_DEFAULT_US);
	route->cnp_adaptive = req->tb[SEG6EXT_A_ENCAP_CNP_ADAPTIVE];

	route->hmac_required = req->tb[SEG6EXT_A_ENCAP_HMAC_REQUIRE];
	route->hmac_key = seg6ext_get_u32(key, 0);
	if (!IS_ENABLED(CONFIG_IPV6_SEG6_HMAC) && (key || route->hmac_required))
		return seg6ext_refuse(req->extack, key, EOPNOTSUPP,
				      "The kernel was built without CONFIG_IPV6_SEG6_HMAC");

	err = mt_route_parse_addr(&route->node, req->tb[SEG6EXT_A_ENCAP_NODE], req->extack);
	if (err)
		return err;
	err = mt_route_parse_addr(&route->upstream, req->tb[SEG6EXT_A_ENCAP_UPSTREAM], req->extack);
	if (err)
		return err;
	return seg6ext_parse_prefixes(&route->allow_receivers, SEG6EXT_A_ENCAP_ALLOW_RECEIVER,
				      nla_data(req->encap), nla_len(req->encap), req->extack);
}

int mt_route_parse(struct seg6ext_route *route, const struct seg6ext_request *req,
		   mt_resend_fn *resend)
{
	unsigned int nr_branches, nr_responders;
	struct mt_route *priv;
	int err;

	nr_branches = seg6ext_count_attrs(SEG6EXT_A_ENCAP_BRANCH, nla_data(req->encap),
					  nla_len(req->encap));
	nr_responders = seg6ext_count_attrs(SEG6EXT_A_ENCAP_RESPONDER, nla_data(req->encap),
					    nla_len(req->encap));
	if (nr_branches > SEG6EXT_MAX_BRANCHES)
		return seg6ext_refuse(req->extack, NULL, E2BIG, "A route has at most "
				      __stringify(SEG6EXT_MAX_BRANCHES) " branches");
	if (nr_responders > SEG6EXT_MAX_RESPONDERS)
		return seg6ext_refuse(req->extack, NULL, E2BIG, "A route has at most "
				      __stringify(SEG6EXT_MAX_RESPONDERS) " responders");

	priv = seg6ext_route_alloc(route, struct_size(priv, branches, nr_branches) +
				   (nr_responders ?: nr_branches) * sizeof(*priv->responders),
				   req->extack);
	if (IS_ERR(priv))
		return PTR_ERR(priv);

	route->priv = priv;
	priv->resend = resend;
	INIT_LIST_HEAD(&priv->groups);
	priv->responders = (struct in6_addr *)(priv->branches + nr_branches);

	err = mt_route_parse_options(priv, req);
	if (err)
		return err;
	err = mt_route_parse_branches(priv, req);
	if (err)
		return err;
	err = mt_route_parse_responders(priv, req);
	if (err)
		return err;
	return seg6ext_route_use_hook(route, &mt_net(route->sn)->hook);
}

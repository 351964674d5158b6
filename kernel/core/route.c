// SPDX-License-Identifier: GPL-2.0
/*
 * Our routes, as the FIB sees them. A module can add neither a seg6local action
 * nor an encapsulation type, so it borrows a type that nothing else uses.
 */
#include <linux/module.h>
#include <linux/rtnetlink.h>
#include <net/addrconf.h>
#include <net/ip6_fib.h>
#include <net/ip_fib.h>

#include "datapath/input.h"
#include "mrh/main.h"
#include "mt/main.h"
#include "pfc/main.h"
#include "rgb/main.h"
#include "quota.h"
#include "route.h"

unsigned int seg6ext_encap_type __read_mostly = LWTUNNEL_ENCAP_ILA;
module_param_named(encap_type, seg6ext_encap_type, uint, 0444);
MODULE_PARM_DESC(encap_type, "Vacant lwtunnel encapsulation type to use (default 3, ILA's)");

static const struct seg6ext_behavior_ops *const behaviors[] = {
	[SEG6EXT_BEHAVIOR_END_MT]		= &mt_edge_ops,
	[SEG6EXT_BEHAVIOR_END_REPLICATE]	= &mt_replicate_ops,
	[SEG6EXT_BEHAVIOR_MT]			= &mt_head_ops,
	[SEG6EXT_BEHAVIOR_END_RGB]		= &rgb_endpoint_ops,
	[SEG6EXT_BEHAVIOR_RGB]			= &rgb_ingress_ops,
	[SEG6EXT_BEHAVIOR_MRH]			= &mrh_ingress_ops,
	[SEG6EXT_BEHAVIOR_END_X_PFC]		= &pfc_sid_ops,
};

static const struct nla_policy encap_policy[SEG6EXT_A_ENCAP_MAX + 1] = {
	[SEG6EXT_A_ENCAP_BEHAVIOR]		= { .type = NLA_U32 },
	[SEG6EXT_A_ENCAP_ALLOW]			= SEG6EXT_POLICY_PREFIX,
	[SEG6EXT_A_ENCAP_TABLE]			= NLA_POLICY_MIN(NLA_U32, 1),
	[SEG6EXT_A_ENCAP_COUNT]			= { .type = NLA_FLAG },
	[SEG6EXT_A_ENCAP_COUNTERS]		= { .type = NLA_NESTED },
	[SEG6EXT_A_ENCAP_NODE]			= SEG6EXT_POLICY_IN6,
	[SEG6EXT_A_ENCAP_UPSTREAM]		= SEG6EXT_POLICY_IN6,
	[SEG6EXT_A_ENCAP_ALLOW_RECEIVER]	= SEG6EXT_POLICY_PREFIX,
	[SEG6EXT_A_ENCAP_HMAC_REQUIRE]		= { .type = NLA_FLAG },
	[SEG6EXT_A_ENCAP_HMAC_KEY]		= NLA_POLICY_MIN(NLA_U32, 1),
	[SEG6EXT_A_ENCAP_CNP_WINDOW]		= { .type = NLA_U32 },
	[SEG6EXT_A_ENCAP_CNP_ADAPTIVE]		= { .type = NLA_FLAG },
	[SEG6EXT_A_ENCAP_BRANCH]		= SEG6EXT_POLICY_IN6,
	[SEG6EXT_A_ENCAP_RESPONDER]		= SEG6EXT_POLICY_IN6,
	[SEG6EXT_A_ENCAP_DELIVER]		= NLA_POLICY_MIN(NLA_U32, 1),
	[SEG6EXT_A_ENCAP_BFR_IDS]		= { .type = NLA_BINARY },
	[SEG6EXT_A_ENCAP_SUBDOMAIN]		= { .type = NLA_U32 },
	[SEG6EXT_A_ENCAP_INLINE]		= { .type = NLA_FLAG },
	[SEG6EXT_A_ENCAP_TTL]			= { .type = NLA_U32 },
	[SEG6EXT_A_ENCAP_TREE]			= { .type = NLA_BINARY },
	[SEG6EXT_A_ENCAP_MAX_HEADER]		= { .type = NLA_U32 },
	[SEG6EXT_A_ENCAP_NARROW]		= { .type = NLA_FLAG },
	[SEG6EXT_A_ENCAP_PACKETS]		= { .type = NLA_U32 },
	[SEG6EXT_A_ENCAP_HEADER_SIZES]		= { .type = NLA_BINARY },
	[SEG6EXT_A_ENCAP_NH6]			= SEG6EXT_POLICY_IN6,
	[SEG6EXT_A_ENCAP_OIF]			= { .type = NLA_U32 },
	[SEG6EXT_A_ENCAP_FLAVORS]		= { .type = NLA_U32 },
	[SEG6EXT_A_ENCAP_TENANT]		= { .type = NLA_U32 },
};

#define COMMON_ATTRS	(SEG6EXT_ATTR(BEHAVIOR) | SEG6EXT_ATTR(COUNT))
#define REPEATING_ATTRS	(SEG6EXT_ATTR(ALLOW) | SEG6EXT_ATTR(ALLOW_RECEIVER) | \
			 SEG6EXT_ATTR(BRANCH) | SEG6EXT_ATTR(RESPONDER))
/* `ip route restore` and `ip route flush` send a dump back as it came. */
#define DUMP_ONLY_ATTRS	(SEG6EXT_ATTR(COUNTERS) | SEG6EXT_ATTR(PACKETS) | \
			 SEG6EXT_ATTR(HEADER_SIZES))

int seg6ext_parse_prefixes(struct seg6ext_prefixes *list, int type, const struct nlattr *head,
			   int len, struct netlink_ext_ack *extack)
{
	const struct nlattr *attr;
	int err, rem;

	seg6ext_for_each_attr(attr, type, head, len, rem) {
		if (list->nr == SEG6EXT_MAX_PREFIXES)
			return seg6ext_refuse(extack, attr, E2BIG, "A list holds at most "
					      __stringify(SEG6EXT_MAX_PREFIXES) " prefixes");
		err = seg6ext_get_prefix(&list->prefix[list->nr++], attr, extack);
		if (err)
			return err;
	}
	return 0;
}

struct seg6ext_route_memory {
	struct hlist_node node;
	u64 data[];
};

static int seg6ext_route_charge(struct seg6ext_route *route, size_t bytes,
				struct netlink_ext_ack *extack)
{
	if (!seg6ext_charge(route->sn, bytes))
		return seg6ext_refuse_quota(extack);

	route->bytes += bytes;
	return 0;
}

/* Zeroed memory that is freed with @route, or an ERR_PTR(). */
void *seg6ext_route_alloc(struct seg6ext_route *route, size_t size, struct netlink_ext_ack *extack)
{
	struct seg6ext_route_memory *memory;
	int err;

	size += sizeof(*memory);
	err = seg6ext_route_charge(route, kmalloc_size_roundup(size), extack);
	if (err)
		return ERR_PTR(err);

	memory = kzalloc(size, GFP_KERNEL_ACCOUNT);
	if (!memory)
		return ERR_PTR(-ENOMEM);

	hlist_add_head(&memory->node, &route->memory);
	return memory->data;
}

/* Keeps @hook registered for as long as @route exists. */
int seg6ext_route_use_hook(struct seg6ext_route *route, struct seg6ext_hook *hook)
{
	int err;

	if (WARN_ON(route->nr_hooks == ARRAY_SIZE(route->hooks)))
		return -EINVAL;

	err = seg6ext_hook_get(route->sn, hook);
	if (!err)
		route->hooks[route->nr_hooks++] = hook;
	return err;
}

/* Makes the device of a route on a multicast address receive that group. */
int seg6ext_route_join(struct seg6ext_route *route, const struct seg6ext_request *req)
{
	struct net_device *dev;
	int err;

	if (!req->group)
		return 0;
	if (!req->host)
		return seg6ext_refuse(req->extack, NULL, EINVAL,
				      "A multicast SID must be a single group, not a prefix");

	dev = dev_get_by_index(route->sn->net, req->ifindex);
	if (!dev)
		return seg6ext_refuse(req->extack, NULL, ENODEV,
				      "A multicast SID needs the device on which the group arrives");

	err = ipv6_dev_mc_inc(dev, req->group);
	dev_put(dev);
	if (err) {
		NL_SET_ERR_MSG(req->extack, "The device cannot join the multicast group");
		return err;
	}
	route->joined_ifindex = req->ifindex;
	route->joined_group = *req->group;
	return 0;
}

static void seg6ext_route_leave(struct seg6ext_route *route)
{
	struct net_device *dev;
	struct net *net;

	if (!route->joined_ifindex)
		return;

	net = seg6ext_net_get_live(route->sn);
	if (!net)
		return;

	rtnl_lock();
	dev = __dev_get_by_index(net, route->joined_ifindex);
	if (dev)
		ipv6_dev_mc_dec(dev, &route->joined_group);
	rtnl_unlock();
	put_net(net);
}

static void seg6ext_route_release(struct work_struct *work)
{
	struct seg6ext_route *route = container_of(work, struct seg6ext_route, release);
	struct seg6ext_route_memory *memory;
	struct hlist_node *next;

	if (route->ops && route->ops->destroy)
		route->ops->destroy(route);
	while (route->nr_hooks)
		seg6ext_hook_put(route->sn, route->hooks[--route->nr_hooks]);
	seg6ext_route_leave(route);
	hlist_for_each_entry_safe(memory, next, &route->memory, node)
		kfree(memory);
	seg6ext_uncharge(route->sn, route->bytes);
	seg6ext_net_put(route->sn);
	free_percpu(route->counters);
	kfree(route);
}

static int seg6ext_request_parse(struct seg6ext_request *req,
				 const struct seg6ext_behavior_ops **ops)
{
	const struct nlattr *attr;
	u32 behavior;
	int err, rem;

	if (!nla_find_nested(req->encap, SEG6EXT_A_ENCAP_BEHAVIOR))
		return seg6ext_refuse(req->extack, req->encap, EOPNOTSUPP,
				      "seg6ext has borrowed this encapsulation type; load it with another encap_type to free it");

	/* Not nla_parse_nested(): a restored dump lacks NLA_F_NESTED. */
	err = nla_parse(req->tb, SEG6EXT_A_ENCAP_MAX, nla_data(req->encap), nla_len(req->encap),
			encap_policy, req->extack);
	if (err)
		return err;

	attr = req->tb[SEG6EXT_A_ENCAP_BEHAVIOR];
	behavior = nla_get_u32(attr);
	if (behavior >= ARRAY_SIZE(behaviors) || !behaviors[behavior])
		return seg6ext_refuse(req->extack, attr, EOPNOTSUPP,
				      "This version of seg6ext does not know the behaviour");
	*ops = behaviors[behavior];

	nla_for_each_nested(attr, req->encap, rem) {
		u64 bit = BIT_ULL(nla_type(attr) - SEG6EXT_A_ENCAP_BEHAVIOR);

		if (!(bit & ((*ops)->attrs | COMMON_ATTRS | DUMP_ONLY_ATTRS)))
			return seg6ext_refuse(req->extack, attr, EINVAL,
					      "The behaviour does not take this option");
		if (!(bit & REPEATING_ATTRS) && attr != req->tb[nla_type(attr)])
			return seg6ext_refuse(req->extack, attr, EINVAL,
					      "The option is given twice");
	}
	return 0;
}

static void seg6ext_request_locate6(struct seg6ext_request *req, const struct fib6_config *cfg)
{
	static const struct in6_addr multicast = { .s6_addr = { 0xff } };

	req->table = cfg->fc_table;
	req->ifindex = cfg->fc_ifindex;
	req->host = cfg->fc_dst_len == 128;
	req->unicast = !ipv6_prefix_equal(&cfg->fc_dst, &multicast, min(cfg->fc_dst_len, 8));
	if (!req->unicast && cfg->fc_dst_len >= 8)
		req->group = &cfg->fc_dst;
}

static void seg6ext_request_locate4(struct seg6ext_request *req, const struct fib_config *cfg)
{
	req->table = cfg->fc_table;
	req->ifindex = cfg->fc_oif;
	req->unicast = cfg->fc_dst_len >= 4 && !ipv4_is_multicast(cfg->fc_dst);
}

static int seg6ext_request_locate(struct seg6ext_request *req,
				  const struct seg6ext_behavior_ops *ops, const void *cfg)
{
	if (req->family == AF_INET6)
		seg6ext_request_locate6(req, cfg);
	else if (req->family == AF_INET && ops->output)
		seg6ext_request_locate4(req, cfg);
	else
		return seg6ext_refuse(req->extack, NULL, EAFNOSUPPORT,
				      "The behaviour needs an IPv6 route");

	if (req->ifindex == LOOPBACK_IFINDEX)
		return seg6ext_refuse(req->extack, NULL, EINVAL,
				      "A route on lo rejects every packet; use another device, a dummy will do");
	return 0;
}

static void seg6ext_route_keep_attrs(struct seg6ext_route *route,
				     const struct seg6ext_request *req)
{
	const struct nlattr *attr;
	int type, rem;

	for (type = SEG6EXT_A_ENCAP_BEHAVIOR; type <= SEG6EXT_A_ENCAP_MAX; type++) {
		if (BIT_ULL(type - SEG6EXT_A_ENCAP_BEHAVIOR) & DUMP_ONLY_ATTRS)
			continue;
		seg6ext_request_for_each(attr, type, req, rem) {
			memcpy(route->attrs + route->attrs_len, attr, attr->nla_len);
			route->attrs_len += NLA_ALIGN(attr->nla_len);
		}
	}
}

static int seg6ext_route_parse_common(struct seg6ext_route *route,
				      const struct seg6ext_request *req)
{
	const struct nlattr *deliver = req->tb[SEG6EXT_A_ENCAP_DELIVER];
	int err;

	route->table = seg6ext_get_u32(req->tb[SEG6EXT_A_ENCAP_TABLE], 0);

	err = seg6ext_get_ifindex(route->sn->net, deliver, &route->deliver, req->extack);
	if (err)
		return err;

	if (req->family == AF_INET) {
		err = seg6ext_route_use_hook(route, &route->sn->ipv4_hook);
		if (err)
			return err;
	}

	if (req->tb[SEG6EXT_A_ENCAP_COUNT]) {
		err = seg6ext_route_charge(route, seg6ext_counters_bytes(), req->extack);
		if (err)
			return err;
		route->counters = seg6ext_counters_alloc();
		if (!route->counters)
			return -ENOMEM;
	}

	return seg6ext_parse_prefixes(&route->allow, SEG6EXT_A_ENCAP_ALLOW, nla_data(req->encap),
				      nla_len(req->encap), req->extack);
}

static int seg6ext_build_state(struct net *net, struct nlattr *encap, unsigned int family,
			       const void *cfg, struct lwtunnel_state **state,
			       struct netlink_ext_ack *extack)
{
	struct seg6ext_request req = { .encap = encap, .extack = extack, .family = family };
	const struct seg6ext_behavior_ops *ops;
	struct seg6ext_route *route;
	struct lwtunnel_state *lwt;
	size_t size;
	int err;

	err = seg6ext_request_parse(&req, &ops);
	if (err)
		return err;
	err = seg6ext_request_locate(&req, ops, cfg);
	if (err)
		return err;

	size = struct_size(route, attrs, NLA_ALIGN(nla_len(encap)));
	route = kzalloc(size, GFP_KERNEL_ACCOUNT);
	if (!route)
		return -ENOMEM;

	route->sn = seg6ext_net_hold(seg6ext_net(net));
	INIT_WORK(&route->release, seg6ext_route_release);
	seg6ext_route_keep_attrs(route, &req);

	err = seg6ext_route_charge(route, kmalloc_size_roundup(size), extack);
	if (err)
		goto err_release;
	err = seg6ext_route_parse_common(route, &req);
	if (err)
		goto err_release;
	err = ops->parse(route, &req);
	if (err)
		goto err_release;
	route->ops = ops;

	lwt = lwtunnel_state_alloc(sizeof(route));
	if (!lwt) {
		err = -ENOMEM;
		goto err_release;
	}
	lwt->type = seg6ext_encap_type;
	lwt->flags = ops->output ? LWTUNNEL_STATE_XMIT_REDIRECT :
				   LWTUNNEL_STATE_INPUT_REDIRECT | LWTUNNEL_STATE_OUTPUT_REDIRECT;
	lwt->headroom = route->headroom;
	*(struct seg6ext_route **)lwt->data = route;
	*state = lwt;
	return 0;

err_release:
	queue_work(seg6ext_wq, &route->release);
	return err;
}

static void seg6ext_destroy_state(struct lwtunnel_state *lwt)
{
	queue_work(seg6ext_wq, &seg6ext_lwt_route(lwt)->release);
}

static int seg6ext_fill_encap(struct sk_buff *skb, struct lwtunnel_state *lwt)
{
	const struct seg6ext_route *route = seg6ext_lwt_route(lwt);

	if (nla_append(skb, route->attrs_len, route->attrs) ||
	    (route->ops->fill && route->ops->fill(skb, route)))
		return -EMSGSIZE;
	return seg6ext_counters_fill(skb, SEG6EXT_A_ENCAP_COUNTERS, route->counters);
}

static int seg6ext_get_encap_size(struct lwtunnel_state *lwt)
{
	return seg6ext_lwt_route(lwt)->attrs_len + SEG6EXT_FILL_SIZE + seg6ext_counters_size();
}

static int seg6ext_cmp_encap(struct lwtunnel_state *lwt_a, struct lwtunnel_state *lwt_b)
{
	const struct seg6ext_route *a = seg6ext_lwt_route(lwt_a), *b = seg6ext_lwt_route(lwt_b);

	return a->attrs_len != b->attrs_len || memcmp(a->attrs, b->attrs, a->attrs_len);
}

static const struct lwtunnel_encap_ops seg6ext_encap_ops = {
	.build_state	= seg6ext_build_state,
	.destroy_state	= seg6ext_destroy_state,
	.fill_encap	= seg6ext_fill_encap,
	.get_encap_size	= seg6ext_get_encap_size,
	.cmp_encap	= seg6ext_cmp_encap,
	.input		= seg6ext_lwt_input,
	.output		= seg6ext_lwt_output,
	.xmit		= seg6ext_lwt_xmit,
	.owner		= THIS_MODULE,
};

/* The kernel reads the state of these types itself, whoever made it. */
static bool __init seg6ext_encap_type_is_special(void)
{
	return seg6ext_encap_type == LWTUNNEL_ENCAP_IP ||
	       seg6ext_encap_type == LWTUNNEL_ENCAP_IP6 ||
	       seg6ext_encap_type == LWTUNNEL_ENCAP_XFRM;
}

int __init seg6ext_route_init(void)
{
	if (seg6ext_encap_type == LWTUNNEL_ENCAP_NONE || seg6ext_encap_type > LWTUNNEL_ENCAP_MAX ||
	    seg6ext_encap_type_is_special()) {
		pr_err("encap_type %u cannot be borrowed\n", seg6ext_encap_type);
		return -EINVAL;
	}

	if (lwtunnel_encap_add_ops(&seg6ext_encap_ops, seg6ext_encap_type)) {
		pr_err("encapsulation type %u is taken%s; free it, or choose a vacant one with encap_type=\n",
		       seg6ext_encap_type,
		       seg6ext_encap_type == LWTUNNEL_ENCAP_ILA ? " (by the ila module?)" : "");
		return -EBUSY;
	}
	return 0;
}

void seg6ext_route_exit(void)
{
	lwtunnel_encap_del_ops(&seg6ext_encap_ops, seg6ext_encap_type);
	/* The last routes leave their groups while their namespaces still answer. */
	flush_workqueue(seg6ext_wq);
}

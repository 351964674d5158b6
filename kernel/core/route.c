// SPDX-License-Identifier: GPL-2.0
/* The state behind one of our routes: its memory, and what it holds. */
#include <linux/ila.h>
#include <linux/module.h>

#include "quota.h"
#include "route.h"

unsigned int seg6ext_encap_type __read_mostly = LWTUNNEL_ENCAP_ILA;
module_param_named(encap_type, seg6ext_encap_type, uint, 0444);
MODULE_PARM_DESC(encap_type, "Vacant lwtunnel encapsulation type to use (default 3, ILA's)");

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

static void seg6ext_route_release(struct work_struct *work)
{
	struct seg6ext_route *route = container_of(work, struct seg6ext_route, release);
	struct seg6ext_route_memory *memory;
	struct hlist_node *next;

	seg6ext_device_ref_unwatch(route->sn, &route->device);
	if (route->ops && route->ops->destroy)
		route->ops->destroy(route);
	while (route->nr_hooks)
		seg6ext_hook_put(route->sn, route->hooks[--route->nr_hooks]);
	seg6ext_leave(route->sn, &route->join);
	hlist_for_each_entry_safe(memory, next, &route->memory, node)
		kfree(memory);
	seg6ext_uncharge(route->sn, route->bytes);
	seg6ext_net_put(route->sn);
	free_percpu(route->counters);
	kfree(route);
}

/* Any context. No packet uses the route any more. */
void seg6ext_route_free(struct seg6ext_route *route)
{
	queue_work(seg6ext_wq, &route->release);
}

static void seg6ext_route_keep_attrs(struct seg6ext_route *route,
				     const struct seg6ext_request *req)
{
	const struct nlattr *attr;
	int type, rem;

	for (type = SEG6EXT_A_ENCAP_BEHAVIOR; type <= SEG6EXT_A_ENCAP_MAX; type++) {
		if (!req->tb[type] || seg6ext_route_attr(type)->dump_only)
			continue;
		seg6ext_request_for_each(attr, type, req, rem) {
			void *kept = memcpy(route->attrs + route->attrs_len, attr, attr->nla_len);

			if (attr == req->device)
				route->device_attr = nla_data(kept);
			route->attrs_len += NLA_ALIGN(attr->nla_len);
		}
	}
}

static void seg6ext_route_device_changed(struct seg6ext_device_ref *ref)
{
	struct seg6ext_route *route = container_of(ref, struct seg6ext_route, device);

	if (ref->ifindex != SEG6EXT_DEVICE_MISSING)
		WRITE_ONCE(*route->device_attr, ref->ifindex);
	if (route->ops->device_changed)
		route->ops->device_changed(route);
}

static int seg6ext_route_parse_device(struct seg6ext_route *route,
				      const struct seg6ext_request *req)
{
	const struct nlattr *name = req->tb[SEG6EXT_A_ENCAP_MISSING_DEVICE];

	if (!req->device)
		return 0;
	if (!name)
		return seg6ext_device_ref_parse(route->sn->net, &route->device, req->device,
						req->extack);

	/* This is the dump of a broken route, whose index may be another device's by now. */
	nla_strscpy(route->device.name, name, sizeof(route->device.name));
	route->device.ifindex = SEG6EXT_DEVICE_MISSING;
	return 0;
}

static int seg6ext_route_parse(struct seg6ext_route *route, const struct seg6ext_request *req)
{
	int err;

	route->dst = req->dst;
	route->table = seg6ext_get_u32(req->tb[SEG6EXT_A_ENCAP_TABLE], 0);

	err = seg6ext_route_parse_device(route, req);
	if (err)
		return err;

	if (req->tb[SEG6EXT_A_ENCAP_COUNT]) {
		err = seg6ext_route_charge(route, seg6ext_counters_bytes(), req->extack);
		if (err)
			return err;
		route->counters = seg6ext_counters_alloc();
		if (!route->counters)
			return -ENOMEM;
	}

	err = seg6ext_parse_prefixes(&route->allow, SEG6EXT_A_ENCAP_ALLOW, nla_data(req->encap),
				     nla_len(req->encap), req->extack);
	if (err)
		return err;
	return req->ops->parse(route, req);
}

/* Returns the route that a parsed request asks for, or an ERR_PTR(). */
struct seg6ext_route *seg6ext_route_new(struct net *net, const struct seg6ext_request *req)
{
	struct seg6ext_route *route;
	size_t size;
	int err;

	size = struct_size(route, attrs, NLA_ALIGN(nla_len(req->encap)));
	route = kzalloc(size, GFP_KERNEL_ACCOUNT);
	if (!route)
		return ERR_PTR(-ENOMEM);

	route->sn = seg6ext_net_hold(seg6ext_net(net));
	INIT_WORK(&route->release, seg6ext_route_release);
	seg6ext_route_keep_attrs(route, req);

	err = seg6ext_route_charge(route, kmalloc_size_roundup(size), req->extack);
	if (err)
		goto err_free;
	err = seg6ext_route_parse(route, req);
	if (err)
		goto err_free;

	route->ops = req->ops;
	if (req->device)
		seg6ext_device_ref_watch(route->sn, &route->device, seg6ext_route_device_changed);
	return route;

err_free:
	seg6ext_route_free(route);
	return ERR_PTR(err);
}

/* libnl takes our routes for ILA's, and fails the whole dump at one without a locator. */
static int seg6ext_route_fill_ila(struct sk_buff *skb)
{
	static const __be64 locator;

	BUILD_BUG_ON((int)SEG6EXT_A_ENCAP_ILA_LOCATOR != ILA_ATTR_LOCATOR);
	if (seg6ext_encap_type != LWTUNNEL_ENCAP_ILA)
		return 0;
	return nla_put(skb, SEG6EXT_A_ENCAP_ILA_LOCATOR, sizeof(locator), &locator);
}

int seg6ext_route_fill(struct sk_buff *skb, const struct seg6ext_route *route)
{
	if (seg6ext_route_fill_ila(skb) || nla_append(skb, route->attrs_len, route->attrs) ||
	    seg6ext_device_ref_fill_missing(skb, SEG6EXT_A_ENCAP_MISSING_DEVICE, &route->device) ||
	    (route->ops->fill && route->ops->fill(skb, route)))
		return -EMSGSIZE;
	return seg6ext_counters_fill(skb, SEG6EXT_A_ENCAP_COUNTERS, route->counters);
}

int seg6ext_route_fill_size(const struct seg6ext_route *route)
{
	return nla_total_size(sizeof(__be64)) + route->attrs_len + nla_total_size(IFNAMSIZ) +
	       SEG6EXT_FILL_SIZE + seg6ext_counters_size();
}

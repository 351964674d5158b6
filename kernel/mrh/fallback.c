// SPDX-License-Identifier: GPL-2.0
/*
 * While a tree is broken, its traffic can take the group's route in another table. Whether
 * it is broken is for a program to find out, with probes, and to say over netlink.
 */
#include "core/family.h"
#include "datapath/overlay.h"
#include "state.h"

/* Under RCU: the other route for @group, or NULL. */
static struct seg6ext_route *mrh_find_fallback(const struct seg6ext_route *route,
					       const struct in6_addr *group)
{
	const struct mrh_ingress *ingress = route->priv;
	struct seg6ext_route *other;

	other = seg6ext_find_ingress(route->sn->net, ingress->fallback, 0, group);
	return other != route ? other : NULL;
}

/* Consumes @skb, unless the other route has gone. What is left of the tree then serves. */
bool mrh_fall_back(const struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	struct in6_addr source, group;
	struct seg6ext_route *other;

	seg6ext_get_addresses(skb, &source, &group);
	other = mrh_find_fallback(ctx->route, &group);
	if (!other)
		return false;

	seg6ext_count(ctx->sn, SEG6EXT_MRH_FALLBACKS);
	seg6ext_hand_over(ctx, other, skb);
	return true;
}

static int mrh_fallback_set(struct genl_info *info, const struct in6_addr *group)
{
	int ifindex = seg6ext_get_u32(info->attrs[SEG6EXT_A_FALLBACK_IFINDEX], 0);
	bool active = info->attrs[SEG6EXT_A_FALLBACK_ACTIVE];
	struct mrh_ingress *ingress;
	struct seg6ext_route *route;

	route = seg6ext_find_ingress(genl_info_net(info), 0, ifindex, group);
	if (!route || route->ops != &mrh_ingress_ops)
		return seg6ext_refuse(info->extack, NULL, ENOENT, "The group has no MRH route");

	ingress = route->priv;
	if (active && !ingress->fallback)
		return seg6ext_refuse(info->extack, NULL, EINVAL, "The route has no fallback");
	if (active && !mrh_find_fallback(route, group))
		return seg6ext_refuse(info->extack, NULL, ENETUNREACH,
				      "The fallback table has no other route for the group");

	WRITE_ONCE(ingress->falling_back, active);
	return 0;
}

int seg6ext_nl_fallback_set_doit(struct sk_buff *skb, struct genl_info *info)
{
	struct in6_addr group;
	int err;

	err = seg6ext_get_group(&group, info->attrs[SEG6EXT_A_FALLBACK_GROUP], info->extack);
	if (err)
		return err;

	rcu_read_lock();
	err = mrh_fallback_set(info, &group);
	rcu_read_unlock();
	return err;
}

// SPDX-License-Identifier: GPL-2.0
/* Routing and sending an IPv4 unicast packet that a behaviour has made. */
#include <linux/inetdevice.h>
#include <net/ip.h>
#include <net/ip_fib.h>
#include <net/route.h>

#include "deliver.h"
#include "forward.h"
#include "ipv4.h"

/* fib_get_table() is not exported. */
static struct fib_table *seg6ext_find_table4(struct net *net, u32 id)
{
	struct fib_table *table;

	hlist_for_each_entry_rcu(table, &net->ipv4.fib_table_hash[id % FIB_TABLE_HASHSZ], tb_hlist)
		if (table->tb_id == id)
			return table;
	return NULL;
}

/* Only the rules can choose a table for ip_route_output_key(), so we make this route ourselves. */
static struct rtable *seg6ext_route_in_table4(struct net *net, u32 id, const struct flowi4 *fl4)
{
	struct fib_table *table = seg6ext_find_table4(net, id);
	const struct fib_nh_common *nexthop;
	struct fib_result result = {};
	struct rtable *rt;

	if (!table || fib_table_lookup(table, fl4, &result, FIB_LOOKUP_NOREF))
		return ERR_PTR(-ENETUNREACH);

	nexthop = FIB_RES_NHC(result);
	rt = rt_dst_alloc(nexthop->nhc_dev, 0, result.type, false);
	if (!rt)
		return ERR_PTR(-ENOMEM);

	rt->rt_uses_gateway = !!nexthop->nhc_gw_family;
	rt->rt_gw_family = nexthop->nhc_gw_family;
	if (rt->rt_gw_family == AF_INET)
		rt->rt_gw4 = nexthop->nhc_gw.ipv4;
	else
		rt->rt_gw6 = nexthop->nhc_gw.ipv6;
	ip_dst_init_metrics(&rt->dst, result.fi->fib_metrics);
	rt->dst.lwtstate = lwtstate_get(nexthop->nhc_lwtstate);
	lwtunnel_set_redirect(&rt->dst);
	return rt;
}

/* Sets @local instead if the destination is an address of this node. */
static enum seg6ext_stat seg6ext_route4(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
					struct net_device **local)
{
	const struct iphdr *hdr = ip_hdr(skb);
	struct net *net = ctx->sn->net;
	struct flowi4 fl4 = {
		.flowi4_flags	= FLOWI_FLAG_ANYSRC,
		.flowi4_mark	= skb->mark,
		.flowi4_proto	= hdr->protocol,
		.daddr		= hdr->daddr,
		.saddr		= hdr->saddr,
	};
	struct rtable *rt;

	rt = ctx->table ? seg6ext_route_in_table4(net, ctx->table, &fl4) :
			  ip_route_output_key(net, &fl4);
	if (IS_ERR(rt))
		return PTR_ERR(rt) == -ENOMEM ? SEG6EXT_DROP_NO_MEMORY : SEG6EXT_DROP_NO_ROUTE;
	if (rt->rt_type == RTN_UNICAST)
		return seg6ext_set_dst4(net, skb, &rt->dst);

	if (rt->rt_type == RTN_LOCAL)
		*local = ctx->table ? rt->dst.dev : __ip_dev_find(net, hdr->daddr, false);
	ip_rt_put(rt);
	return *local ? SEG6EXT_OK : SEG6EXT_DROP_NO_ROUTE;
}

/* As seg6ext_send(), for a packet whose IPv4 header is at skb->data. It is never fragmented. */
void seg6ext_send4(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	struct net_device *local = NULL;
	enum seg6ext_stat reason;
	unsigned int mtu;

	skb->protocol = htons(ETH_P_IP);
	skb_reset_network_header(skb);
	skb_set_transport_header(skb, sizeof(struct iphdr));
	*IPCB(skb) = (struct inet_skb_parm){ .iif = skb->skb_iif };

	reason = seg6ext_route4(ctx, skb, &local);
	if (reason)
		goto drop;
	if (local) {
		seg6ext_receive(ctx, skb, local, false);
		return;
	}

	ctx->out = READ_ONCE(skb_dst(skb)->dev);
	mtu = dst_mtu(skb_dst(skb));
	if (skb->len <= mtu) {
		seg6ext_output(ctx, skb, NFPROTO_IPV4);
		return;
	}
	seg6ext_note_too_big(ctx, skb->len, mtu);
	reason = SEG6EXT_DROP_TOO_BIG;
drop:
	seg6ext_drop(ctx, skb, reason);
}

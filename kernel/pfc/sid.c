// SPDX-License-Identifier: GPL-2.0
/* End.X.PFC: End.X on the way, and at the end of a tunnel the way to pause its device. */
#include <linux/icmpv6.h>
#include <net/addrconf.h>
#include <net/ip.h>
#include <net/ip_tunnels.h>

#include "datapath/bare.h"
#include "datapath/deliver.h"
#include "qdisc.h"

/* RFC 8754: "SR Upper-layer Header Error" */
#define ICMPV6_SR_UPPER_LAYER	4

struct pfc_sid {
	struct seg6ext_nexthop nexthop;
	u32 flavors;
	u32 tenant;
};

static struct ipv6_sr_hdr *pfc_srh_at(const struct sk_buff *skb, unsigned int offset)
{
	return (struct ipv6_sr_hdr *)(skb->data + offset);
}

/* The headers up to its end are linear and writable. */
static void pfc_sid_pop_srh(struct sk_buff *skb, unsigned int offset)
{
	unsigned int pos, len = ipv6_optlen(pfc_srh_at(skb, offset));
	u8 *nexthdr = &ipv6_hdr(skb)->nexthdr;

	for (pos = sizeof(struct ipv6hdr); pos < offset; pos += ipv6_optlen(pfc_srh_at(skb, pos)))
		nexthdr = skb->data + pos;
	*nexthdr = pfc_srh_at(skb, offset)->nexthdr;

	memmove(skb->data + len, skb->data, offset);
	__skb_pull(skb, len);
	skb_reset_network_header(skb);
	/* A GSO packet above 64 KiB has 0 there. */
	if (ipv6_hdr(skb)->payload_len)
		be16_add_cpu(&ipv6_hdr(skb)->payload_len, -len);
}

static void pfc_sid_prepare_output(const struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	const struct pfc_sid *sid = ctx->route->priv;

	skb_dst_drop(skb);
	skb_clear_tstamp(skb);
	/* Only our qdisc would clear the mark again. */
	if (pfc_qdisc_first(pfc_net(ctx->sn), seg6ext_route_device(ctx->route)))
		skb->tc_index = PFC_TC_INDEX_FROM_SID | sid->tenant;
}

static enum seg6ext_stat pfc_sid_send(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	struct pfc_sid *sid = ctx->route->priv;
	enum seg6ext_stat reason;

	ipv6_hdr(skb)->hop_limit--;
	skb_set_transport_header(skb, sizeof(struct ipv6hdr));
	pfc_sid_prepare_output(ctx, skb);

	reason = seg6ext_route_via(ctx, skb, &sid->nexthop);
	if (!reason)
		reason = seg6ext_transmit(ctx, skb);
	if (reason == SEG6EXT_DROP_TOO_BIG)
		seg6ext_report_too_big(ctx, skb);
	return reason;
}

/* As for stock SIDs, net.ipv6.conf.*.seg6_require_hmac decides. */
static enum seg6ext_stat pfc_sid_check_hmac(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
					    struct ipv6_sr_hdr *srh)
{
#ifdef CONFIG_IPV6_SEG6_HMAC
	const struct inet6_dev *idev = __in6_dev_get(skb->dev);
	int policy = idev ? READ_ONCE(idev->cnf.seg6_require_hmac) : 0;

	if (policy > 0 || (!policy && sr_has_hmac(srh)))
		return seg6ext_srh_verify(ctx->sn->net, srh, &ipv6_hdr(skb)->saddr);
#endif
	return SEG6EXT_OK;
}

static enum seg6ext_stat pfc_sid_forward(struct seg6ext_ctx *ctx, struct sk_buff *skb,
					 unsigned int offset)
{
	const struct pfc_sid *sid = ctx->route->priv;
	struct ipv6_sr_hdr *srh = pfc_srh_at(skb, offset);
	enum seg6ext_stat reason;

	reason = seg6ext_check_hop_limit(skb);
	if (reason)
		return reason;
	if (!seg6ext_srh_is_valid(srh)) {
		icmpv6_send(skb, ICMPV6_PARAMPROB, ICMPV6_HDR_FIELD,
			    offset + offsetof(struct ipv6_sr_hdr, segments_left));
		return SEG6EXT_DROP_BAD_SRH;
	}
	reason = pfc_sid_check_hmac(ctx, skb, srh);
	if (reason)
		return reason;

	ipv6_hdr(skb)->daddr = srh->segments[--srh->segments_left];
	if (!srh->segments_left && sid->flavors & SEG6EXT_FLAVOR_PSP)
		pfc_sid_pop_srh(skb, offset);
	return pfc_sid_send(ctx, skb);
}

/* The adjacency is an IPv6 neighbour, whatever the packet. */
static enum seg6ext_stat pfc_sid_send_ipv4(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	struct pfc_sid *sid = ctx->route->priv;
	int ifindex = seg6ext_route_device(ctx->route);

	if (ip_hdr(skb)->version != 4)
		return SEG6EXT_DROP_BAD_PAYLOAD;
	if (ip_hdr(skb)->ttl <= 1)
		return SEG6EXT_DROP_HOP_LIMIT;

	ip_decrease_ttl(ip_hdr(skb));
	pfc_sid_prepare_output(ctx, skb);
	return seg6ext_send_bare(ctx, skb, dev_get_by_index_rcu(ctx->sn->net, ifindex),
				 &sid->nexthop.addr);
}

static enum seg6ext_stat pfc_sid_decapsulate(struct seg6ext_ctx *ctx, struct sk_buff *skb,
					     const struct seg6ext_headers *headers)
{
	enum seg6ext_stat reason = seg6ext_decapsulate(skb, headers->payload, headers->nexthdr);

	if (reason)
		return reason;
	if (iptunnel_pull_offloads(skb))
		return SEG6EXT_DROP_NO_MEMORY;

	nf_reset_ct(skb);
	seg6ext_set_untracked(skb);
	skb_clear_hash(skb);
	if (headers->nexthdr == IPPROTO_IPIP)
		return pfc_sid_send_ipv4(ctx, skb);
	if (ipv6_hdr(skb)->version != 6)
		return SEG6EXT_DROP_BAD_PAYLOAD;
	reason = seg6ext_check_hop_limit(skb);
	if (reason)
		return reason;
	return pfc_sid_send(ctx, skb);
}

static enum seg6ext_stat pfc_sid_pause(struct seg6ext_ctx *ctx, struct sk_buff *skb,
				       unsigned int offset)
{
	const struct pfc_sid *sid = ctx->route->priv;
	enum seg6ext_stat reason;
	struct pfc_pause pause;

	if (!seg6ext_prefixes_allow(&ctx->route->allow, &ipv6_hdr(skb)->saddr))
		return SEG6EXT_DROP_SOURCE_DENIED;
	if (!pfc_pause_parse(&pause, skb, offset))
		return SEG6EXT_DROP_PFC_BAD_FRAME;
	reason = pfc_pause_device(pfc_net(ctx->sn), &pause, seg6ext_route_device(ctx->route),
				  sid->tenant);
	if (reason)
		return reason;

	seg6ext_count(ctx->sn, SEG6EXT_PFC_PAUSES_IN);
	consume_skb(skb);
	return SEG6EXT_OK;
}

static enum seg6ext_stat pfc_sid_upper_layer(struct seg6ext_ctx *ctx, struct sk_buff *skb,
					     const struct seg6ext_headers *headers)
{
	const struct pfc_sid *sid = ctx->route->priv;

	if (headers->nexthdr == IPPROTO_ETHERNET)
		return pfc_sid_pause(ctx, skb, headers->payload);
	if (headers->nexthdr == IPPROTO_ICMPV6)
		return seg6ext_deliver_upper(ctx, skb, headers);
	if (seg6ext_is_ip(headers->nexthdr) && sid->flavors & SEG6EXT_FLAVOR_USD)
		return pfc_sid_decapsulate(ctx, skb, headers);

	if (headers->nexthdr != NEXTHDR_NONE)
		icmpv6_send(skb, ICMPV6_PARAMPROB, ICMPV6_SR_UPPER_LAYER, headers->payload);
	return SEG6EXT_DROP_PFC_UPPER_LAYER;
}

static enum seg6ext_stat pfc_sid_input(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	const struct pfc_sid *sid = ctx->route->priv;
	struct seg6ext_headers headers;
	enum seg6ext_stat reason;
	unsigned int offset;

	reason = seg6ext_headers_parse(skb, &headers);
	if (reason)
		return reason;
	if (skb_cow(skb, 0))
		return SEG6EXT_DROP_NO_MEMORY;
	skb_forward_csum(skb);

	/* Behind an SRH that is used up, another may have segments left. */
	for (offset = headers.srh; offset;) {
		const struct ipv6_sr_hdr *srh = pfc_srh_at(skb, offset);
		unsigned int len = ipv6_optlen(srh);

		if (likely(srh->segments_left))
			return pfc_sid_forward(ctx, skb, offset);
		if (srh->nexthdr != NEXTHDR_ROUTING || offset + len == headers.payload ||
		    pfc_srh_at(skb, offset + len)->type != IPV6_SRCRT_TYPE_4)
			break;

		if (sid->flavors & SEG6EXT_FLAVOR_USP) {
			pfc_sid_pop_srh(skb, offset);
			headers.payload -= len;
		} else {
			offset += len;
		}
	}

	/* Whatever follows, the outer headers go no further, so USP has nothing left to do. */
	return pfc_sid_upper_layer(ctx, skb, &headers);
}

static int pfc_sid_parse(struct seg6ext_route *route, const struct seg6ext_request *req)
{
	const struct nlattr *nh6 = req->tb[SEG6EXT_A_ENCAP_NH6];
	struct pfc_sid *sid;
	int err;

	if (req->group)
		return seg6ext_refuse(req->extack, NULL, EINVAL,
				      "An End.X.PFC SID must be a unicast address");
	if (!nh6 || !req->device)
		return seg6ext_refuse(req->extack, NULL, EINVAL, "End.X.PFC needs nh6 and oif");

	sid = seg6ext_route_alloc(route, sizeof(*sid), req->extack);
	if (IS_ERR(sid))
		return PTR_ERR(sid);
	route->priv = sid;

	sid->nexthop.table = route->table;
	sid->nexthop.ifindex = seg6ext_route_device(route);
	sid->flavors = seg6ext_get_u32(req->tb[SEG6EXT_A_ENCAP_FLAVORS], 0);
	sid->tenant = seg6ext_get_u32(req->tb[SEG6EXT_A_ENCAP_TENANT], 0);
	err = seg6ext_get_neighbor(&sid->nexthop.addr, nh6, req->extack);
	if (err)
		return err;

	rcu_read_lock();
	if (!pfc_qdisc_first(pfc_net(route->sn), sid->nexthop.ifindex))
		seg6ext_warn(req->extack, "oif has no seg6pfc qdisc yet, so pauses have no effect");
	rcu_read_unlock();

	set_bit(sid->tenant, pfc_net(route->sn)->sid_tenants);
	return 0;
}

static void pfc_sid_device_changed(struct seg6ext_route *route)
{
	struct pfc_sid *sid = route->priv;

	seg6ext_nexthop_set_device(&sid->nexthop, seg6ext_route_device(route));
}

static void pfc_sid_destroy(struct seg6ext_route *route)
{
	struct pfc_sid *sid = route->priv;

	seg6ext_dst_cache_destroy(&sid->nexthop.cache);
}

const struct seg6ext_behavior_ops pfc_sid_ops = {
	.behavior	= SEG6EXT_BEHAVIOR_END_X_PFC,
	.attrs		= SEG6EXT_ATTRS(SEG6EXT_SID_ATTRS, SEG6EXT_A_ENCAP_NH6, SEG6EXT_A_ENCAP_OIF,
					SEG6EXT_A_ENCAP_FLAVORS, SEG6EXT_A_ENCAP_TENANT),
	.in_place	= true,
	.checks_allow	= true,
	.parse		= pfc_sid_parse,
	.input		= pfc_sid_input,
	.device_changed	= pfc_sid_device_changed,
	.destroy	= pfc_sid_destroy,
};

// SPDX-License-Identifier: GPL-2.0
/*
 * Multicast enters through a route on an ordinary device, at the point where
 * the device would transmit: the stack has looped it back and fragmented it by
 * then, and stock multicast routing needs no change. It leaves by arriving on
 * another device.
 */
#include <linux/jhash.h>
#include <net/dsfield.h>
#include <net/ip.h>

#include "overlay.h"
#include "state.h"

/* Checks what both kinds of ingress route have in common, and hooks one of IPv4 in. */
int seg6ext_overlay_prepare_route(struct seg6ext_route *route, const struct seg6ext_request *req)
{
	struct seg6ext_hook *ipv4_hook = &seg6ext_datapath_net(route->sn)->ipv4_hook;
	int deliver = seg6ext_route_device(route);

	if (req->unicast)
		return seg6ext_refuse(req->extack, NULL, EINVAL,
				      "The route must be for a multicast group");
	if (deliver && deliver == req->ifindex)
		return seg6ext_refuse(req->extack, NULL, EINVAL,
				      "Deliver on another device than the route's");

	/* A warning only, since the rules may have been changed. */
	if (req->group && req->table == RT_TABLE_MAIN)
		seg6ext_warn(req->extack, "ff00::/8 in table local hides this route; add it there");

	return req->family == AF_INET ? seg6ext_route_use_hook(route, ipv4_hook) : 0;
}

static bool seg6ext_is_multicast(const u8 *header, u8 nexthdr)
{
	if (nexthdr == IPPROTO_IPV6)
		return ipv6_addr_is_multicast(&((const struct ipv6hdr *)header)->daddr);
	return ipv4_is_multicast(((const struct iphdr *)header)->daddr);
}

/* Is there an IP multicast datagram at @offset? Pulls its header. */
enum seg6ext_stat seg6ext_overlay_check_payload(struct sk_buff *skb, unsigned int offset,
						u8 nexthdr)
{
	bool ipv6 = nexthdr == IPPROTO_IPV6;

	if (!seg6ext_is_ip(nexthdr))
		return SEG6EXT_DROP_BAD_PAYLOAD;
	if (!pskb_may_pull(skb, offset + (ipv6 ? sizeof(struct ipv6hdr) : sizeof(struct iphdr))))
		return SEG6EXT_DROP_TRUNCATED;
	if (skb->data[offset] >> 4 != (ipv6 ? 6 : 4))
		return SEG6EXT_DROP_BAD_PAYLOAD;
	return seg6ext_is_multicast(skb->data + offset, nexthdr) ? SEG6EXT_OK :
								   SEG6EXT_DROP_NOT_MULTICAST;
}

/* Describes the packet that an ingress route was given. */
enum seg6ext_stat seg6ext_overlay_enter(struct sk_buff *skb, struct seg6ext_datagram *datagram)
{
	bool ipv6 = skb->protocol == htons(ETH_P_IPV6);
	enum seg6ext_stat reason;

	datagram->nexthdr = ipv6 ? IPPROTO_IPV6 : IPPROTO_IPIP;
	reason = seg6ext_overlay_check_payload(skb, 0, datagram->nexthdr);
	datagram->multicast = !reason;
	if (reason && reason != SEG6EXT_DROP_NOT_MULTICAST)
		return reason;

	if (ipv6) {
		const struct ipv6hdr *hdr = ipv6_hdr(skb);

		datagram->tclass = ipv6_get_dsfield(hdr);
		datagram->hash = jhash_3words(ipv6_addr_hash(&hdr->saddr),
					      ipv6_addr_hash(&hdr->daddr),
					      (__force u32)ip6_flowlabel(hdr), 0);
	} else {
		const struct iphdr *hdr = ip_hdr(skb);

		datagram->tclass = hdr->tos;
		datagram->hash = jhash_2words((__force u32)hdr->saddr, (__force u32)hdr->daddr, 0);
	}
	return SEG6EXT_OK;
}

/* As seg6ext_deliver(), for multicast alone: an egress is no way into the unicast network. */
enum seg6ext_stat seg6ext_overlay_leave(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
					unsigned int offset, u8 nexthdr, int ifindex)
{
	enum seg6ext_stat reason;

	reason = seg6ext_overlay_check_payload(skb, offset, nexthdr);
	if (reason)
		return reason;
	return seg6ext_deliver(ctx, skb, offset, nexthdr, ifindex);
}

/*
 * IPv4 skips the FIB for multicast from a socket that has a source address but
 * names no device, as after connect(). It sends on the device of that address,
 * and so past our route there. Look again, with the device.
 */
static unsigned int seg6ext_overlay_reroute(void *priv, struct sk_buff *skb,
					    const struct nf_hook_state *state)
{
	const struct dst_entry *dst = skb_dst(skb);
	const struct iphdr *hdr = ip_hdr(skb);
	struct flowi4 fl4;
	struct rtable *rt;

	if (!ipv4_is_multicast(hdr->daddr) || !dst || !state->out || dst->lwtstate || dst_xfrm(dst))
		return NF_ACCEPT;

	fl4 = (struct flowi4) {
		.flowi4_oif	= state->out->ifindex,
		.flowi4_mark	= skb->mark,
		.flowi4_proto	= hdr->protocol,
		.daddr		= hdr->daddr,
		.saddr		= hdr->saddr,
	};
	rt = __ip_route_output_key(state->net, &fl4);
	if (IS_ERR(rt))
		return NF_ACCEPT;

	if (rt->dst.lwtstate && rt->dst.lwtstate->type == seg6ext_encap_type) {
		skb_dst_drop(skb);
		skb_dst_set(skb, &rt->dst);
	} else {
		ip_rt_put(rt);
	}
	return NF_ACCEPT;
}

int seg6ext_overlay_net_init(struct seg6ext_net *sn)
{
	seg6ext_hook_add_point(&seg6ext_datapath_net(sn)->ipv4_hook, NFPROTO_IPV4,
			       NF_INET_LOCAL_OUT, seg6ext_overlay_reroute, NULL);
	return 0;
}

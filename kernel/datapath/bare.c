// SPDX-License-Identifier: GPL-2.0
/*
 * Sending a datagram that has left its tunnel on a link that the behaviour chooses. No route
 * says that, but the firewall and IPsec need one, so each packet gets a route of its own.
 */
#include <linux/netfilter_ipv4.h>
#include <linux/netfilter_ipv6.h>
#include <net/addrconf.h>
#include <net/ip.h>
#include <net/ip6_route.h>
#include <net/xfrm.h>

#include "bare.h"
#include "deliver.h"
#include "forward.h"

static u8 seg6ext_family_of(const struct sk_buff *skb)
{
	return skb->protocol == htons(ETH_P_IP) ? NFPROTO_IPV4 : NFPROTO_IPV6;
}

static int seg6ext_multicast_xmit(struct net *net, struct sock *sk, struct sk_buff *skb)
{
	if (seg6ext_dev_is_ethernet(skb->dev)) {
		if (skb_cow_head(skb, ETH_HLEN)) {
			kfree_skb_reason(skb, SKB_DROP_REASON_NOMEM);
			return -ENOMEM;
		}
		seg6ext_push_mac_header(skb, skb->dev);
	}
	return dev_queue_xmit(skb);
}

/* Unlike the stock functions, it needs no address on the device, and loops nothing back. */
static int seg6ext_multicast_output(struct net *net, struct sock *sk, struct sk_buff *skb)
{
	struct net_device *in = skb->dev;

	skb->dev = READ_ONCE(skb_dst(skb)->dev);
	return NF_HOOK(seg6ext_family_of(skb), NF_INET_POST_ROUTING, net, sk, skb, in, skb->dev,
		       seg6ext_multicast_xmit);
}

static enum seg6ext_stat seg6ext_route_bare4(struct sk_buff *skb, struct net_device *dev,
					     const struct in6_addr *neighbor)
{
	struct rtable *rt = rt_dst_alloc(dev, 0, neighbor ? RTN_UNICAST : RTN_MULTICAST, false);

	if (!rt)
		return SEG6EXT_DROP_NO_MEMORY;

	if (neighbor) {
		rt->rt_uses_gateway = 1;
		rt->rt_gw_family = AF_INET6;
		rt->rt_gw6 = *neighbor;
	} else {
		rt->dst.output = seg6ext_multicast_output;
	}
	IPCB(skb)->flags = IPSKB_FORWARDED;
	skb_set_transport_header(skb, ip_hdrlen(skb));
	return seg6ext_set_dst4(dev_net(dev), skb, &rt->dst);
}

static enum seg6ext_stat seg6ext_route_bare6(struct sk_buff *skb, struct net_device *dev)
{
	struct rt6_info *rt = ip6_dst_alloc(dev_net(dev), dev, 0);

	if (!rt)
		return SEG6EXT_DROP_NO_MEMORY;

	rt->rt6i_idev = in6_dev_get(dev);
	rt->dst.output = seg6ext_multicast_output;
	IP6CB(skb)->nhoff = offsetof(struct ipv6hdr, nexthdr);
	skb_set_transport_header(skb, sizeof(struct ipv6hdr));
	return seg6ext_set_dst6(dev_net(dev), skb, &rt->dst);
}

/* The firewall and IPsec rely on what ip_rcv() and ipv6_rcv() check. */
static bool seg6ext_bare_is_sound(struct sk_buff *skb)
{
	if (skb->protocol == htons(ETH_P_IPV6))
		return ipv6_hdr(skb)->version == 6 &&
		       ntohs(ipv6_hdr(skb)->payload_len) + sizeof(struct ipv6hdr) <= skb->len;

	return ip_hdr(skb)->version == 4 && ip_hdr(skb)->ihl >= 5 &&
	       pskb_may_pull(skb, ip_hdrlen(skb)) && ntohs(ip_hdr(skb)->tot_len) <= skb->len;
}

/**
 * seg6ext_send_bare() - forward a datagram on one device
 * @ctx: the behaviour
 * @skb: the datagram, after seg6ext_decapsulate(); consumed on success
 * @dev: the device
 * @neighbor: the one that gets an IPv4 datagram; or NULL for IPv4 or IPv6 multicast
 *
 * Return: SEG6EXT_OK, or why the caller must drop the packet.
 */
enum seg6ext_stat seg6ext_send_bare(struct seg6ext_ctx *ctx, struct sk_buff *skb,
				    struct net_device *dev, const struct in6_addr *neighbor)
{
	u8 family = seg6ext_family_of(skb);
	enum seg6ext_stat reason;
	unsigned int mtu;

	if (!dev || !netif_running(dev))
		return SEG6EXT_DROP_NO_ROUTE;
	if (!seg6ext_bare_is_sound(skb))
		return SEG6EXT_DROP_BAD_PAYLOAD;

	skb_scrub_packet(skb, false);
	skb_clear_tstamp(skb);
	memset(skb->cb, 0, sizeof(skb->cb));
	seg6ext_set_untracked(skb);

	mtu = READ_ONCE(dev->mtu);
	if (seg6ext_exceeds_mtu(skb, mtu)) {
		seg6ext_note_too_big(ctx, skb->len, mtu);
		return SEG6EXT_DROP_TOO_BIG;
	}

	reason = family == NFPROTO_IPV4 ? seg6ext_route_bare4(skb, dev, neighbor) :
					  seg6ext_route_bare6(skb, dev);
	if (reason)
		return reason;

	skb->dev = ctx->in ?: dev;
	if (ctx->in && !xfrm_policy_check(NULL, XFRM_POLICY_FWD, skb, family))
		return SEG6EXT_DROP_IPSEC_POLICY;

	seg6ext_output(ctx, skb, family);
	return SEG6EXT_OK;
}

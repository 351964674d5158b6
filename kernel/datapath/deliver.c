// SPDX-License-Identifier: GPL-2.0
/* The way from a behaviour up into this node's stack. */
#include <linux/etherdevice.h>
#include <net/addrconf.h>
#include <net/inet_ecn.h>
#include <net/ip.h>
#include <net/ip6_route.h>
#include <net/route.h>

#include "deliver.h"

/* From @dev to the packet's multicast group, or else to @dev itself. */
void seg6ext_push_mac_header(struct sk_buff *skb, const struct net_device *dev)
{
	struct ethhdr *eth = skb_push(skb, ETH_HLEN);

	eth->h_proto = skb->protocol;
	ether_addr_copy(eth->h_source, dev->dev_addr);
	if (skb->protocol == htons(ETH_P_IP) && ipv4_is_multicast(ip_hdr(skb)->daddr))
		ip_eth_mc_map(ip_hdr(skb)->daddr, eth->h_dest);
	else if (skb->protocol == htons(ETH_P_IPV6) &&
		 ipv6_addr_is_multicast(&ipv6_hdr(skb)->daddr))
		ipv6_eth_mc_map(&ipv6_hdr(skb)->daddr, eth->h_dest);
	else
		ether_addr_copy(eth->h_dest, dev->dev_addr);
}

/* A bridge complains of a frame that arrives from its own address, so use another beside it. */
static void seg6ext_push_arrival_header(struct sk_buff *skb, const struct net_device *dev)
{
	const u8 locally_administered = 0x02, other = 0x04;
	u8 *source;

	seg6ext_push_mac_header(skb, dev);
	source = ((struct ethhdr *)skb->data)->h_source;
	if (netif_is_any_bridge_port(dev))
		source[0] = (source[0] ^ other) | locally_administered;
}

/*
 * Lets @skb arrive on @dev. It starts with an Ethernet header (@framed) or with
 * an IP header, and then has room for one. The backlog keeps the stack shallow.
 */
void seg6ext_receive(const struct seg6ext_ctx *ctx, struct sk_buff *skb, struct net_device *dev,
		     bool framed)
{
	skb_orphan(skb);
	skb_scrub_packet(skb, false);
	skb_clear_tstamp(skb);
	skb_clear_hash(skb);
	__vlan_hwaccel_clear_tag(skb);
	skb->encapsulation = 0;
	skb->ip_summed = CHECKSUM_NONE;
	skb->dev = dev;

	if (seg6ext_dev_is_ethernet(dev)) {
		if (!framed)
			seg6ext_push_arrival_header(skb, dev);
		skb->protocol = eth_type_trans(skb, dev);
	} else {
		skb_reset_mac_header(skb);
	}
	skb_reset_network_header(skb);
	skb_reset_transport_header(skb);

	seg6ext_count(ctx->sn, SEG6EXT_DELIVERED);
	netif_rx(skb);
}

static unsigned int seg6ext_payload_header_len(u8 nexthdr)
{
	switch (nexthdr) {
	case IPPROTO_IPIP:
		return sizeof(struct iphdr);
	case IPPROTO_IPV6:
		return sizeof(struct ipv6hdr);
	case IPPROTO_ETHERNET:
		return ETH_HLEN;
	default:
		return 0;
	}
}

/*
 * Removes the outer headers, which end at @offset, and carries their ECN mark
 * inwards. With an @offset of 0 there are none. Afterwards the packet is the
 * caller's to write, and has room for an Ethernet header.
 */
enum seg6ext_stat seg6ext_decapsulate(struct sk_buff *skb, unsigned int offset, u8 nexthdr)
{
	unsigned int header_len = seg6ext_payload_header_len(nexthdr);
	struct ipv6hdr outer;

	if (!header_len)
		return SEG6EXT_DROP_BAD_PAYLOAD;
	if (!pskb_may_pull(skb, offset + header_len))
		return SEG6EXT_DROP_TRUNCATED;
	if (skb_cow(skb, offset ? 0 : ETH_HLEN))
		return SEG6EXT_DROP_NO_MEMORY;
	if (!offset)
		return SEG6EXT_OK;

	outer = *ipv6_hdr(skb);
	skb_forward_csum(skb);
	__skb_pull(skb, offset);
	skb_reset_network_header(skb);
	if (nexthdr == IPPROTO_ETHERNET)
		return SEG6EXT_OK;

	skb->protocol = htons(nexthdr == IPPROTO_IPIP ? ETH_P_IP : ETH_P_IPV6);
	__vlan_hwaccel_clear_tag(skb);
	return IP6_ECN_decapsulate(&outer, skb) > 1 ? SEG6EXT_DROP_ECN : SEG6EXT_OK;
}

/**
 * seg6ext_deliver() - decapsulate a packet onto a device
 * @ctx: the behaviour
 * @skb: the packet, from its outer header on; consumed on success
 * @offset: of the payload
 * @nexthdr: its type
 * @ifindex: the device on which it arrives
 *
 * Return: SEG6EXT_OK, or why the caller must drop the packet.
 */
enum seg6ext_stat seg6ext_deliver(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
				  unsigned int offset, u8 nexthdr, int ifindex)
{
	struct net_device *dev = dev_get_by_index_rcu(ctx->sn->net, ifindex);
	bool framed = nexthdr == IPPROTO_ETHERNET;
	enum seg6ext_stat reason;

	if (!dev || !netif_running(dev))
		return SEG6EXT_DROP_NO_DEVICE;
	if (framed && !seg6ext_dev_is_ethernet(dev))
		return SEG6EXT_DROP_BAD_PAYLOAD;

	reason = seg6ext_decapsulate(skb, offset, nexthdr);
	if (!reason)
		seg6ext_receive(ctx, skb, dev, framed);
	return reason;
}

/* Gives @skb the route to the loopback address, and returns whether there is one. */
static bool seg6ext_set_local_dst(struct net *net, struct sk_buff *skb)
{
	struct flowi6 fl6 = { .daddr = IN6ADDR_LOOPBACK_INIT };
	struct flowi4 fl4 = { .daddr = htonl(INADDR_LOOPBACK) };
	struct dst_entry *dst;

	if (skb->protocol == htons(ETH_P_IP)) {
		struct rtable *rt = ip_route_output_key(net, &fl4);

		if (IS_ERR(rt))
			return false;
		dst = &rt->dst;
	} else {
		dst = ip6_route_output(net, NULL, &fl6);
	}

	if (dst->error || !(READ_ONCE(dst->dev)->flags & IFF_LOOPBACK)) {
		dst_release(dst);
		return false;
	}
	skb_dst_drop(skb);
	skb_dst_set(skb, dst);
	return true;
}

/*
 * Hands a packet, as it is, to a transparent socket of this node, or says why the caller must
 * drop it. A socket caches the dst of what it receives, so that must not be our route's.
 */
enum seg6ext_stat seg6ext_deliver_local(const struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	if (!seg6ext_set_local_dst(ctx->sn->net, skb))
		return SEG6EXT_DROP_NO_ROUTE;

	seg6ext_count(ctx->sn, SEG6EXT_DELIVERED);
	/* A local sender still holds its socket's lock, so its packet takes the queue of lo. */
	if (ctx->in)
		dst_input(skb);
	else
		dst_output(ctx->sn->net, skb->sk, skb);
	return SEG6EXT_OK;
}

/* Hands the upper layer of a packet for a SID to this node, as if the SID were its address. */
enum seg6ext_stat seg6ext_deliver_upper(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
					const struct seg6ext_headers *headers)
{
	struct ipv6hdr hdr = *ipv6_hdr(skb);
	int iif = ctx->in ? IP6CB(skb)->iif : 0;

	if (skb_cow(skb, 0))
		return SEG6EXT_DROP_NO_MEMORY;

	hdr.nexthdr = headers->nexthdr;
	hdr.payload_len = htons(skb->len - headers->payload);
	memcpy(__skb_pull(skb, headers->payload - sizeof(hdr)), &hdr, sizeof(hdr));
	skb_reset_network_header(skb);
	skb_set_transport_header(skb, sizeof(hdr));

	memset(IP6CB(skb), 0, sizeof(*IP6CB(skb)));
	IP6CB(skb)->nhoff = offsetof(struct ipv6hdr, nexthdr);
	IP6CB(skb)->iif = iif ?: skb->dev->ifindex;
	skb_orphan(skb);
	skb_forward_csum(skb);
	/* ICMPv6 answers an echo from the address that was asked only if its route is local. */
	if (hdr.nexthdr == IPPROTO_ICMPV6)
		seg6ext_set_local_dst(ctx->sn->net, skb);

	seg6ext_count(ctx->sn, SEG6EXT_DELIVERED);
	ip6_input(skb);
	return SEG6EXT_OK;
}

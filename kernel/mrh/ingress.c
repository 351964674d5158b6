// SPDX-License-Identifier: GPL-2.0
/* `encap mrh`: the tree is encoded once, when the route is made. */
#include "datapath/overlay.h"
#include "encode.h"
#include "state.h"

#define MRH_DUMPED_SIZES	64

/* One of the packets that each datagram becomes. */
struct mrh_packet {
	struct list_head list;
	u16 link;
	u8 header[];
};

static void mrh_ingress_send(struct seg6ext_ctx *ctx, struct mrh_datagram *datagram,
			     const struct seg6ext_datagram *inner, const struct in6_addr *saddr)
{
	const struct mrh_ingress *ingress = ctx->route->priv;
	const struct mrh_packet *packet;

	mrh_datagram_load(datagram, 0, ingress->nr);
	list_for_each_entry(packet, &ingress->packets, list) {
		unsigned int len = mrh_header_len(packet->header);
		struct mrh_link *link;
		struct sk_buff *copy;
		u8 *header;

		link = mrh_link_take(ctx, datagram, packet->link, len == MRH_FIXED_LEN);
		if (!link)
			continue;
		copy = seg6ext_copy(ctx, &datagram->payload, sizeof(struct ipv6hdr) + len);
		if (!copy)
			continue;

		seg6ext_put_header(ipv6_hdr(copy), inner->tclass, inner->hash,
				   len + datagram->skb->len, NEXTHDR_ROUTING, saddr, saddr);
		header = memcpy(ipv6_hdr(copy) + 1, packet->header, len);
		header[offsetof(struct ipv6_rt_hdr, nexthdr)] = datagram->nexthdr;
		mrh_link_send(ctx, link, copy);
	}
	seg6ext_payload_release(&datagram->payload);
}

/* A probe takes the tree even while the traffic does not, to tell when it is whole again. */
static noinline enum seg6ext_stat mrh_ingress_probe(struct seg6ext_ctx *ctx, struct sk_buff *skb,
						    const struct seg6ext_datagram *inner)
{
	const struct nlattr *tree = nla_find((const struct nlattr *)ctx->route->attrs,
					     ctx->route->attrs_len, SEG6EXT_A_ENCAP_TREE);
	const struct mrh_ingress *ingress = ctx->route->priv;
	struct seg6ext_probing probing;
	struct mrh_datagram datagram = {
		.skb		= skb,
		.probing	= &probing,
		.nexthdr	= SEG6EXT_PROBE_PROTOCOL,
	};
	u8 flags = SEG6EXT_ANSWER_ROOT;
	enum seg6ext_stat reason;

	reason = seg6ext_probe_start(&probing, ctx, skb, 0);
	if (reason)
		return reason;

	if (READ_ONCE(ingress->falling_back))
		flags |= SEG6EXT_ANSWER_FALLING_BACK;
	seg6ext_probe_answer(ctx, &probing, flags, nla_data(tree), nla_len(tree));
	mrh_ingress_send(ctx, &datagram, inner, &probing.root);
	consume_skb(skb);
	return SEG6EXT_OK;
}

static enum seg6ext_stat mrh_ingress_output(struct seg6ext_ctx *ctx, struct sk_buff *skb)
{
	const struct mrh_ingress *ingress = ctx->route->priv;
	struct mrh_datagram datagram = { .skb = skb };
	struct seg6ext_datagram inner;
	enum seg6ext_stat reason;
	struct in6_addr saddr;

	reason = seg6ext_overlay_enter(skb, &inner);
	if (reason)
		return reason;
	if (!inner.multicast)
		return SEG6EXT_DROP_NOT_MULTICAST;
	if (unlikely(seg6ext_is_probe_request(skb)))
		return mrh_ingress_probe(ctx, skb, &inner);
	if (unlikely(READ_ONCE(ingress->falling_back)) && mrh_fall_back(ctx, skb))
		return SEG6EXT_OK;

	reason = seg6ext_tunnel_source(ctx, &saddr);
	if (reason)
		return reason;

	seg6ext_overlay_set_overhead(skb, ctx->route->headroom);
	datagram.nexthdr = inner.nexthdr;
	mrh_ingress_send(ctx, &datagram, &inner, &saddr);
	seg6ext_report_too_big(ctx, skb);
	consume_skb(skb);
	return SEG6EXT_OK;
}

/* IPv6 senders need an MTU of 1280, so by default the header gets what is left over. */
static unsigned int mrh_default_max_header(struct net *net, int ifindex)
{
	struct net_device *dev = dev_get_by_index(net, ifindex);
	int mtu = dev ? READ_ONCE(dev->mtu) : ETH_DATA_LEN;

	dev_put(dev);
	return clamp_t(int, mtu - IPV6_MIN_MTU - (int)sizeof(struct ipv6hdr), MRH_FIXED_LEN,
		       MRH_MAX_LEN);
}

static int mrh_ingress_encode(struct seg6ext_route *route, struct mrh_encoder *encoder,
			      const struct nlattr *tree, struct netlink_ext_ack *extack)
{
	struct mrh_ingress *ingress = route->priv;

	if (!mrh_encoder_start(encoder, nla_data(tree), nla_len(tree)))
		return seg6ext_refuse(extack, tree, EINVAL,
				      "The tree is malformed, or its siblings do not ascend");

	while (!mrh_encoder_done(encoder)) {
		struct mrh_packet *packet;
		const u8 *header;
		unsigned int len;
		u16 link;

		if (ingress->nr == SEG6EXT_MAX_TREE_PACKETS)
			return seg6ext_refuse(extack, tree, E2BIG, "The tree would take more than "
					      __stringify(SEG6EXT_MAX_TREE_PACKETS)
					      " packets; raise max-header");

		header = mrh_encoder_next(encoder, &link);
		if (!header)
			return seg6ext_refuse(extack, tree, EMSGSIZE,
					      "The path to one receiver is too long for max-header or for the pointers");

		len = mrh_header_len(header);
		packet = seg6ext_route_alloc(route, struct_size(packet, header, len), extack);
		if (IS_ERR(packet))
			return PTR_ERR(packet);

		if (link && !seg6ext_table_by_number(&mrh_net(route->sn)->links, link))
			seg6ext_warn(extack, "The tree starts on a link that does not exist yet");

		packet->link = link;
		memcpy(packet->header, header, len);
		packet->header[offsetof(struct ipv6_rt_hdr, type)] = mrh_routing_type;
		list_add_tail(&packet->list, &ingress->packets);
		ingress->nr++;
		route->headroom = max_t(unsigned int, route->headroom,
					sizeof(struct ipv6hdr) + len);
		cond_resched();
	}
	return 0;
}

static int mrh_ingress_check(struct seg6ext_route *route, const struct seg6ext_request *req)
{
	const struct nlattr *tree = req->tb[SEG6EXT_A_ENCAP_TREE];

	if (!tree || !nla_len(tree))
		return seg6ext_refuse(req->extack, NULL, EINVAL, "A tree is needed");
	if (nla_len(tree) > SEG6EXT_MAX_TREE_LEN)
		return seg6ext_refuse(req->extack, tree, E2BIG, "A tree takes at most "
				      __stringify(SEG6EXT_MAX_TREE_LEN) " octets");
	return seg6ext_overlay_prepare_route(route, req);
}

static int mrh_ingress_parse(struct seg6ext_route *route, const struct seg6ext_request *req)
{
	const struct nlattr *tree = req->tb[SEG6EXT_A_ENCAP_TREE];
	struct mrh_encoder *encoder;
	struct mrh_ingress *ingress;
	u32 max_header;
	int err;

	err = mrh_ingress_check(route, req);
	if (err)
		return err;

	ingress = seg6ext_route_alloc(route, sizeof(*ingress), req->extack);
	if (IS_ERR(ingress))
		return PTR_ERR(ingress);
	INIT_LIST_HEAD(&ingress->packets);
	ingress->fallback = seg6ext_get_u32(req->tb[SEG6EXT_A_ENCAP_FALLBACK], 0);
	route->priv = ingress;

	encoder = kvmalloc(sizeof(*encoder) + nla_len(tree) * sizeof(struct mrh_node),
			   GFP_KERNEL_ACCOUNT);
	if (!encoder)
		return -ENOMEM;

	max_header = seg6ext_get_u32(req->tb[SEG6EXT_A_ENCAP_MAX_HEADER],
				     mrh_default_max_header(route->sn->net, req->ifindex));
	encoder->nodes = (struct mrh_node *)(encoder + 1);
	encoder->max_header = round_down(max_header, 8);
	encoder->narrow = req->tb[SEG6EXT_A_ENCAP_NARROW];
	err = mrh_ingress_encode(route, encoder, tree, req->extack);
	kvfree(encoder);
	return err;
}

static int mrh_ingress_fill(struct sk_buff *skb, const struct seg6ext_route *route)
{
	const struct mrh_ingress *ingress = route->priv;
	const struct mrh_packet *packet;
	u16 sizes[MRH_DUMPED_SIZES];
	unsigned int nr = 0;

	BUILD_BUG_ON(3 * NLA_HDRLEN + sizeof(u32) + sizeof(sizes) > SEG6EXT_FILL_SIZE);

	list_for_each_entry(packet, &ingress->packets, list)
		if (nr < ARRAY_SIZE(sizes))
			sizes[nr++] = mrh_header_len(packet->header);

	return nla_put_u32(skb, SEG6EXT_A_ENCAP_PACKETS, ingress->nr) ||
	       nla_put(skb, SEG6EXT_A_ENCAP_HEADER_SIZES, nr * sizeof(*sizes), sizes) ||
	       (READ_ONCE(ingress->falling_back) &&
		nla_put_flag(skb, SEG6EXT_A_ENCAP_FALLING_BACK));
}

const struct seg6ext_behavior_ops mrh_ingress_ops = {
	.behavior	= SEG6EXT_BEHAVIOR_MRH,
	.attrs		= SEG6EXT_ATTRS(SEG6EXT_A_ENCAP_TREE, SEG6EXT_A_ENCAP_MAX_HEADER,
					SEG6EXT_A_ENCAP_NARROW, SEG6EXT_A_ENCAP_FALLBACK),
	.parse		= mrh_ingress_parse,
	.fill		= mrh_ingress_fill,
	.output		= mrh_ingress_output,
};

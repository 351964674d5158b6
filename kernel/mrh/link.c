// SPDX-License-Identifier: GPL-2.0
/* The link table, and the three ways in which a datagram can take a link. */
#include "main.h"
#include "overlay.h"
#include "state.h"

/**
 * struct mrh_link - what a link number means on this node
 * @obj: in mrh_net.links
 * @key: the number
 * @local: it leads to this node
 * @decap: a leaf behind it gets the bare datagram
 * @nexthop: the neighbour, unless it is @local
 */
struct mrh_link {
	struct seg6ext_object obj;
	u32 key;
	bool local;
	bool decap;
	struct seg6ext_nexthop nexthop;
};

#define to_link(ptr)	container_of(ptr, struct mrh_link, obj)

/* As seg6ext_deliver(), on the namespace's `deliver` device. */
enum seg6ext_stat mrh_deliver(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
			      unsigned int offset, u8 nexthdr)
{
	const struct mrh_settings *settings = rcu_dereference(ctx->sn->mrh->settings);

	return seg6ext_overlay_leave(ctx, skb, offset, nexthdr, settings ? settings->deliver : 0);
}

static enum seg6ext_stat mrh_send_bare(struct seg6ext_ctx *ctx, const struct mrh_link *link,
				       struct sk_buff *skb, unsigned int offset, u8 nexthdr)
{
	struct net_device *dev = dev_get_by_index_rcu(ctx->sn->net, link->nexthop.ifindex);
	enum seg6ext_stat reason;
	unsigned int mtu;

	if (!dev || !netif_running(dev))
		return SEG6EXT_DROP_NO_ROUTE;

	reason = seg6ext_overlay_check_payload(skb, offset, nexthdr) ?:
		 seg6ext_decapsulate(skb, offset, nexthdr);
	if (reason)
		return reason;

	mtu = READ_ONCE(dev->mtu);
	if (skb->len > mtu) {
		seg6ext_note_too_big(ctx, skb->len, mtu);
		return SEG6EXT_DROP_TOO_BIG;
	}

	skb_scrub_packet(skb, false);
	skb_clear_tstamp(skb);
	skb_reset_transport_header(skb);
	skb->dev = dev;
	if (seg6ext_dev_is_ethernet(dev))
		seg6ext_push_mac_header(skb, dev);

	seg6ext_count(ctx->sn, SEG6EXT_COPIES_OUT);
	dev_queue_xmit(skb);
	return SEG6EXT_OK;
}

/* The datagram leaves the tree here. Without @link, on link 0, which means this node. */
static void mrh_link_leave(struct seg6ext_ctx *ctx, const struct mrh_link *link,
			   const struct mrh_datagram *datagram)
{
	const struct seg6ext_payload *payload = &datagram->payload;
	struct sk_buff *skb = skb_clone(datagram->skb, GFP_ATOMIC);
	enum seg6ext_stat reason;

	if (!skb)
		reason = SEG6EXT_DROP_NO_MEMORY;
	else if (!link || link->local)
		reason = mrh_deliver(ctx, skb, payload->offset, datagram->nexthdr);
	else
		reason = mrh_send_bare(ctx, link, skb, payload->offset, datagram->nexthdr);

	if (reason)
		seg6ext_drop(ctx, skb, reason);
	if (link)
		seg6ext_counters_add(link->obj.counters, !reason, payload->len);
}

/**
 * mrh_link_take() - serve one branch, as far as that needs no routing header
 * @ctx: the node
 * @datagram: what it sends
 * @number: the branch's link
 * @leaf: there is nothing beyond it
 *
 * Return: the link, if the caller has to make a copy for mrh_link_send().
 */
struct mrh_link *mrh_link_take(struct seg6ext_ctx *ctx, struct mrh_datagram *datagram,
			       unsigned int number, bool leaf)
{
	struct mrh_link *link = seg6ext_table_by_number(&ctx->sn->mrh->links, number);
	bool local = link ? link->local : !number;

	if (local ? !leaf : !link) {
		seg6ext_skip(ctx, datagram->skb, SEG6EXT_DROP_MRH_NO_LINK);
	} else if (!local && datagram->expired) {
		seg6ext_skip(ctx, datagram->skb, SEG6EXT_DROP_HOP_LIMIT);
		datagram->stopped = true;
	} else if (local || (leaf && link->decap)) {
		mrh_link_leave(ctx, link, datagram);
	} else {
		return link;
	}
	return NULL;
}

/* Addresses a copy to the neighbour, and consumes it. */
void mrh_link_send(struct seg6ext_ctx *ctx, struct mrh_link *link, struct sk_buff *skb)
{
	unsigned int len = skb->len;
	enum seg6ext_stat reason;

	ipv6_hdr(skb)->daddr = link->nexthop.addr;
	reason = seg6ext_route_via(ctx, skb, &link->nexthop) ?: seg6ext_transmit(ctx, skb);
	if (reason)
		seg6ext_drop(ctx, skb, reason);
	seg6ext_counters_add(link->obj.counters, !reason, len);
}

const struct nla_policy mrh_link_key_policy[SEG6EXT_A_LINK_NUMBER + 1] = {
	[SEG6EXT_A_LINK_NUMBER]		= { .type = NLA_U32 },
};

const struct nla_policy mrh_link_policy[SEG6EXT_A_LINK_LOCAL + 1] = {
	[SEG6EXT_A_LINK_NUMBER]		= { .type = NLA_U32 },
	[SEG6EXT_A_LINK_VIA]		= SEG6EXT_POLICY_IN6,
	[SEG6EXT_A_LINK_IFINDEX]	= { .type = NLA_U32 },
	[SEG6EXT_A_LINK_DECAP]		= { .type = NLA_FLAG },
	[SEG6EXT_A_LINK_LOCAL]		= { .type = NLA_FLAG },
};

static int mrh_link_parse_key(struct seg6ext_object *obj, const struct genl_info *info)
{
	const struct nlattr *number = info->attrs[SEG6EXT_A_LINK_NUMBER];
	struct mrh_link *link = to_link(obj);

	link->key = seg6ext_get_u32(number, 0);
	if (!link->key || link->key > SEG6EXT_MAX_LINK)
		return seg6ext_refuse(info->extack, number, EINVAL, "A link number between 1 and "
				      __stringify(SEG6EXT_MAX_LINK) " is needed");
	return 0;
}

static bool mrh_dev_takes_bare_multicast(struct net *net, int ifindex)
{
	struct net_device *dev = dev_get_by_index(net, ifindex);
	bool takes = dev && (seg6ext_dev_is_ethernet(dev) || !dev_has_header(dev));

	dev_put(dev);
	return takes;
}

static int mrh_link_parse(struct seg6ext_object *obj, const struct genl_info *info)
{
	struct mrh_link *link = to_link(obj);
	struct nlattr **tb = info->attrs;
	int err;

	link->local = tb[SEG6EXT_A_LINK_LOCAL];
	link->decap = tb[SEG6EXT_A_LINK_DECAP];
	if (link->local ? tb[SEG6EXT_A_LINK_VIA] || tb[SEG6EXT_A_LINK_IFINDEX] || link->decap :
			  !tb[SEG6EXT_A_LINK_VIA] || !tb[SEG6EXT_A_LINK_IFINDEX])
		return seg6ext_refuse(info->extack, NULL, EINVAL,
				      "A link is either local, or has via and dev");
	if (link->local)
		return 0;

	err = seg6ext_get_neighbor(&link->nexthop.addr, tb[SEG6EXT_A_LINK_VIA], info->extack) ?:
	      seg6ext_object_get_device(obj, tb[SEG6EXT_A_LINK_IFINDEX], info->extack);
	if (err)
		return err;
	link->nexthop.ifindex = obj->ifindex;

	if (link->decap && !mrh_dev_takes_bare_multicast(obj->table->sn->net, obj->ifindex))
		return seg6ext_refuse(info->extack, NULL, EOPNOTSUPP,
				      "decap needs an Ethernet device, or one without a link header");
	return 0;
}

static void mrh_link_destroy(struct seg6ext_object *obj)
{
	seg6ext_dst_cache_destroy(&to_link(obj)->nexthop.cache);
}

static int mrh_link_fill(struct sk_buff *skb, struct seg6ext_object *obj)
{
	const struct mrh_link *link = to_link(obj);

	if (nla_put_u32(skb, SEG6EXT_A_LINK_NUMBER, link->key))
		return -EMSGSIZE;
	if (link->local)
		return nla_put_flag(skb, SEG6EXT_A_LINK_LOCAL);

	return nla_put_in6_addr(skb, SEG6EXT_A_LINK_VIA, &link->nexthop.addr) ||
	       nla_put_u32(skb, SEG6EXT_A_LINK_IFINDEX, obj->ifindex) ||
	       (link->decap && nla_put_flag(skb, SEG6EXT_A_LINK_DECAP));
}

const struct seg6ext_object_ops mrh_link_ops = {
	SEG6EXT_OBJECT(struct mrh_link, "link", SEG6EXT_MAX_LINK),
	.numbered	= true,
	.add_cmd	= SEG6EXT_CMD_LINK_ADD,
	.counters_attr	= SEG6EXT_A_LINK_COUNTERS,
	.parse_key	= mrh_link_parse_key,
	.parse		= mrh_link_parse,
	.destroy	= mrh_link_destroy,
	.fill		= mrh_link_fill,
};

// SPDX-License-Identifier: GPL-2.0
#include <linux/module.h>
#include <net/ip6_checksum.h>
#include <net/l3mdev.h>

#include "copy.h"
#include "forward.h"
#include "probe.h"
#include "state.h"

static unsigned int probe_rate __read_mostly = 2000;
module_param(probe_rate, uint, 0644);
MODULE_PARM_DESC(probe_rate, "Probes that a namespace starts or answers in a second (default 2000)");

bool seg6ext_has_probe_at(const struct sk_buff *skb, unsigned int offset)
{
	__be32 magic;

	return skb->len >= offset + sizeof(struct seg6ext_probe) &&
	       !skb_copy_bits(skb, offset, &magic, sizeof(magic)) &&
	       magic == htonl(SEG6EXT_PROBE_MAGIC);
}

/* Only a socket of this node can ask for a probe. The IP header has been pulled. */
bool seg6ext_is_probe_request(const struct sk_buff *skb)
{
	unsigned int offset;

	if (!skb->sk || skb->skb_iif)
		return false;

	offset = seg6ext_service_offset(skb, IPPROTO_UDP);
	return offset && seg6ext_has_probe_at(skb, offset + sizeof(struct udphdr));
}

/*
 * seg6extd watches trees with quiet probes, which only the root and the leaves answer. Those
 * have a budget of their own, so that no ping can make a watched tree look broken. CPUs that
 * start the next second together may let a few too many pass.
 */
static bool seg6ext_probe_within_rate(const struct seg6ext_net *sn,
				      const struct seg6ext_probe *probe)
{
	bool quiet = probe->flags & SEG6EXT_PROBE_QUIET;
	struct seg6ext_probe_budget *budget = &seg6ext_datapath_net(sn)->probe_budgets[quiet];
	unsigned long now = jiffies;

	if (now - READ_ONCE(budget->start) >= HZ) {
		WRITE_ONCE(budget->start, now);
		atomic_set(&budget->used, 0);
	}
	return (unsigned int)atomic_inc_return(&budget->used) <= READ_ONCE(probe_rate);
}

static void seg6ext_probing_init(struct seg6ext_probing *probing, struct sk_buff *skb,
				 unsigned int offset)
{
	probing->probe = (struct seg6ext_probe *)(skb->data + offset);
	probing->answer = (struct seg6ext_probe_answer) {
		.magic	= htonl(SEG6EXT_ANSWER_MAGIC),
		.id	= probing->probe->id,
		.size	= htons(skb->len),
	};
}

/**
 * seg6ext_probe_start() - turn a request into a probe of the same size
 * @probing: to be filled in
 * @ctx: the route at the root
 * @skb: passes seg6ext_is_probe_request()
 * @offset: of the part that the route sends on. The probe overwrites the headers there.
 *
 * Any user can ask for one, so here the rate limits the probes, and not the answers.
 *
 * Return: SEG6EXT_OK, or why the caller must drop the packet.
 */
enum seg6ext_stat seg6ext_probe_start(struct seg6ext_probing *probing,
				      const struct seg6ext_ctx *ctx, struct sk_buff *skb,
				      unsigned int offset)
{
	const struct udphdr *udp;
	__be16 port;

	if (skb_linearize_cow(skb))
		return SEG6EXT_DROP_NO_MEMORY;

	udp = (const struct udphdr *)(skb->data + seg6ext_service_offset(skb, IPPROTO_UDP));
	port = udp->source;
	if (offset)
		probing->root = ipv6_hdr(skb)->saddr;
	memmove(skb->data + offset, udp + 1, sizeof(struct seg6ext_probe));

	seg6ext_probing_init(probing, skb, offset);
	probing->probe->port = port;
	probing->probe->depth = 0;
	probing->answer.behavior = ctx->route->ops->behavior;
	probing->at_root = true;
	if (!seg6ext_probe_within_rate(ctx->sn, probing->probe))
		return SEG6EXT_DROP_PROBE_RATE;
	/* Answers go to the source of what the route sends, which may be the request's own. */
	return offset ? SEG6EXT_OK : seg6ext_tunnel_source(ctx, &probing->root);
}

/*
 * For a packet that passes seg6ext_is_probe() and @allow. One probe draws many answers, so
 * a router that has not been told the domain's addresses passes it on but stays silent.
 */
enum seg6ext_stat seg6ext_probe_receive(struct seg6ext_probing *probing, struct sk_buff *skb,
					const struct seg6ext_headers *headers,
					const struct seg6ext_prefixes *allow)
{
	const struct ipv6hdr *hdr;

	if (skb_linearize_cow(skb))
		return SEG6EXT_DROP_NO_MEMORY;

	hdr = ipv6_hdr(skb);
	seg6ext_probing_init(probing, skb, headers->payload);
	probing->answer.hops = htons(max(SEG6EXT_HOP_LIMIT - hdr->hop_limit, 0) + 1);
	probing->answer.sid = hdr->daddr;
	probing->root = hdr->saddr;
	probing->at_root = false;
	probing->allowed = allow && allow->nr && seg6ext_addr_is_routable(&hdr->saddr);
	return SEG6EXT_OK;
}

/* The root's answers stay on its node, and an MRH has no route to name a table. */
static u32 seg6ext_probe_answer_table(const struct seg6ext_ctx *ctx,
				      const struct seg6ext_probing *probing)
{
	if (probing->at_root)
		return ctx->vrf;
	return ctx->route ? ctx->table : l3mdev_fib_table_rcu(ctx->in);
}

static enum seg6ext_stat seg6ext_probe_send_answer(const struct seg6ext_ctx *ctx,
						   const struct seg6ext_probing *probing,
						   u8 flags, const void *detail, unsigned int len)
{
	unsigned int udp_len = sizeof(struct udphdr) + sizeof(probing->answer) + len;
	struct seg6ext_ctx own = {
		.sn	= ctx->sn,
		.dev	= ctx->dev ?: ctx->in,
		.table	= seg6ext_probe_answer_table(ctx, probing),
	};
	struct in6_addr saddr = probing->root;
	struct seg6ext_probe_answer *answer;
	enum seg6ext_stat reason;
	struct sk_buff *skb;
	struct udphdr *udp;

	if (!probing->at_root) {
		if (!probing->allowed)
			return SEG6EXT_DROP_PROBE_NO_ALLOW;
		if (!seg6ext_probe_within_rate(ctx->sn, probing->probe))
			return SEG6EXT_DROP_PROBE_RATE;
		reason = seg6ext_tunnel_source(&own, &saddr);
		if (reason)
			return reason;
	}

	skb = seg6ext_alloc(sizeof(struct ipv6hdr) + udp_len);
	if (!skb)
		return SEG6EXT_DROP_NO_MEMORY;

	seg6ext_put_header(skb_put(skb, sizeof(struct ipv6hdr)), 0, 0, udp_len, IPPROTO_UDP, &saddr,
			   &probing->root);
	udp = skb_put(skb, sizeof(*udp));
	*udp = (struct udphdr){ htons(SEG6EXT_SERVICE_PORT), probing->probe->port, htons(udp_len) };
	answer = skb_put_data(skb, &probing->answer, sizeof(*answer));
	answer->flags |= flags;
	skb_put_data(skb, detail, len);
	udp->check = udp_v6_check(udp_len, &saddr, &probing->root,
				  csum_partial(udp, udp_len, 0)) ?: CSUM_MANGLED_0;

	if (seg6ext_send(&own, skb, NULL))
		seg6ext_count(ctx->sn, SEG6EXT_PROBE_ANSWERS);
	return SEG6EXT_OK;
}

/* Tells the root that the probe has come here, with @len octets of @detail. */
void seg6ext_probe_answer(const struct seg6ext_ctx *ctx, const struct seg6ext_probing *probing,
			  u8 flags, const void *detail, unsigned int len)
{
	enum seg6ext_stat reason;

	if (!flags && probing->probe->flags & SEG6EXT_PROBE_QUIET)
		return;

	reason = seg6ext_probe_send_answer(ctx, probing, flags, detail, len);
	if (reason)
		seg6ext_count_drop(ctx->sn, NULL, reason);
}

/* A router is a leaf only while it has a device to deliver on. */
u8 seg6ext_probe_leaf_flag(const struct seg6ext_ctx *ctx, int ifindex)
{
	const struct net_device *dev = dev_get_by_index_rcu(ctx->sn->net, ifindex);

	return dev && netif_running(dev) ? SEG6EXT_ANSWER_LEAF : 0;
}

/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_INPUT_H
#define _SEG6EXT_INPUT_H

#include <linux/netfilter/nf_conntrack_common.h>

#include "core/route.h"
#include "core/stats.h"
#include "stats.h"

/* How deep, and how often in all, one packet may pass from one role of this node to another. */
#define SEG6EXT_MAX_CHAIN_DEPTH	4
#define SEG6EXT_MAX_CHAINED	128

/**
 * struct seg6ext_ctx - a packet's way through one behaviour
 * @sn: the namespace
 * @route: the route that matched, or NULL
 * @handler: the behaviour's input or output
 * @counters: the route's, or NULL
 * @dev: the route's device
 * @in: the device of arrival; NULL for a packet of this node
 * @out: the device on which the last copy left, or NULL
 * @vrf: the table of @dev's VRF, or 0
 * @table: where copies are looked up; 0 follows the rules
 * @chained: another local behaviour has handed the packet over directly
 * @queue_full: the queue of a device has dropped a copy; whoever acts on that resets it
 * @too_big: the copy that overshot its MTU the most; size is 0 if none did
 */
struct seg6ext_ctx {
	struct seg6ext_net *sn;
	struct seg6ext_route *route;
	enum seg6ext_stat (*handler)(struct seg6ext_ctx *ctx, struct sk_buff *skb);
	struct seg6ext_counters __percpu *counters;
	struct net_device *dev;
	struct net_device *in;
	struct net_device *out;
	u32 vrf;
	u32 table;
	bool chained;
	bool queue_full;
	struct seg6ext_too_big {
		u32 size;
		u32 mtu;
	} too_big;
};

/*
 * For a packet that we make or unwrap, which no connection tracking has seen. Firewalls
 * take a packet without any state for invalid, and usually drop that.
 */
static inline void seg6ext_set_untracked(struct sk_buff *skb)
{
	skb_set_nfct(skb, IP_CT_UNTRACKED);
}

static inline void seg6ext_note_too_big(struct seg6ext_ctx *ctx, u32 size, u32 mtu)
{
	if (size - mtu > ctx->too_big.size - ctx->too_big.mtu)
		ctx->too_big = (struct seg6ext_too_big){ size, mtu };
}

void seg6ext_count_unsent_copy(const struct seg6ext_ctx *ctx, const struct sk_buff *skb,
			       enum seg6ext_stat reason);
void seg6ext_drop(const struct seg6ext_ctx *ctx, struct sk_buff *skb, enum seg6ext_stat reason);
unsigned int seg6ext_service_offset(const struct sk_buff *skb, u8 protocol);
void seg6ext_dispatch(struct seg6ext_ctx *ctx, struct sk_buff *skb);
void seg6ext_renew_handovers(void);
void seg6ext_hand_over(const struct seg6ext_ctx *outer, struct seg6ext_route *route,
		       struct sk_buff *skb);
void seg6ext_chain(struct seg6ext_ctx *outer, struct sk_buff *skb);

int seg6ext_lwt_input(struct sk_buff *skb);
int seg6ext_lwt_output(struct net *net, struct sock *sk, struct sk_buff *skb);
int seg6ext_lwt_xmit(struct sk_buff *skb);

#endif /* _SEG6EXT_INPUT_H */

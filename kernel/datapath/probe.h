/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Probes, which find out where a tree leads. A local program sends one as UDP to the route
 * at the tree's root. It then travels as the traffic does, but with a Next Header of its
 * own, so that nothing delivers it. Each router that it reaches answers the root by UDP.
 */
#ifndef _SEG6EXT_PROBE_H
#define _SEG6EXT_PROBE_H

#include "input.h"
#include "srh.h"

/**
 * struct seg6ext_probing - a probe on its way through one behaviour
 * @probe: in the packet, which is linear, and the behaviour's to write
 * @root: where the answers go
 * @at_root: the probe starts here
 * @allowed: elsewhere, whether @root is in the `allow` list and so may be answered
 * @answer: the behaviour adds what it knows
 */
struct seg6ext_probing {
	struct seg6ext_probe *probe;
	struct in6_addr root;
	bool at_root;
	bool allowed;
	struct seg6ext_probe_answer answer;
};

bool seg6ext_has_probe_at(const struct sk_buff *skb, unsigned int offset);
bool seg6ext_is_probe_request(const struct sk_buff *skb);

static inline bool seg6ext_is_probe(const struct sk_buff *skb,
				    const struct seg6ext_headers *headers)
{
	return unlikely(headers->nexthdr == SEG6EXT_PROBE_PROTOCOL) &&
	       seg6ext_has_probe_at(skb, headers->payload);
}

enum seg6ext_stat seg6ext_probe_start(struct seg6ext_probing *probing,
				      const struct seg6ext_ctx *ctx, struct sk_buff *skb,
				      unsigned int offset);
enum seg6ext_stat seg6ext_probe_receive(struct seg6ext_probing *probing, struct sk_buff *skb,
					const struct seg6ext_headers *headers,
					const struct seg6ext_prefixes *allow);
void seg6ext_probe_answer(const struct seg6ext_ctx *ctx, const struct seg6ext_probing *probing,
			  u8 flags, const void *detail, unsigned int len);
u8 seg6ext_probe_leaf_flag(const struct seg6ext_ctx *ctx, int ifindex);

#endif /* _SEG6EXT_PROBE_H */

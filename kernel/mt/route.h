/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_ROUTE_H
#define _SEG6EXT_MT_ROUTE_H

#include "datapath/forward.h"
#include "packet.h"

#define MT_ROLE_ATTRS	SEG6EXT_A_ENCAP_CNP_WINDOW, SEG6EXT_A_ENCAP_CNP_ADAPTIVE, \
			SEG6EXT_A_ENCAP_REPAIR
#define MT_NODE_ATTRS	SEG6EXT_A_ENCAP_NODE, SEG6EXT_A_ENCAP_UPSTREAM
#define MT_TREE_ATTRS	SEG6EXT_A_ENCAP_BRANCH, SEG6EXT_A_ENCAP_RESPONDER

struct mt_group;

/* Sends the kept request @skb, which it leaves as it is, to responder @index alone. */
typedef enum seg6ext_stat mt_resend_fn(struct seg6ext_ctx *ctx, struct mt_group *group,
				       struct sk_buff *skb, unsigned int index,
				       const struct mt_stamp *stamp);

/* With @nr_segs, its copies go through a tunnel along @segs, and @cache is for the first. */
struct mt_branch {
	struct in6_addr addr;
	const struct in6_addr *segs;
	unsigned int nr_segs;
	struct seg6ext_dst_cache cache;
};

/**
 * struct mt_route - the options of a head, End.Replicate or End.MT route
 * @node: its name, or unspecified for the SID
 * @upstream: where aggregates are tunnelled, or unspecified
 * @resend: how its role sends a repair
 * @repair_size: the memory in which each of its groups may keep requests
 * @cnp_window_us: for how long CNPs are collected before one is sent on
 * @cnp_adaptive: that window follows the congestion
 * @hmac_required: an edge or End.Replicate drops packets without a valid HMAC
 * @hmac_key: the key with which a head signs its SRH, or 0
 * @hop_threshold: End.Replicate drops packets with a lower hop limit
 * @edges_respond: there are no branches; or one is multicast, and no responders were given
 * @had_groups: a group has pointed to it
 * @groups: the groups that it made, under the lock of mt_net.group_ids
 * @allow_receivers: the addresses to which an edge may send copies
 * @contexts: the next SIDs that select where a leaf delivers
 * @proxies: of a head, the prefix of its route
 * @head_link: of a head, in mt_net.heads
 * @responders: as given, or else the unicast branches
 * @nr_responders: their number
 * @nr_branches: the number of @branches
 * @branches: where copies go
 */
struct mt_route {
	struct in6_addr node;
	struct in6_addr upstream;
	mt_resend_fn *resend;
	u32 repair_size;
	u32 cnp_window_us;
	bool cnp_adaptive;
	bool hmac_required;
	u32 hmac_key;
	u8 hop_threshold;
	bool edges_respond;
	bool had_groups;
	struct list_head groups;
	struct seg6ext_prefixes allow_receivers;
	struct seg6ext_prefixes contexts;
	const struct seg6ext_prefix *proxies;
	struct hlist_node head_link;
	struct in6_addr *responders;
	unsigned int nr_responders;
	unsigned int nr_branches;
	struct mt_branch branches[];
};

int mt_route_parse(struct seg6ext_route *route, const struct seg6ext_request *req,
		   mt_resend_fn *resend);
int mt_route_find_branch(const struct mt_route *route, const struct in6_addr *addr);

/* The name in which a route answers: its `node`, or the @sid that it was reached by. */
static inline const struct in6_addr *mt_route_name(const struct mt_route *route,
						   const struct in6_addr *sid)
{
	return ipv6_addr_any(&route->node) ? sid : &route->node;
}

#endif /* _SEG6EXT_MT_ROUTE_H */

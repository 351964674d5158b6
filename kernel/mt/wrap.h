/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_WRAP_H
#define _SEG6EXT_MT_WRAP_H

#include "datapath/copy.h"
#include "config.h"
#include "group.h"

/**
 * struct mt_wrapping - one packet of the head, but for the branch that it takes
 * @ctx: the route
 * @group: the head's group
 * @config: its configuration
 * @stamp: for the epoch TLV
 * @saddr: the tunnel source
 * @tclass: for the outer header
 * @nexthdr: the type of the inner packet
 * @tlvs: the End.MT and memory TLVs, padded
 * @inner: the start of the inner packet
 * @inner_len: its size
 * @payload: the rest of the inner packet
 */
struct mt_wrapping {
	struct seg6ext_ctx *ctx;
	struct mt_group *group;
	const struct mt_config *config;
	const struct mt_stamp *stamp;
	struct in6_addr saddr;
	u8 tclass;
	u8 nexthdr;
	struct mt_encoded tlvs;
	const void *inner;
	unsigned int inner_len;
	struct seg6ext_payload *payload;
};

/* Where the route has no branches, the group's edges stand in for them. */
static inline unsigned int mt_wrap_nr_branches(const struct mt_wrapping *wrap)
{
	return mt_group_route(wrap->group)->nr_branches ?: wrap->config->nr_edges;
}

static inline const struct in6_addr *mt_wrap_branch(const struct mt_wrapping *wrap,
						    unsigned int branch)
{
	const struct mt_route *route = mt_group_route(wrap->group);

	return route->nr_branches ? &route->branches[branch].addr :
				    &mt_group_receiver(wrap->group, branch)->addr;
}

/* The outer header and the SRH, with @tlvs_len octets of End.MT and memory TLVs. */
static inline unsigned int mt_wrap_len(const struct mt_route *route, unsigned int tlvs_len)
{
	return sizeof(struct ipv6hdr) + MT_SRH_FIXED_LEN + MT_TLV_EPOCH_LEN + tlvs_len +
	       (route->hmac_key ? sizeof(struct sr6_tlv_hmac) : 0);
}

void mt_wrap_send_on(struct mt_wrapping *wrap, unsigned int branch);
void mt_wrap_send(struct mt_wrapping *wrap, u64 branches, const struct mt_request_info *info);
enum seg6ext_stat mt_wrap_init(struct mt_wrapping *wrap, struct seg6ext_ctx *ctx,
			       struct mt_group *group);

#endif /* _SEG6EXT_MT_WRAP_H */

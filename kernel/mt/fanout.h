/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_FANOUT_H
#define _SEG6EXT_MT_FANOUT_H

#include "datapath/copy.h"
#include "group.h"

/**
 * struct mt_fanout - what the copies of one request have in common
 * @ctx: the route
 * @group: the group
 * @info: what the request is to it
 * @csums: the checksums as they came
 * @payload: between the headers and the ICRC
 * @ipv4: the request's IPv4 header, if it has one
 * @hdr: their headers, but for the receiver
 */
struct mt_fanout {
	struct seg6ext_ctx *ctx;
	struct mt_group *group;
	struct mt_request_info info;
	struct roce_csum_state csums;
	struct seg6ext_payload payload;
	const struct iphdr *ipv4;
	struct roce_hdr hdr;
};

enum seg6ext_stat mt_fanout_init(struct mt_fanout *fanout, struct seg6ext_ctx *ctx,
				 const struct mt_packet *pkt, unsigned int expected);
void mt_fanout_run(struct mt_fanout *fanout, struct mt_group *group, const struct mt_tlvs *tlvs);
void mt_fanout_repeat(struct mt_fanout *fanout, struct mt_group *group, const struct mt_tlvs *tlvs,
		      unsigned int index);

static inline void mt_fanout_release(struct mt_fanout *fanout)
{
	seg6ext_payload_release(&fanout->payload);
}

#endif /* _SEG6EXT_MT_FANOUT_H */

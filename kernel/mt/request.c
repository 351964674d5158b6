// SPDX-License-Identifier: GPL-2.0
/* What a request does to its group, in every role. */
#include <linux/hash.h>

#include "report.h"
#include "request.h"
#include "resend.h"
#include "table.h"
#include "upstream.h"

/* Puts @group in the place of any with its identity, or frees it and says why not. */
enum seg6ext_stat mt_group_install(struct mt_group *group, const struct seg6ext_ctx *ctx)
{
	group->node.agg.runs = group->responders.runs;
	group->node.agg.nr = group->responders.nr;
	group->node.agg.nr_optional = group->responders.nr_optional;
	hrtimer_setup(&group->cnp_timer, mt_upstream_cnp_timer, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_SOFT);
	return mt_groups_insert(group, ctx->route->priv);
}

/* Under the group's lock, and followed by mt_group_finish_request() if it returns true. */
bool mt_group_note_request(struct mt_group *group, const struct seg6ext_ctx *ctx,
			   const struct mt_packet *pkt, struct mt_request_info *info,
			   struct mt_output *out)
{
	unsigned long now = jiffies;

	if (!mt_node_request(&group->node, &pkt->stamp, roce_psn(pkt->roce), now, info, out))
		return false;

	WRITE_ONCE(group->used, now);
	info->turn = __hash_32(group->requests++);
	group->retransmissions += info->retransmission;
	mt_resend_keep(group, ctx, pkt, info);
	return true;
}

void mt_group_finish_request(struct mt_group *group, const struct mt_request_info *info,
			     const struct mt_output *out)
{
	const struct seg6ext_net *sn = group->mt->sn;

	seg6ext_count(sn, SEG6EXT_MT_REQUESTS);
	if (unlikely(info->retransmission))
		seg6ext_count(sn, SEG6EXT_MT_RETRANSMISSIONS);
	if (unlikely(out->replies.nr || out->prune || out->gap))
		mt_upstream_send(group, out, 0);
}

/* Notes a request before it is forwarded and sends any answer, or says why to drop it. */
enum seg6ext_stat mt_group_request(struct mt_group *group, const struct seg6ext_ctx *ctx,
				   const struct mt_packet *pkt, struct mt_request_info *info)
{
	struct mt_output out;
	bool in_time;

	spin_lock(&group->lock);
	in_time = mt_group_note_request(group, ctx, pkt, info, &out);
	spin_unlock(&group->lock);
	if (unlikely(!in_time))
		return SEG6EXT_DROP_MT_OLD_EPOCH;

	mt_group_finish_request(group, info, &out);
	return SEG6EXT_OK;
}

/* After forwarding. */
void mt_group_check_mtu(struct mt_group *group, const struct seg6ext_ctx *ctx)
{
	if (unlikely(ctx->too_big.size))
		mt_report_too_big(group, ctx->too_big);
}

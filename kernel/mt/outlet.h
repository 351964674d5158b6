/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What every role heeds while it sends the copies of a request. An outlet is a branch or a
 * receiver, and is named by its address. @info is NULL for a packet that is no request.
 */
#ifndef _SEG6EXT_MT_OUTLET_H
#define _SEG6EXT_MT_OUTLET_H

#include "group.h"

bool __mt_outlet_must_wait(const struct mt_group *group, const struct mt_request_info *info,
			   const struct in6_addr *outlet);
void __mt_outlet_note_full_queue(struct mt_group *group, const struct mt_request_info *info,
				 const struct in6_addr *outlet);

/* Which of @nr outlets to begin with. A full queue drops the last copies, so that must vary. */
static inline unsigned int mt_outlet_first(const struct mt_request_info *info, unsigned int nr)
{
	return info ? reciprocal_scale(info->turn, nr) : 0;
}

static inline unsigned int mt_outlet_after(unsigned int outlet, unsigned int nr)
{
	return outlet + 1 < nr ? outlet + 1 : 0;
}

/* Before a copy is made: will it be sent later, behind the outlet's repairs? */
static inline bool mt_outlet_must_wait(const struct mt_group *group,
				       const struct mt_request_info *info,
				       const struct in6_addr *outlet)
{
	return info && unlikely(info->repairs_due) && __mt_outlet_must_wait(group, info, outlet);
}

/* After a copy has been sent: if this node's own queue has dropped it, a repair begins. */
static inline void mt_outlet_check_queue(struct seg6ext_ctx *ctx, struct mt_group *group,
					 const struct mt_request_info *info,
					 const struct in6_addr *outlet)
{
	if (likely(!ctx->queue_full))
		return;

	ctx->queue_full = false;
	if (info)
		__mt_outlet_note_full_queue(group, info, outlet);
}

#endif /* _SEG6EXT_MT_OUTLET_H */

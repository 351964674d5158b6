/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_RESEND_H
#define _SEG6EXT_MT_RESEND_H

#include "group.h"

void mt_resend_keep(struct mt_group *group, const struct seg6ext_ctx *ctx,
		    const struct mt_packet *pkt, struct mt_request_info *info);

#endif /* _SEG6EXT_MT_RESEND_H */

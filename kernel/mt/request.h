/* SPDX-License-Identifier: GPL-2.0 */
/* What a request does to its group. All of it runs under RCU. */
#ifndef _SEG6EXT_MT_REQUEST_H
#define _SEG6EXT_MT_REQUEST_H

#include "group.h"

enum seg6ext_stat mt_group_install(struct mt_group *group, const struct seg6ext_ctx *ctx);
bool mt_group_note_request(struct mt_group *group, const struct seg6ext_ctx *ctx,
			   const struct mt_packet *pkt, struct mt_request_info *info,
			   struct mt_output *out);
void mt_group_finish_request(struct mt_group *group, const struct mt_request_info *info,
			     const struct mt_output *out);
enum seg6ext_stat mt_group_request(struct mt_group *group, const struct seg6ext_ctx *ctx,
				   const struct mt_packet *pkt, struct mt_request_info *info);
void mt_group_check_mtu(struct mt_group *group, const struct seg6ext_ctx *ctx);

#endif /* _SEG6EXT_MT_REQUEST_H */

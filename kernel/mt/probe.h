/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_PROBE_H
#define _SEG6EXT_MT_PROBE_H

#include "datapath/probe.h"

enum seg6ext_stat mt_probe_start(struct seg6ext_ctx *ctx, struct sk_buff *skb);
enum seg6ext_stat mt_probe_answer(const struct seg6ext_ctx *ctx, struct sk_buff *skb,
				  const struct seg6ext_headers *headers, u8 flags);

#endif /* _SEG6EXT_MT_PROBE_H */

/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_RESPONSE_H
#define _SEG6EXT_MT_RESPONSE_H

#include "group.h"

void mt_response_init(struct mt_net *mt);
bool mt_response_is_tunnelled(const struct sk_buff *skb);
enum seg6ext_stat mt_response_unwrap(const struct seg6ext_ctx *ctx, struct sk_buff *skb);

#endif /* _SEG6EXT_MT_RESPONSE_H */

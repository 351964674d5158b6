/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_IPV4_H
#define _SEG6EXT_IPV4_H

#include "input.h"

void seg6ext_send4(struct seg6ext_ctx *ctx, struct sk_buff *skb);

#endif /* _SEG6EXT_IPV4_H */

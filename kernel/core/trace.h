/* SPDX-License-Identifier: GPL-2.0 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM seg6ext

#if !defined(_SEG6EXT_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define _SEG6EXT_TRACE_H

#include <linux/skbuff.h>
#include <linux/tracepoint.h>
#include <net/net_namespace.h>

#include "core/protocol.h"

TRACE_EVENT(seg6ext_drop,

	TP_PROTO(const struct net *net, const struct sk_buff *skb, const char *reason),

	TP_ARGS(net, skb, reason),

	TP_STRUCT__entry(
		__field(const void *, skbaddr)
		__field(unsigned int, netns)
		__field(unsigned int, len)
		__array(char, reason, SEG6EXT_STAT_NAME_SIZE)
	),

	TP_fast_assign(
		__entry->skbaddr = skb;
		__entry->netns = net->ns.inum;
		__entry->len = skb ? skb->len : 0;
		strscpy(__entry->reason, reason, SEG6EXT_STAT_NAME_SIZE);
	),

	TP_printk("skbaddr=%p netns=%u len=%u reason=%s",
		  __entry->skbaddr, __entry->netns, __entry->len, __entry->reason)
);

#endif /* _SEG6EXT_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH core
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>

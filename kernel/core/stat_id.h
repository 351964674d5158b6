/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The numbers of the counters. Each protocol lists its own in a macro whose rows are
 * EVENT(NAME) or DROP(NAME, REASON). Those become the constants SEG6EXT_NAME and
 * SEG6EXT_DROP_NAME, which users see in lower case and without the prefix. A packet that
 * is dropped under the latter is freed with the kernel's SKB_DROP_REASON_REASON.
 */
#ifndef _SEG6EXT_STAT_ID_H
#define _SEG6EXT_STAT_ID_H

#include <linux/types.h>

#define SEG6EXT_STATS_PER_PROTOCOL	256

/* Packet handlers return SEG6EXT_OK, or the counter of the reason to drop. */
enum seg6ext_stat {
	SEG6EXT_OK,
	SEG6EXT_FIRST_STAT = SEG6EXT_STATS_PER_PROTOCOL,
	SEG6EXT_LAST_STAT = 0xffff,
};

#define SEG6EXT_STAT_ID(protocol, index) \
	(SEG6EXT_FIRST_STAT + (protocol) * SEG6EXT_STATS_PER_PROTOCOL + (index))

static inline unsigned int seg6ext_stat_protocol(enum seg6ext_stat stat)
{
	return (stat - SEG6EXT_FIRST_STAT) / SEG6EXT_STATS_PER_PROTOCOL;
}

static inline unsigned int seg6ext_stat_index(enum seg6ext_stat stat)
{
	return stat % SEG6EXT_STATS_PER_PROTOCOL;
}

/* C cannot add to an enum, so the rows are numbered in one of their own and then converted. */
#define __SEG6EXT_EVENT_ID(name)		__SEG6EXT_##name,
#define __SEG6EXT_DROP_ID(name, reason)		__SEG6EXT_DROP_##name,
#define __SEG6EXT_EVENT_CONST(name) \
	static const enum seg6ext_stat SEG6EXT_##name __maybe_unused = (int)__SEG6EXT_##name;
#define __SEG6EXT_DROP_CONST(name, reason)	__SEG6EXT_EVENT_CONST(DROP_##name)

#define SEG6EXT_DECLARE_STATS(protocol, list)				\
	enum {								\
		__##list##_START = SEG6EXT_STAT_ID(protocol, -1),	\
		list(__SEG6EXT_EVENT_ID, __SEG6EXT_DROP_ID)		\
	};								\
	list(__SEG6EXT_EVENT_CONST, __SEG6EXT_DROP_CONST)

#endif /* _SEG6EXT_STAT_ID_H */

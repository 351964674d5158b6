/* SPDX-License-Identifier: GPL-2.0 */
/* The messages of IGMP and MLD, in all their versions. The two differ only in their layout. */
#ifndef SEG6EXTD_MEMBERSHIP_H
#define SEG6EXTD_MEMBERSHIP_H

#include <stddef.h>

#include "join_message.h"

#define MAX_QUERY_SIZE	44
/* How many times a query or report is sent, so that one may be lost. */
#define ROBUSTNESS	2

/* As in RFC 5790, a host that excludes some sources is taken to want them all. */
enum record_kind {
	RECORD_WANTS_ANY,	/* the group, from any source */
	RECORD_WANTS,		/* from these sources */
	RECORD_WANTS_ONLY,	/* from these, and no longer from others; a leave has none */
	RECORD_DROPS,		/* no longer from these */
	RECORD_QUERY,		/* a router asks who wants these, the group, or anything */
};

struct record {
	enum record_kind kind;
	int family;
	struct in6_addr sender;
	struct in6_addr group;		/* not set in a general query */
	const uint8_t *sources;
	unsigned int source_count;
	/* Only of a query. Older versions state no interval. */
	unsigned int response_ms, interval_seconds;
	bool keeps_timers;
};

struct in6_addr record_source(const struct record *record, unsigned int index);

/* Calls @fn for each record of an IP packet. Anything else, or a damaged packet, has none. */
void membership_parse(const uint8_t *packet, size_t len, void (*fn)(const struct record *record));

/*
 * Writes a query about @channel, or with NULL a general one, and returns its size.
 * The checksum of MLD is left to the kernel. A response time is at most 12700 ms.
 */
size_t membership_query(uint8_t query[MAX_QUERY_SIZE], int family, const struct channel *channel,
			unsigned int response_ms, unsigned int interval_seconds);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* A dump of the IPv6 routes, in which an address finds its longest match. */
#ifndef SEG6EXTD_SNAPSHOT_H
#define SEG6EXTD_SNAPSHOT_H

#include "daemon.h"

struct snapshot {
	struct nlmsghdr *messages;	/* NULL while it is empty */
	int len;			/* of all those together */
	struct snapshot_route *routes;
	size_t count;
	bool has_length[129];
};

/* It takes over @messages, which must come from malloc(). */
void snapshot_load(struct snapshot *snapshot, struct nlmsghdr *messages, int len);
void snapshot_clear(struct snapshot *snapshot);
const struct nlmsghdr *snapshot_match(const struct snapshot *snapshot, uint32_t table,
				      const struct in6_addr *addr);

/* The attributes of an rtnetlink message whose fixed header has this size. */
static inline struct seg6ext_attrs attrs_behind(const struct nlmsghdr *nlh, size_t header_size)
{
	return (struct seg6ext_attrs){ mnl_nlmsg_get_payload_offset(nlh, header_size),
				       mnl_nlmsg_get_payload_len(nlh) - header_size };
}

#endif

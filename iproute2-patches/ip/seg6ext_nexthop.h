/* SPDX-License-Identifier: GPL-2.0 */
/* The nexthop objects that have a behaviour of ours, or a member with one. */
#ifndef _SEG6EXT_NEXTHOP_H_
#define _SEG6EXT_NEXTHOP_H_

#include <stdbool.h>

#include "libnetlink.h"

/* All nexthop objects of the namespace, by ascending id. Start it zeroed. */
struct seg6ext_nexthops {
	struct seg6ext_nexthop *all;
	size_t count;
};

int seg6ext_nexthops_read(struct seg6ext_nexthops *nexthops, struct rtnl_handle *rtnl);
void seg6ext_nexthops_free(struct seg6ext_nexthops *nexthops);
bool seg6ext_nexthop_is_ours(const struct seg6ext_nexthops *nexthops, __u32 id);
void seg6ext_nexthops_save(const struct seg6ext_nexthops *nexthops);
int seg6ext_nexthops_delete(const struct seg6ext_nexthops *nexthops, struct rtnl_handle *rtnl);

#endif /* _SEG6EXT_NEXTHOP_H_ */

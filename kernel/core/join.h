/* SPDX-License-Identifier: GPL-2.0 */
/* The membership of a route's device in the multicast group that is the route's SID. */
#ifndef _SEG6EXT_JOIN_H
#define _SEG6EXT_JOIN_H

#include "netns.h"
#include "request.h"

/* @ifindex is 0 unless that device has joined @group. */
struct seg6ext_join {
	int ifindex;
	struct in6_addr group;
};

int seg6ext_join(struct seg6ext_net *sn, struct seg6ext_join *join,
		 const struct seg6ext_request *req);
void seg6ext_leave(struct seg6ext_net *sn, const struct seg6ext_join *join);

#endif /* _SEG6EXT_JOIN_H */

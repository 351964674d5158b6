/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_REQUEST_H
#define _SEG6EXT_REQUEST_H

#include "attr.h"
#include "behavior.h"
#include "protocol.h"

/**
 * struct seg6ext_request - a route as the user asks for it
 * @encap: RTA_ENCAP, validated
 * @tb: its attributes; of one that repeats, the last
 * @ops: its behaviour
 * @device: its attribute that names a device, if any
 * @extack: for the reason of a refusal
 * @family: of the route
 * @table: its table
 * @ifindex: the route's device, 0 if it has none yet
 * @group: the destination of an IPv6 multicast route, else NULL
 * @unicast: no multicast address matches the route
 * @dst: the prefix of the route, IPv4-mapped for IPv4; a nexthop object has the shortest
 */
struct seg6ext_request {
	const struct nlattr *encap;
	struct nlattr *tb[SEG6EXT_A_ENCAP_MAX + 1];
	const struct seg6ext_behavior_ops *ops;
	const struct nlattr *device;
	struct netlink_ext_ack *extack;
	unsigned int family;
	u32 table;
	int ifindex;
	const struct in6_addr *group;
	bool unicast;
	struct seg6ext_prefix dst;
};

#define seg6ext_request_for_each(pos, type, req, rem) \
	seg6ext_for_each_attr(pos, type, nla_data((req)->encap), nla_len((req)->encap), rem)

const struct seg6ext_route_attr *seg6ext_route_attr(u16 type);
int seg6ext_request_parse(struct seg6ext_request *req, const void *cfg);

#endif /* _SEG6EXT_REQUEST_H */

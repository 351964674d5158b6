// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "group_nl.h"
#include "program.h"

/* For the attributes of the group, and again for those of each receiver. */
#define ATTRS_ROOM	96

struct nlmsghdr *group_nl_request(int cmd, const struct group_key *key, size_t receivers)
{
	struct nlmsghdr *nlh = need_memory(seg6ext_genl_request(cmd, (receivers + 1) * ATTRS_ROOM));

	if (key) {
		mnl_attr_put(nlh, SEG6EXT_A_GROUP_PROXY, sizeof(key->proxy), &key->proxy);
		mnl_attr_put_u32(nlh, SEG6EXT_A_GROUP_QPN, key->qpn);
	}
	return nlh;
}

void group_nl_put_source(struct nlmsghdr *nlh, const struct in6_addr *source, uint32_t qpn)
{
	mnl_attr_put(nlh, SEG6EXT_A_GROUP_SOURCE, sizeof(*source), source);
	mnl_attr_put_u32(nlh, SEG6EXT_A_GROUP_SOURCE_QPN, qpn);
	mnl_attr_put_u32(nlh, SEG6EXT_A_GROUP_TLVS, SEG6EXT_TLVS_ANNOUNCE);
}

void group_nl_put_receiver(struct nlmsghdr *nlh, const struct service_receiver *receiver)
{
	struct nlattr *nest = mnl_attr_nest_start(nlh, SEG6EXT_A_GROUP_RECEIVER);

	mnl_attr_put(nlh, SEG6EXT_A_RECEIVER_ADDR, sizeof(receiver->addr), &receiver->addr);
	if (receiver->qpn) {
		mnl_attr_put(nlh, SEG6EXT_A_RECEIVER_EDGE, sizeof(receiver->edge), &receiver->edge);
		mnl_attr_put_u32(nlh, SEG6EXT_A_RECEIVER_QPN, receiver->qpn);
	}
	if (receiver->has_memory) {
		mnl_attr_put_u64(nlh, SEG6EXT_A_RECEIVER_VA, receiver->va);
		mnl_attr_put_u32(nlh, SEG6EXT_A_RECEIVER_RKEY, receiver->rkey);
	}
	mnl_attr_nest_end(nlh, nest);
}

struct in6_addr attr_address(const struct seg6ext_attrs *attrs, int type)
{
	const struct nlattr *attr = seg6ext_find(attrs, type);
	struct in6_addr addr = {};

	if (attr && mnl_attr_get_payload_len(attr) == sizeof(addr))
		memcpy(&addr, mnl_attr_get_payload(attr), sizeof(addr));
	return addr;
}

uint64_t attr_number(const struct seg6ext_attrs *attrs, int type)
{
	const struct nlattr *attr = seg6ext_find(attrs, type);

	if (attr && !mnl_attr_get_payload_len(attr))
		return 1;
	if (attr && mnl_attr_get_payload_len(attr) == sizeof(uint64_t))
		return mnl_attr_get_u64(attr);
	return seg6ext_get_u32(attrs, type);
}

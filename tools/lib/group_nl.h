/* SPDX-License-Identifier: GPL-2.0 */
/* Writing the module's requests about a group, and reading its replies. */
#ifndef SEG6EXT_GROUP_NL_H
#define SEG6EXT_GROUP_NL_H

#include "seg6ext_genl.h"
#include "service.h"

struct group_key {
	struct in6_addr proxy;
	uint32_t qpn;
};

/* It names the group, unless @key is NULL, and has room for so many @receivers. Free it. */
struct nlmsghdr *group_nl_request(int cmd, const struct group_key *key, size_t receivers);
/* It also asks for announcements, so that the size of a packet does not depend on the group's. */
void group_nl_put_source(struct nlmsghdr *nlh, const struct in6_addr *source, uint32_t qpn);
/* A receiver that leaves has no QPN, and only its address is put. */
void group_nl_put_receiver(struct nlmsghdr *nlh, const struct service_receiver *receiver);

/* An absent attribute reads as :: or 0, and a flag as 1. */
struct in6_addr attr_address(const struct seg6ext_attrs *attrs, int type);
uint64_t attr_number(const struct seg6ext_attrs *attrs, int type);

#endif

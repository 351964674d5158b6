// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "seg6ext_encap.h"
#include "seg6ext_nexthop.h"

#include <linux/nexthop.h>

#include "rt_names.h"
#include "utils.h"
#include "ip_common.h"

/* A nexthop is @needed if it is ours, or a group of ours cannot be restored without it. */
struct seg6ext_nexthop {
	__u32 id;
	struct nhmsg *msg;
	struct rtattr *tb[NHA_MAX + 1];
	bool ours;
	bool needed;
};

#define for_each_nexthop(nh, nexthops) \
	for ((nh) = (nexthops)->all; (nh) < (nexthops)->all + (nexthops)->count; (nh)++)

static int keep_nexthop(struct nlmsghdr *n, void *arg)
{
	size_t len = NLMSG_PAYLOAD(n, 0);
	struct seg6ext_nexthops *nexthops = arg;
	struct seg6ext_nexthop *nh;

	nh = reallocarray(nexthops->all, nexthops->count + 1, sizeof(*nh));
	if (!nh)
		return -1;
	nexthops->all = nh;
	nh += nexthops->count;

	*nh = (struct seg6ext_nexthop) { .msg = malloc(len) };
	if (!nh->msg)
		return -1;
	memcpy(nh->msg, NLMSG_DATA(n), len);
	parse_rtattr_flags(nh->tb, NHA_MAX, (struct rtattr *)(nh->msg + 1),
			   len - sizeof(*nh->msg), NLA_F_NESTED);
	nh->id = rta_getattr_u32(nh->tb[NHA_ID]);
	nh->ours = seg6ext_behavior_of(nh->tb[NHA_ENCAP]);
	nexthops->count++;
	return 0;
}

static int compare_ids(const void *a, const void *b)
{
	const struct seg6ext_nexthop *x = a, *y = b;

	return (x->id > y->id) - (x->id < y->id);
}

static struct seg6ext_nexthop *find_nexthop(const struct seg6ext_nexthops *nexthops, __u32 id)
{
	const struct seg6ext_nexthop key = { .id = id };

	return bsearch(&key, nexthops->all, nexthops->count, sizeof(key), compare_ids);
}

bool seg6ext_nexthop_is_ours(const struct seg6ext_nexthops *nexthops, __u32 id)
{
	const struct seg6ext_nexthop *nh = find_nexthop(nexthops, id);

	return nh && nh->ours;
}

static size_t get_members(const struct seg6ext_nexthop *nh, const struct nexthop_grp **members)
{
	if (!nh->tb[NHA_GROUP])
		return 0;

	*members = RTA_DATA(nh->tb[NHA_GROUP]);
	return RTA_PAYLOAD(nh->tb[NHA_GROUP]) / sizeof(**members);
}

int seg6ext_nexthops_read(struct seg6ext_nexthops *nexthops, struct rtnl_handle *rtnl)
{
	struct nhmsg request = { .nh_family = AF_UNSPEC };
	struct seg6ext_nexthop *nh, *member;
	const struct nexthop_grp *members;
	size_t i, count;

	if (rtnl_dump_request(rtnl, RTM_GETNEXTHOP, &request, sizeof(request)) < 0 ||
	    rtnl_dump_filter(rtnl, keep_nexthop, nexthops) < 0)
		return -1;

	qsort(nexthops->all, nexthops->count, sizeof(*nh), compare_ids);
	for_each_nexthop(nh, nexthops) {
		count = get_members(nh, &members);
		for (i = 0; i < count; i++)
			nh->ours |= seg6ext_nexthop_is_ours(nexthops, members[i].id);
		for (i = 0; i < count && nh->ours; i++) {
			member = find_nexthop(nexthops, members[i].id);
			if (member)
				member->needed = true;
		}
		nh->needed |= nh->ours;
	}
	return 0;
}

void seg6ext_nexthops_free(struct seg6ext_nexthops *nexthops)
{
	struct seg6ext_nexthop *nh;

	for_each_nexthop(nh, nexthops)
		free(nh->msg);
	free(nexthops->all);
}

static void save_group(const struct seg6ext_nexthop *nh)
{
	struct rtattr *tb[NHA_RES_GROUP_MAX + 1];
	const struct nexthop_grp *members;
	size_t i, count = get_members(nh, &members);

	for (i = 0; i < count; i++) {
		/* Only newer headers have a name for the high octet, which follows the low one. */
		const __u8 *weight = (const __u8 *)&members[i] + sizeof(members[i].id);

		printf("%s%u,%u", i ? "/" : "group ", members[i].id,
		       (weight[1] << 8 | *weight) + 1);
	}
	if (!nh->tb[NHA_RES_GROUP])
		return;

	parse_rtattr_nested(tb, NHA_RES_GROUP_MAX, nh->tb[NHA_RES_GROUP]);
	printf(" type resilient buckets %u idle_timer %u unbalanced_timer %u",
	       rta_getattr_u16(tb[NHA_RES_GROUP_BUCKETS]),
	       rta_getattr_u32(tb[NHA_RES_GROUP_IDLE_TIMER]) / get_user_hz(),
	       rta_getattr_u32(tb[NHA_RES_GROUP_UNBALANCED_TIMER]) / get_user_hz());
}

static void save_path(const struct seg6ext_nexthop *nh)
{
	if (nh->tb[NHA_ENCAP])
		lwt_print_encap(stdout, nh->tb[NHA_ENCAP_TYPE], nh->tb[NHA_ENCAP]);

	/* A line of a batch has no -6, so an address must give the family. */
	if (nh->tb[NHA_GATEWAY])
		printf("via %s ", rt_addr_n2a_rta(nh->msg->nh_family, nh->tb[NHA_GATEWAY]));
	else if (nh->msg->nh_family == AF_INET6)
		printf("via :: ");

	if (nh->tb[NHA_OIF]) {
		const char *name = ll_index_to_name(rta_getattr_u32(nh->tb[NHA_OIF]));

		seg6ext_check_batch_name(name);
		printf("dev %s", name);
	}
	if (nh->msg->nh_flags & RTNH_F_ONLINK)
		printf(" onlink");
}

static void save_nexthop(const struct seg6ext_nexthop *nh)
{
	SPRINT_BUF(name);

	printf("nexthop replace id %u ", nh->id);
	if (nh->tb[NHA_GROUP])
		save_group(nh);
	else
		save_path(nh);
	if (nh->msg->nh_protocol)
		printf(" proto %s", rtnl_rtprot_n2a(nh->msg->nh_protocol, name, sizeof(name)));
	putchar('\n');
}

/* Groups come after their members. */
void seg6ext_nexthops_save(const struct seg6ext_nexthops *nexthops)
{
	const struct seg6ext_nexthop *nh;

	for_each_nexthop(nh, nexthops)
		if (nh->needed && !nh->tb[NHA_GROUP])
			save_nexthop(nh);
	for_each_nexthop(nh, nexthops)
		if (nh->needed && nh->tb[NHA_GROUP])
			save_nexthop(nh);
}

/* The kernel takes each out of its groups, and deletes the routes that are left without one. */
int seg6ext_nexthops_delete(const struct seg6ext_nexthops *nexthops, struct rtnl_handle *rtnl)
{
	const struct seg6ext_nexthop *nh;

	for_each_nexthop(nh, nexthops) {
		struct {
			struct nlmsghdr n;
			struct nhmsg nhm;
			char attrs[RTA_SPACE(sizeof(nh->id))];
		} req = {
			.n.nlmsg_len = NLMSG_LENGTH(sizeof(req.nhm)),
			.n.nlmsg_flags = NLM_F_REQUEST,
			.n.nlmsg_type = RTM_DELNEXTHOP,
		};

		if (!nh->ours || nh->tb[NHA_GROUP])
			continue;
		addattr32(&req.n, sizeof(req), NHA_ID, nh->id);
		if (rtnl_talk(rtnl, &req.n, NULL) < 0)
			return SEG6EXT_REFUSED;
	}
	return 0;
}

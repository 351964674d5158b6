/* SPDX-License-Identifier: GPL-2.0 */
/* Reading the attributes of a request, and refusing it. */
#ifndef _SEG6EXT_ATTR_H
#define _SEG6EXT_ATTR_H

#include <net/genetlink.h>

#include "addr.h"

/* Evaluates to -@err, having told the user why and pointed at @attr, if any. */
#define seg6ext_refuse(extack, attr, err, msg) ({	\
	NL_SET_ERR_MSG_ATTR(extack, attr, msg);		\
	-(err);						\
})

/*
 * For a request that is accepted but cannot work as things are. The first warning stays.
 * The prefix tells ip that it is no error, if the kernel refuses the request afterwards.
 */
#define seg6ext_warn(extack, msg) do {			\
	if ((extack) && !(extack)->_msg)		\
		NL_SET_ERR_MSG_MOD(extack, msg);	\
} while (0)

/* For an attribute that may repeat, in a stream that passed its policy. */
#define seg6ext_for_each_attr(pos, type, head, len, rem)	\
	nla_for_each_attr(pos, head, len, rem)			\
		if (nla_type(pos) == (type))

static inline unsigned int seg6ext_count_attrs(int type, const struct nlattr *head, int len)
{
	const struct nlattr *attr;
	unsigned int nr = 0;
	int rem;

	seg6ext_for_each_attr(attr, type, head, len, rem)
		nr++;
	return nr;
}

#define seg6ext_genl_for_each(pos, type, info, rem)				\
	seg6ext_for_each_attr(pos, type, genlmsg_data((info)->genlhdr),		\
			      genlmsg_len((info)->genlhdr), rem)

static inline unsigned int seg6ext_genl_count(int type, const struct genl_info *info)
{
	return seg6ext_count_attrs(type, genlmsg_data(info->genlhdr), genlmsg_len(info->genlhdr));
}

static inline u32 seg6ext_get_u32(const struct nlattr *attr, u32 otherwise)
{
	return attr ? nla_get_u32(attr) : otherwise;
}

int seg6ext_get_prefix(struct seg6ext_prefix *prefix, const struct nlattr *attr,
		       struct netlink_ext_ack *extack);
int seg6ext_parse_prefixes(struct seg6ext_prefixes *list, int type, const struct nlattr *head,
			   int len, struct netlink_ext_ack *extack);
int seg6ext_get_sid(struct in6_addr *sid, const struct nlattr *attr,
		    struct netlink_ext_ack *extack);
int seg6ext_get_group(struct in6_addr *group, const struct nlattr *attr,
		      struct netlink_ext_ack *extack);
int seg6ext_get_neighbor(struct in6_addr *addr, const struct nlattr *attr,
			 struct netlink_ext_ack *extack);

#endif /* _SEG6EXT_ATTR_H */

// SPDX-License-Identifier: GPL-2.0
#include "attr.h"

/* Clears the bits beyond its length, so that equal prefixes compare equal. */
int seg6ext_get_prefix(struct seg6ext_prefix *prefix, const struct nlattr *attr,
		       struct netlink_ext_ack *extack)
{
	const struct seg6ext_prefix *given;

	if (!attr)
		return seg6ext_refuse(extack, NULL, EINVAL, "A prefix is needed");

	given = nla_data(attr);
	if (given->len > 128)
		return seg6ext_refuse(extack, attr, EINVAL, "A prefix is at most 128 bits long");

	prefix->len = given->len;
	ipv6_addr_prefix(&prefix->addr, &given->addr, given->len);
	return 0;
}

int seg6ext_parse_prefixes(struct seg6ext_prefixes *list, int type, const struct nlattr *head,
			   int len, struct netlink_ext_ack *extack)
{
	const struct nlattr *attr;
	int err, rem;

	seg6ext_for_each_attr(attr, type, head, len, rem) {
		if (list->nr == SEG6EXT_MAX_PREFIXES)
			return seg6ext_refuse(extack, attr, E2BIG, "A list holds at most "
					      __stringify(SEG6EXT_MAX_PREFIXES) " prefixes");
		err = seg6ext_get_prefix(&list->prefix[list->nr++], attr, extack);
		if (err)
			return err;
	}
	return 0;
}

int seg6ext_get_sid(struct in6_addr *sid, const struct nlattr *attr, struct netlink_ext_ack *extack)
{
	*sid = attr ? nla_get_in6_addr(attr) : in6addr_any;
	if (!seg6ext_addr_is_routable(sid))
		return seg6ext_refuse(extack, attr, EINVAL,
				      "A SID that is a routable unicast address is needed");
	return 0;
}

int seg6ext_get_neighbor(struct in6_addr *addr, const struct nlattr *attr,
			 struct netlink_ext_ack *extack)
{
	*addr = nla_get_in6_addr(attr);
	if (!seg6ext_addr_is_unicast(addr))
		return seg6ext_refuse(extack, attr, EINVAL,
				      "The neighbor must have a unicast address");
	return 0;
}

int seg6ext_get_group(struct in6_addr *group, const struct nlattr *attr,
		      struct netlink_ext_ack *extack)
{
	if (attr)
		*group = nla_get_in6_addr(attr);
	if (!attr || !seg6ext_addr_is_group(group))
		return seg6ext_refuse(extack, attr, EINVAL, "A multicast group is needed");
	return 0;
}

// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>
#include <string.h>

#include "snapshot.h"

#include <linux/rtnetlink.h>

struct snapshot_route {
	struct route_key {
		uint32_t table;
		struct prefix prefix;
	} key;
	const struct nlmsghdr *nlh;
};

static int compare_keys(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct route_key));
}

void snapshot_load(struct snapshot *snapshot, struct nlmsghdr *messages, int len)
{
	struct snapshot_route *routes;

	routes = need_memory(calloc(len / NLMSG_HDRLEN + 1, sizeof(*routes)));
	*snapshot = (struct snapshot){ .messages = messages, .len = len, .routes = routes };
	for (const struct nlmsghdr *nlh = messages; mnl_nlmsg_ok(nlh, len);
	     nlh = mnl_nlmsg_next(nlh, &len)) {
		const struct rtmsg *rtm = mnl_nlmsg_get_payload(nlh);
		struct seg6ext_attrs attrs = attrs_behind(nlh, sizeof(*rtm));
		struct route_key key = { seg6ext_get_u32(&attrs, RTA_TABLE),
					 { attr_address(&attrs, RTA_DST), rtm->rtm_dst_len } };

		/* The routes of one prefix come together, with the best metric first. */
		if (rtm->rtm_src_len || rtm->rtm_flags & RTM_F_CLONED ||
		    (snapshot->count && !compare_keys(&key, &routes[snapshot->count - 1])))
			continue;
		routes[snapshot->count++] = (struct snapshot_route){ key, nlh };
		snapshot->has_length[key.prefix.len] = true;
	}
	qsort(routes, snapshot->count, sizeof(*routes), compare_keys);
}

void snapshot_clear(struct snapshot *snapshot)
{
	free(snapshot->messages);
	free(snapshot->routes);
	*snapshot = (struct snapshot){};
}

const struct nlmsghdr *snapshot_match(const struct snapshot *snapshot, uint32_t table,
				      const struct in6_addr *addr)
{
	struct route_key key = { table, { *addr, 128 } };
	const struct snapshot_route *found = NULL;

	for (;;) {
		if (snapshot->has_length[key.prefix.len])
			found = bsearch(&key, snapshot->routes, snapshot->count, sizeof(*found),
					compare_keys);
		if (found || !key.prefix.len--)
			return found ? found->nlh : NULL;
		key.prefix.addr.s6_addr[key.prefix.len / 8] &= ~(0x80 >> key.prefix.len % 8);
	}
}

// SPDX-License-Identifier: GPL-2.0
/* "ip sr route": saving and deleting the routes that have a behaviour of ours. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "seg6ext.h"
#include "seg6ext_command.h"
#include "seg6ext_encap.h"
#include "seg6ext_nexthop.h"

#include <linux/seg6.h>
#include <linux/seg6_hmac.h>

#include "utils.h"
#include "ip_common.h"

#define ROUTE_MAX_LEN	32768

/* Routes that are equal in this differ only in their paths, and would replace each other. */
struct route_key {
	struct in6_addr dst;
	struct in6_addr src;
	__u32 table;
	__u32 metric;
	__u8 family;
	__u8 dst_len;
	__u8 src_len;
	__u8 tos;
};

/**
 * struct walk - one pass over all routes
 * @rtnl: for the dumps
 * @nexthops: all nexthop objects
 * @last: of the route that was saved last; a dump has equal keys side by side
 * @stock: of the last stock IPv6 route that was passed
 * @stock_oif: its device, or 0 if a request for any device would match it
 * @doomed: the routes to delete, as a run of requests
 */
struct walk {
	struct rtnl_handle rtnl;
	struct seg6ext_nexthops nexthops;
	struct route_key last;
	struct route_key stock;
	int stock_oif;
	FILE *doomed;
};

#define for_each_path(path, len, multipath)						\
	for ((path) = RTA_DATA(multipath), (len) = RTA_PAYLOAD(multipath);		\
	     (len) >= (int)sizeof(*(path)) && RTNH_OK(path, len);			\
	     (len) -= RTNH_ALIGN((path)->rtnh_len), (path) = RTNH_NEXT(path))

static bool is_ours(const struct walk *walk, struct nlmsghdr *n, struct rtattr **tb)
{
	struct rtmsg *r = NLMSG_DATA(n);
	struct rtnexthop *path;
	int len;

	if ((r->rtm_family != AF_INET && r->rtm_family != AF_INET6) || r->rtm_flags & RTM_F_CLONED)
		return false;

	parse_rtattr_flags(tb, RTA_MAX, RTM_RTA(r), RTM_PAYLOAD(n), NLA_F_NESTED);
	if (tb[RTA_NH_ID])
		return seg6ext_nexthop_is_ours(&walk->nexthops, rta_getattr_u32(tb[RTA_NH_ID]));
	if (!tb[RTA_MULTIPATH])
		return seg6ext_behavior_of(tb[RTA_ENCAP]);

	for_each_path(path, len, tb[RTA_MULTIPATH]) {
		struct rtattr *attrs[RTA_MAX + 1];

		parse_rtattr_flags(attrs, RTA_MAX, RTNH_DATA(path), path->rtnh_len - sizeof(*path),
				   NLA_F_NESTED);
		if (seg6ext_behavior_of(attrs[RTA_ENCAP]))
			return true;
	}
	return false;
}

static struct route_key key_of(const struct rtmsg *r, struct rtattr **tb)
{
	struct route_key key = {
		.table = rtm_get_table((struct rtmsg *)r, tb),
		.metric = tb[RTA_PRIORITY] ? rta_getattr_u32(tb[RTA_PRIORITY]) : 0,
		.family = r->rtm_family,
		.dst_len = r->rtm_dst_len,
		.src_len = r->rtm_src_len,
		.tos = r->rtm_tos,
	};

	if (tb[RTA_DST])
		memcpy(&key.dst, RTA_DATA(tb[RTA_DST]), RTA_PAYLOAD(tb[RTA_DST]));
	if (tb[RTA_SRC])
		memcpy(&key.src, RTA_DATA(tb[RTA_SRC]), RTA_PAYLOAD(tb[RTA_SRC]));
	return key;
}

/* Takes out what only reports, so that the stock printer's words can be typed back. */
static void drop_status(struct rtmsg *r, struct rtattr **tb)
{
	struct rtnexthop *path;
	int len;

	tb[RTA_CACHEINFO] = NULL;
	r->rtm_flags &= RTNH_F_ONLINK;

	/* The kernel shows the paths of a nexthop object, but refuses them beside its id. */
	if (tb[RTA_NH_ID]) {
		static const int of_path[] = {
			RTA_ENCAP, RTA_GATEWAY, RTA_VIA, RTA_OIF, RTA_MULTIPATH
		};

		for (size_t i = 0; i < ARRAY_SIZE(of_path); i++)
			tb[of_path[i]] = NULL;
		r->rtm_flags = 0;
	}

	if (tb[RTA_OIF])
		seg6ext_check_batch_name(ll_index_to_name(rta_getattr_u32(tb[RTA_OIF])));
	if (!tb[RTA_MULTIPATH])
		return;

	for_each_path(path, len, tb[RTA_MULTIPATH]) {
		seg6ext_check_batch_name(ll_index_to_name(path->rtnh_ifindex));
		path->rtnh_flags &= RTNH_F_ONLINK;
	}
}

static int save_route(struct nlmsghdr *n, void *arg)
{
	struct {
		struct nlmsghdr n;
		struct rtmsg r;
		char attrs[ROUTE_MAX_LEN];
	} copy;
	struct rtmsg *r = NLMSG_DATA(n);
	struct rtattr *tb[RTA_MAX + 1];
	struct walk *walk = arg;
	struct route_key key;
	int type;

	if (!is_ours(walk, n, tb))
		return 0;
	/* A route that expires is not meant to last. */
	if (tb[RTA_CACHEINFO] && ((struct rta_cacheinfo *)RTA_DATA(tb[RTA_CACHEINFO]))->rta_expires)
		return 0;

	key = key_of(r, tb);
	drop_status(r, tb);
	copy.n = (struct nlmsghdr) { .nlmsg_len = NLMSG_LENGTH(sizeof(*r)), RTM_NEWROUTE };
	copy.r = *r;

	/* A line of a batch has no -6, so a default route needs an address to give its family. */
	tb[RTA_DST] = NULL;
	addattr_l(&copy.n, sizeof(copy), RTA_DST, &key.dst, af_bit_len(r->rtm_family) / 8);
	for (type = 0; type <= RTA_MAX; type++)
		if (tb[type] && addattr_l(&copy.n, sizeof(copy), type, RTA_DATA(tb[type]),
					  RTA_PAYLOAD(tb[type])))
			return -1;

	printf("route %s ", memcmp(&key, &walk->last, sizeof(key)) ? "replace" : "append");
	walk->last = key;
	return print_route(&copy.n, stdout);
}

/* For a stock path beside ours, whose segments ip shows in a form that it cannot read. */
bool seg6ext_save_srh(const struct ipv6_sr_hdr *srh)
{
	const struct sr6_tlv_hmac *end = (const void *)srh + (srh->hdrlen + 1) * 8;
	int i;

	if (!seg6ext_saving)
		return false;

	/* ip itself adds the empty segment that inline mode fills in. */
	for (i = srh->first_segment; i >= IN6_IS_ADDR_UNSPECIFIED(&srh->segments[0]); i--)
		printf("%s%s", i == srh->first_segment ? "segs " : ",",
		       rt_addr_n2a(AF_INET6, sizeof(srh->segments[i]), &srh->segments[i]));
	if (sr_has_hmac(srh))
		printf(" hmac %u", ntohl(end[-1].hmackeyid));
	putchar(' ');
	return true;
}

static int walk_start(struct walk *walk)
{
	if (rtnl_open(&walk->rtnl, 0) < 0)
		exit(1);
	return seg6ext_nexthops_read(&walk->nexthops, &walk->rtnl);
}

static int walk_routes(struct walk *walk, rtnl_filter_t visit)
{
	if (rtnl_routedump_req(&walk->rtnl, AF_UNSPEC, NULL) < 0)
		return -1;
	return rtnl_dump_filter(&walk->rtnl, visit, walk) < 0 ? -1 : 0;
}

static void walk_end(struct walk *walk)
{
	seg6ext_nexthops_free(&walk->nexthops);
	rtnl_close(&walk->rtnl);
}

static int route_save(void)
{
	int family = preferred_family, details = show_details, resolve = resolve_hosts;
	const char *line_break = _SL_;
	struct walk walk = {};
	int ret;

	/* The stock printer goes by the options of ip, and by the filter of the last command. */
	preferred_family = AF_UNSPEC;
	show_details = 0;
	resolve_hosts = 0;
	_SL_ = "";
	iproute_reset_filter(0);

	ret = walk_start(&walk);
	if (!ret) {
		seg6ext_nexthops_save(&walk.nexthops);
		ret = walk_routes(&walk, save_route);
	}
	walk_end(&walk);

	preferred_family = family;
	show_details = details;
	resolve_hosts = resolve;
	_SL_ = line_break;
	return ret;
}

static int oif_of(struct rtattr **tb)
{
	return tb[RTA_OIF] ? rta_getattr_u32(tb[RTA_OIF]) : 0;
}

/* Deleting during the dump would make it skip routes. */
static int doom_route(struct nlmsghdr *n, void *arg)
{
	const struct rtmsg *r = NLMSG_DATA(n);
	struct rtattr *tb[RTA_MAX + 1];
	struct walk *walk = arg;
	struct route_key key;

	if (!is_ours(walk, n, tb)) {
		if (r->rtm_family == AF_INET6 && !(r->rtm_flags & RTM_F_CLONED)) {
			walk->stock = key_of(r, tb);
			walk->stock_oif = tb[RTA_NH_ID] ? 0 : oif_of(tb);
		}
		return 0;
	}
	if (tb[RTA_NH_ID])
		return 0;

	/* IPv6 deletes the first route that matches, and never looks at the encap. */
	key = key_of(r, tb);
	if (!memcmp(&key, &walk->stock, sizeof(key)) && !tb[RTA_GATEWAY] && !tb[RTA_MULTIPATH] &&
	    (!walk->stock_oif || walk->stock_oif == oif_of(tb))) {
		fprintf(stderr,
			"Error: The kernel would delete a stock route to %s instead of ours.\n",
			rt_addr_n2a(AF_INET6, sizeof(key.dst), &key.dst));
		exit(1);
	}

	n->nlmsg_type = RTM_DELROUTE;
	n->nlmsg_flags = NLM_F_REQUEST;
	return fwrite(n, NLMSG_ALIGN(n->nlmsg_len), 1, walk->doomed) ? 0 : -1;
}

static int route_flush(void)
{
	struct walk walk = {};
	struct nlmsghdr *n;
	char *requests;
	size_t len;
	int ret;

	walk.doomed = open_memstream(&requests, &len);
	if (!walk.doomed)
		return -1;

	ret = walk_start(&walk);
	if (!ret)
		ret = walk_routes(&walk, doom_route);
	if (fclose(walk.doomed))
		ret = -1;

	for (n = (void *)requests; !ret && NLMSG_OK(n, len); n = NLMSG_NEXT(n, len))
		if (rtnl_talk(&walk.rtnl, n, NULL) < 0)
			ret = SEG6EXT_REFUSED;
	if (!ret)
		ret = seg6ext_nexthops_delete(&walk.nexthops, &walk.rtnl);
	walk_end(&walk);
	free(requests);
	return ret;
}

static int route_run(int argc, char **argv)
{
	if (!argc || matches(*argv, "flush")) {
		fprintf(stderr, "Command \"%s\" is unknown, try \"ip sr route help\".\n",
			argc ? *argv : "");
		return -1;
	}

	seg6ext_no_more_args(argc - 1, argv + 1);
	return route_flush();
}

static const struct seg6ext_command route_command = {
	.name = "route",
	.usage = SEG6EXT_USAGE "route flush\n",
	.run = route_run,
	.save = route_save,
};

/* Last of all that is saved, so that packets find the rest in place. */
SEG6EXT_ADD_COMMAND(route_command, 9)

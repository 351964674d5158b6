// SPDX-License-Identifier: GPL-2.0
/*
 * Looking up and watching IPv6 routes. Each lookup asks the kernel, so that policy rules apply
 * as they do to packets. A dump of the routes is kept only until routing_done().
 */

#include <err.h>
#include <errno.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>

#include "routing.h"
#include "snapshot.h"

#include <linux/nexthop.h>
#include <linux/rtnetlink.h>

#define UNUSABLE	(RTNH_F_DEAD | RTNH_F_LINKDOWN)
#define REQUEST_SIZE	(DEVICE_NAME_SIZE + 128)
/* So many reads, and then the other sockets get their turn. */
#define READS_AT_ONCE	256

static struct mnl_socket *requests, *notifications;
static const struct routing_watcher *watcher;
static struct snapshot snapshot;
static bool snapshot_failed;

/* Returns the messages of the answer, which the caller frees, or NULL. @len gets their size. */
static struct nlmsghdr *ask(int type, struct nlmsghdr *request, int *len)
{
	struct seg6ext_genl peer = { .nl = requests, .id = type };
	struct seg6ext_answer answer;

	request->nlmsg_flags |= NLM_F_REQUEST | (request->nlmsg_flags ? 0 : NLM_F_ACK);
	if (seg6ext_genl_ask(&peer, request, &answer) || !answer.len) {
		free(answer.messages);
		return NULL;
	}
	if (len)
		*len = answer.len;
	return (struct nlmsghdr *)answer.messages;
}

static void add_hop(struct route *route, unsigned int flags, struct hop hop)
{
	if (hop.ifindex && !(flags & UNUSABLE) && route->count < MAX_HOPS)
		route->hops[route->count++] = hop;
}

static void add_route_hop(struct route *route, unsigned int flags, unsigned int ifindex,
			  const struct seg6ext_attrs *attrs)
{
	struct hop hop = {
		.ifindex = ifindex,
		.gateway = attr_address(attrs, RTA_GATEWAY),
		.is_tunnel = seg6ext_find(attrs, RTA_ENCAP),
	};

	add_hop(route, flags, hop);
}

static void add_multipath(struct route *route, const struct nlattr *attr)
{
	struct rtnexthop *hop = mnl_attr_get_payload(attr);

	for (int left = mnl_attr_get_payload_len(attr); left > 0 && RTNH_OK(hop, left);
	     left -= RTNH_ALIGN(hop->rtnh_len), hop = RTNH_NEXT(hop))
		add_route_hop(route, hop->rtnh_flags, hop->rtnh_ifindex,
			      &(struct seg6ext_attrs){ RTNH_DATA(hop),
						       hop->rtnh_len - sizeof(*hop) });
}

/* A group's members are no groups, so this calls itself only once. */
static void add_nexthop_object(struct route *route, uint32_t id)
{
	uint32_t buffer[REQUEST_SIZE / sizeof(uint32_t)] = {};
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buffer);
	const struct nlattr *group;
	struct seg6ext_attrs attrs;
	const struct nhmsg *nhm;

	mnl_nlmsg_put_extra_header(nlh, sizeof(*nhm));
	mnl_attr_put_u32(nlh, NHA_ID, id);
	nlh = ask(RTM_GETNEXTHOP, nlh, NULL);
	if (!nlh)
		return;

	nhm = mnl_nlmsg_get_payload(nlh);
	attrs = attrs_behind(nlh, sizeof(*nhm));
	group = seg6ext_find(&attrs, NHA_GROUP);
	if (group) {
		const struct nexthop_grp *members = mnl_attr_get_payload(group);

		for (size_t i = 0; i < mnl_attr_get_payload_len(group) / sizeof(*members); i++)
			add_nexthop_object(route, members[i].id);
	} else {
		struct hop hop = {
			.ifindex = seg6ext_get_u32(&attrs, NHA_OIF),
			.gateway = attr_address(&attrs, NHA_GATEWAY),
			.is_tunnel = seg6ext_find(&attrs, NHA_ENCAP),
		};

		add_hop(route, nhm->nh_flags, hop);
	}
	free(nlh);
}

static bool take_snapshot(void)
{
	uint32_t buffer[REQUEST_SIZE / sizeof(uint32_t)] = {};
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buffer);
	struct rtmsg *rtm = mnl_nlmsg_put_extra_header(nlh, sizeof(*rtm));
	int len;

	if (snapshot.messages)
		return true;

	nlh->nlmsg_flags = NLM_F_DUMP;
	rtm->rtm_family = AF_INET6;
	nlh = ask(RTM_GETROUTE, nlh, &len);
	if (nlh)
		snapshot_load(&snapshot, nlh, len);
	else
		snapshot_failed = true;
	return nlh;
}

static void read_route(const struct nlmsghdr *nlh, struct route *route)
{
	const struct rtmsg *rtm = mnl_nlmsg_get_payload(nlh);
	struct seg6ext_attrs attrs = attrs_behind(nlh, sizeof(*rtm));

	route->prefix_len = rtm->rtm_dst_len;
	if (rtm->rtm_type != RTN_UNICAST)
		return;
	if (seg6ext_find(&attrs, RTA_MULTIPATH))
		add_multipath(route, seg6ext_find(&attrs, RTA_MULTIPATH));
	else if (seg6ext_find(&attrs, RTA_OIF))
		add_route_hop(route, rtm->rtm_flags, seg6ext_get_u32(&attrs, RTA_OIF), &attrs);
	else if (seg6ext_find(&attrs, RTA_NH_ID))	/* if nexthop_compat_mode is off */
		add_nexthop_object(route, seg6ext_get_u32(&attrs, RTA_NH_ID));
}

static uint32_t route_u32(const struct nlmsghdr *nlh, int type)
{
	struct seg6ext_attrs attrs = attrs_behind(nlh, sizeof(struct rtmsg));

	return seg6ext_get_u32(&attrs, type);
}

/*
 * Routes that share a nexthop object share its cached result. Linux then answers with whichever
 * of them used it first, or with "no route" if that one has been deleted. So we find the match
 * among such routes ourselves.
 */
static const struct nlmsghdr *find_true_match(const struct nlmsghdr *answer,
					      const struct in6_addr *addr)
{
	uint32_t table = answer ? route_u32(answer, RTA_TABLE) : RT_TABLE_MAIN;
	const struct nlmsghdr *match;

	if ((answer && !route_u32(answer, RTA_NH_ID)) || snapshot_failed || !take_snapshot())
		return answer;

	match = snapshot_match(&snapshot, table, addr);
	return match && route_u32(match, RTA_NH_ID) ? match : answer;
}

void routing_lookup(const struct in6_addr *addr, struct route *route)
{
	uint32_t buffer[REQUEST_SIZE / sizeof(uint32_t)] = {};
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buffer);
	struct rtmsg *rtm = mnl_nlmsg_put_extra_header(nlh, sizeof(*rtm));
	const struct nlmsghdr *match;

	/* With this flag the answer is the whole route, and not the one hop that a packet takes. */
	*rtm = (struct rtmsg){ .rtm_family = AF_INET6, .rtm_flags = RTM_F_FIB_MATCH };
	mnl_attr_put(nlh, RTA_DST, sizeof(*addr), addr);
	nlh = ask(RTM_GETROUTE, nlh, NULL);
	match = find_true_match(nlh, addr);

	*route = (struct route){};
	if (match)
		read_route(match, route);
	free(nlh);
}

bool routing_done(void)
{
	bool good = !snapshot_failed;

	snapshot_clear(&snapshot);
	snapshot_failed = false;
	return good;
}

static bool is_bridge_port(const struct seg6ext_attrs *attrs)
{
	const struct nlattr *attr = seg6ext_find(attrs, IFLA_LINKINFO);
	struct seg6ext_attrs info = attr ? seg6ext_nested(attr) : (struct seg6ext_attrs){};

	attr = seg6ext_find(&info, IFLA_INFO_SLAVE_KIND);
	return attr && !strcmp(mnl_attr_get_str(attr), "bridge");
}

struct link routing_link(const char *name)
{
	uint32_t buffer[REQUEST_SIZE / sizeof(uint32_t)] = {};
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buffer);
	const struct ifinfomsg *ifi;
	struct seg6ext_attrs attrs;
	struct link link = {};

	mnl_nlmsg_put_extra_header(nlh, sizeof(*ifi));
	mnl_attr_put_strz(nlh, strlen(name) < IFNAMSIZ ? IFLA_IFNAME : IFLA_ALT_IFNAME, name);
	nlh = ask(RTM_GETLINK, nlh, NULL);
	if (!nlh)
		return link;

	ifi = mnl_nlmsg_get_payload(nlh);
	attrs = attrs_behind(nlh, sizeof(*ifi));
	link.ifindex = ifi->ifi_index;
	link.is_up = ifi->ifi_flags & IFF_UP;
	link.bridge = is_bridge_port(&attrs) ? seg6ext_get_u32(&attrs, IFLA_MASTER) : 0;
	free(nlh);
	return link;
}

static void note_messages(const struct nlmsghdr *nlh, int len)
{
	for (; mnl_nlmsg_ok(nlh, len); nlh = mnl_nlmsg_next(nlh, &len)) {
		const struct rtmsg *rtm = mnl_nlmsg_get_payload(nlh);
		struct seg6ext_attrs attrs = attrs_behind(nlh, sizeof(*rtm));

		if (nlh->nlmsg_type != RTM_NEWROUTE && nlh->nlmsg_type != RTM_DELROUTE)
			watcher->other(nlh->nlmsg_type == RTM_NEWLINK ||
				       nlh->nlmsg_type == RTM_DELLINK);
		else if (rtm->rtm_family == AF_INET6)
			watcher->route(&(struct prefix){ attr_address(&attrs, RTA_DST),
							 rtm->rtm_dst_len });
	}
}

void routing_scan(void)
{
	if (take_snapshot())
		note_messages(snapshot.messages, snapshot.len);
}

static void on_notification(evutil_socket_t fd, short, void *)
{
	static uint32_t buffer[16384];

	for (int i = 0; i < READS_AT_ONCE; i++) {
		ssize_t len = mnl_socket_recvfrom(notifications, buffer, sizeof(buffer));

		if (len < 0 && errno == EAGAIN)
			return;
		if (len < 0) {
			discard_notifications(fd);
			watcher->overrun();
			return;
		}
		note_messages((const struct nlmsghdr *)buffer, len);
	}
}

static struct mnl_socket *open_socket(void)
{
	struct mnl_socket *nl = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	int on = 1;

	if (!nl || mnl_socket_bind(nl, 0, MNL_SOCKET_AUTOPID))
		err(EXIT_FAILURE, "cannot reach the routing table");
	mnl_socket_setsockopt(nl, NETLINK_CAP_ACK, &on, sizeof(on));
	return nl;
}

void routing_watch(const struct routing_watcher *new_watcher)
{
	int groups[] = { RTNLGRP_IPV6_ROUTE, RTNLGRP_IPV6_RULE, RTNLGRP_NEXTHOP, RTNLGRP_LINK };

	watcher = new_watcher;
	if (requests)
		return;

	requests = open_socket();
	notifications = open_socket();
	for (size_t i = 0; i < ARRAY_SIZE(groups); i++)
		if (mnl_socket_setsockopt(notifications, NETLINK_ADD_MEMBERSHIP, &groups[i],
					  sizeof(*groups)))
			err(EXIT_FAILURE, "cannot watch the routing table");
	watch_socket(mnl_socket_get_fd(notifications), on_notification, NULL);
}

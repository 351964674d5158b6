/* SPDX-License-Identifier: GPL-2.0 */
/* What the kernel's IPv6 routing says, whoever has written it. */
#ifndef SEG6EXTD_ROUTING_H
#define SEG6EXTD_ROUTING_H

#include "address.h"

/* Further equal-cost paths go unused. */
#define MAX_HOPS	16

struct hop {
	unsigned int ifindex;
	struct in6_addr gateway;
	bool is_tunnel;
};

/* It has only the hops whose links are up, and so none if the address cannot be reached. */
struct route {
	unsigned int prefix_len;
	unsigned int count;
	struct hop hops[MAX_HOPS];
};

/* @ifindex is 0 if there is no such device, and @bridge unless it is a port of one. */
struct link {
	unsigned int ifindex, bridge;
	bool is_up;
};

struct routing_watcher {
	/* A route for this prefix has come, changed or gone; or a scan has found one. */
	void (*route)(const struct prefix *prefix);
	/* A link, nexthop object or rule has changed, which any route may depend on. */
	void (*other)(bool is_link);
	/* Notifications were lost. */
	void (*overrun)(void);
};

/* The first call starts to watch, and the others need that. */
void routing_watch(const struct routing_watcher *watcher);
void routing_scan(void);
void routing_lookup(const struct in6_addr *addr, struct route *route);
/* Ends a round of those two. Returns false if it missed something, and must be repeated. */
bool routing_done(void);
struct link routing_link(const char *name);

#endif

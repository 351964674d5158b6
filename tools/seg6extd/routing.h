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

/* @ifindex is 0 if there is no such device. @bridge is 0 unless it is a bridge's port. */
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

/* Opens the sockets, so it must come before any of the functions below. */
void routing_watch(const struct routing_watcher *watcher);
/* Tells the watcher of every route. */
void routing_scan(void);
void routing_lookup(const struct in6_addr *addr, struct route *route);
/* Ends a round of scans and lookups. Returns false if a dump failed: repeat the round then. */
bool routing_done(void);
struct link routing_link(const char *name);

#endif

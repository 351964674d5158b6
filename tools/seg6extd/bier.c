// SPDX-License-Identifier: GPL-2.0
/*
 * BIER follows routing (RFC 8279, sections 6.3, 6.4 and 6.9). Each next hop towards a router's
 * SID gives its BFR-id to the End.RGB neighbour that this hop leads to. Where the hop leads to
 * none, the router itself is the neighbour, and unicast routing carries its copies there.
 */

#include <stdlib.h>
#include <string.h>

#include "multicast.h"
#include "routing.h"

/* A routing daemon changes many routes at once, and one update serves them all. */
#define SETTLE_MS	5
#define RETRY_MS	1000
#define ITSELF		UINT16_MAX

struct router {
	struct in6_addr sid;	/* not set while it is unknown */
	bool is_listed;		/* by a statement of its own, and not by the pattern */
	bool is_stale;		/* its route may have changed */
	unsigned int count;
	uint16_t by[MAX_HOPS];	/* indexes of the configuration's neighbours, or ITSELF */
};

/* By BFR-id. */
static struct router *routers;
static unsigned int router_count;
/* For each of the configuration's neighbours, the hops on its device that lead to its SID. */
static struct route *adjacencies;

static struct event *timer;
static bool must_scan, all_stale;

static void schedule(void)
{
	struct timeval due, now;

	if (!config.bier.bsl)
		return;

	/* An update that is about to run is not put off. */
	event_base_gettimeofday_cached(events, &now);
	if (!evtimer_pending(timer, &due) ||
	    (due.tv_sec - now.tv_sec) * 1000 + (due.tv_usec - now.tv_usec) / 1000 > SETTLE_MS)
		start_timer(timer, SETTLE_MS);
}

static struct router *get_router(unsigned int bfr_id)
{
	if (bfr_id >= router_count) {
		routers = need_memory(reallocarray(routers, bfr_id + 1, sizeof(*routers)));
		memset(routers + router_count, 0, (bfr_id + 1 - router_count) * sizeof(*routers));
		router_count = bfr_id + 1;
	}
	return &routers[bfr_id];
}

/* A route must be this long to tell of one router. A summary says nothing of who exists. */
static unsigned int locator_len(void)
{
	return config.bier.pattern.len + 16;
}

static void discover_router(const struct prefix *prefix)
{
	const struct prefix *pattern = &config.bier.pattern;
	struct in6_addr sid = pattern->addr;
	unsigned int word = pattern->len / 16;

	if (!pattern->len || prefix->len < locator_len())
		return;

	sid.s6_addr16[word] = prefix->addr.s6_addr16[word];
	if (sid.s6_addr16[word] && prefix_contains(prefix, &sid) &&
	    !get_router(ntohs(sid.s6_addr16[word]))->is_listed)
		routers[ntohs(sid.s6_addr16[word])].sid = sid;
}

static void on_route(const struct prefix *prefix)
{
	bool matters = false;

	discover_router(prefix);
	/* All routers will be updated anyway, so a scan need not visit each for every route. */
	if (all_stale)
		return;

	for (unsigned int id = 1; id < router_count; id++) {
		if (IS_SET(&routers[id].sid) && prefix_contains(prefix, &routers[id].sid)) {
			routers[id].is_stale = true;
			matters = true;
		}
	}
	for (size_t i = 0; i < config.bier.neighbor_count; i++)
		matters |= prefix_contains(prefix, &config.bier.neighbors[i].sid);
	if (matters)
		schedule();
}

static void on_other_change(bool is_link)
{
	all_stale = true;
	schedule();
	if (is_link)
		viewers_check_device();
}

static void on_overrun(void)
{
	must_scan = true;
	on_other_change(true);
}

static bool same_hop(const struct hop *a, const struct hop *b)
{
	return a->ifindex == b->ifindex && IN6_ARE_ADDR_EQUAL(&a->gateway, &b->gateway) &&
	       !a->is_tunnel && !b->is_tunnel;
}

/* Returns whether it has changed. */
static bool update_adjacency(struct route *adjacency, const struct neighbor *neighbor)
{
	unsigned int ifindex = routing_link(neighbor->device).ifindex, count = 0;
	bool changed = false;
	struct route route;

	if (!ifindex)
		complain("the neighbor %s is on %s, which does not exist", ADDRESS(&neighbor->sid),
			 neighbor->device);

	routing_lookup(&neighbor->sid, &route);
	for (unsigned int i = 0; i < route.count; i++) {
		if (route.hops[i].ifindex != ifindex || route.hops[i].is_tunnel)
			continue;
		changed |= !same_hop(&adjacency->hops[count], &route.hops[i]);
		adjacency->hops[count++] = route.hops[i];
	}
	changed |= count != adjacency->count;
	adjacency->count = count;
	return changed;
}

/*
 * The neighbour whose own route has this very hop, which tells the routers of a shared LAN
 * apart. If several have it, one lies behind another, and a wrong guess could make a loop.
 */
static uint16_t find_neighbor(const struct hop *hop)
{
	const struct neighbor *neighbors = config.bier.neighbors;
	uint16_t found = ITSELF;

	for (size_t i = 0; i < config.bier.neighbor_count; i++) {
		for (unsigned int j = 0; j < adjacencies[i].count; j++) {
			if (!same_hop(&adjacencies[i].hops[j], hop))
				continue;
			if (found != ITSELF &&
			    !IN6_ARE_ADDR_EQUAL(&neighbors[found].sid, &neighbors[i].sid))
				return ITSELF;
			found = i;
		}
	}
	return found;
}

static void update_router(struct router *router)
{
	struct route route;

	routing_lookup(&router->sid, &route);
	if (!router->is_listed && route.prefix_len < locator_len())
		route.count = 0;

	router->is_stale = false;
	router->count = route.count;
	for (unsigned int i = 0; i < route.count; i++)
		router->by[i] = find_neighbor(&route.hops[i]);
}

static void update(evutil_socket_t, short, void *)
{
	const struct bier *bier = &config.bier;

	if (!bier->bsl)
		return;
	if (must_scan && bier->pattern.len) {
		figures.route_dumps++;
		routing_scan();
	}
	for (size_t i = 0; i < bier->neighbor_count; i++)
		all_stale |= update_adjacency(&adjacencies[i], &bier->neighbors[i]);

	figures.reachable_routers = 0;
	for (unsigned int id = 1; id < router_count; id++) {
		struct router *router = &routers[id];

		if (!IS_SET(&router->sid) || id == bier->bfr_id)
			continue;
		if (all_stale || router->is_stale)
			update_router(router);
		for (const uint16_t *by = router->by; by < router->by + router->count; by++)
			bift_want(id, *by == ITSELF ? &router->sid : &bier->neighbors[*by].sid);
		figures.reachable_routers += !!router->count;
	}
	if (must_scan && !figures.reachable_routers)
		complain("no route leads to another router yet; if that lasts, check 'bfr'");
	must_scan = !routing_done();
	all_stale = must_scan;

	if (!bift_apply() || must_scan)
		start_timer(timer, RETRY_MS);
}

/* Whatever someone else does to the tables is undone. Our own changes cost one more look. */
void bier_note_event(int cmd)
{
	if (cmd == SEG6EXT_CMD_BIFT_CHANGE_NTF || cmd == SEG6EXT_CMD_BIFT_DEL_NTF ||
	    cmd == SEG6EXT_CMD_NEIGHBOR_CHANGE_NTF || cmd == SEG6EXT_CMD_NEIGHBOR_DEL_NTF)
		schedule();
}

/* Without a "bier" statement, the tables stay as they are. */
void bier_configure(void)
{
	static const struct routing_watcher watcher = { on_route, on_other_change, on_overrun };
	const struct bier *bier = &config.bier;

	router_count = 0;
	figures.reachable_routers = 0;
	if (!bier->bsl)
		return;

	for (size_t i = 0; i < bier->router_count; i++)
		*get_router(bier->routers[i].bfr_id) = (struct router) {
			.sid = bier->routers[i].sid, .is_listed = true
		};
	free(adjacencies);
	adjacencies = need_memory(calloc(bier->neighbor_count + 1, sizeof(*adjacencies)));

	timer = timer ?: need_memory(evtimer_new(events, update, NULL));
	routing_watch(&watcher);
	must_scan = true;
	all_stale = true;
	update(-1, 0, NULL);
}

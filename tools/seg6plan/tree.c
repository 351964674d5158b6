// SPDX-License-Identifier: GPL-2.0
/* A channel's tree, which follows the shortest paths from its source. */

#include "seg6plan.h"

#define MAX_DEPTH	63	/* what a Hop Limit of 64 allows */
#define MAX_BRANCHES	64

struct search {
	const struct plan *plan;
	const struct channel *channel;
	const int *distances;
};

/* Whether a shortest path from the source arrives at router @n by its @link. */
static bool arrives_by(const struct search *search, int n, const struct link *link)
{
	const struct plan *plan = search->plan;

	if (!link->present || (search->channel->protocol == PROTOCOL_MRH && link->avoided))
		return false;
	return distance_to(plan, search->distances, n) ==
	       distance_to(plan, search->distances, link->peer) + link_reverse(plan, link)->metric;
}

/* Of the neighbours nearer to the source, one that is on the tree already saves links. */
static int choose_parent(const struct search *search, int n)
{
	const struct channel *channel = search->channel;
	const struct link *link;
	int parent = 0;

	for_each_link(link, &search->plan->routers[n]) {
		if (!arrives_by(search, n, link))
			continue;
		if (channel->to_parent[link->peer] || channel->receivers[link->peer])
			return link->peer;
		if (!parent)
			parent = link->peer;
	}
	return parent;
}

/* Channels share parallel links by their addresses, so that none moves when another comes. */
static const struct link *choose_link(const struct search *search, int n)
{
	const struct link *link, *candidates[MAX_LINK];
	unsigned int count = 0, sum = 0;
	int parent = choose_parent(search, n);

	for_each_link(link, &search->plan->routers[n])
		if (link->peer == parent && arrives_by(search, n, link))
			candidates[count++] = link;
	for (const char *c = search->channel->address; *c; c++)
		sum += *c;
	/* The tree of the options stays where release 0.1.0 had it. */
	return candidates[search->channel->line ? sum % count : 0];
}

static void add_receiver(const struct search *search, int n)
{
	const struct channel *channel = search->channel;
	const struct plan *plan = search->plan;
	int depth = 0;

	if (distance_to(plan, search->distances, n) == UNREACHABLE)
		channel_die(plan, channel, "--avoid leaves no path to %s", plan->routers[n].name);
	for (int hop = n; hop != channel->source; hop = channel->to_parent[hop]->peer) {
		if (!channel->to_parent[hop])
			channel->to_parent[hop] = choose_link(search, hop);
		if (++depth > MAX_DEPTH)
			channel_die(plan, channel, "%s is more than %d hops from the source",
				    plan->routers[n].name, MAX_DEPTH);
	}
}

/* Whether @link leads to a child. */
bool tree_descends(const struct plan *plan, const struct channel *channel, const struct link *link)
{
	return link->present && channel->to_parent[link->peer] == link_reverse(plan, link);
}

int tree_children(const struct plan *plan, const struct channel *channel, int router)
{
	const struct link *link;
	int count = 0;

	for_each_link(link, &plan->routers[router])
		count += tree_descends(plan, channel, link);
	return count;
}

void tree_compute(const struct plan *plan, struct channel *channel)
{
	bool avoiding = channel->protocol == PROTOCOL_MRH;
	int *own = avoiding ? distances_avoiding(plan, channel->source) : NULL;
	struct search search = { plan, channel, own ?: distances_from(plan, channel->source) };

	channel->to_parent = need_memory(calloc(plan->last + 1, sizeof(*channel->to_parent)));
	for (int n = 1; n <= plan->last; n++)
		if (channel->receivers[n])
			add_receiver(&search, n);
	for (int n = 1; channel->protocol == PROTOCOL_MT && n <= plan->last; n++)
		if (tree_children(plan, channel, n) + channel->receivers[n] > MAX_BRANCHES)
			channel_die(plan, channel, "%s needs more than %d branches",
				    plan->routers[n].name, MAX_BRANCHES);
	free(own);
}

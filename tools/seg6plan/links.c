// SPDX-License-Identifier: GPL-2.0
/* Links, and how those of a topology get their lasting numbers. */

#include "seg6plan.h"

/* A BIFT holds at most so many. */
#define MAX_NEIGHBORS	256

/* An edge of the topology, with the router of the lower number first. */
struct cable {
	const struct edge *edge;
	const struct edge_end *ends[2];
	int routers[2];
	int numbers[2];		/* 0 until that end has its link */
};

/* The ways in which the end of a cable gets its link, in the order in which they are tried. */
enum claim { SAME_PORT, SAME_PEER, NEW_PEER, NEW_PARALLEL, CLAIMS };

/* The result is valid until the router gets another. */
struct link *link_add(struct router *router, int peer)
{
	int number = LOCAL_LINK + router->link_count + 1;

	if (number > MAX_LINK)
		die("%s has used up its link numbers", router->name);
	router->links = grow(router->links, router->link_count, sizeof(struct link));
	router->links[router->link_count] = (struct link){ .number = number, .peer = peer };
	return &router->links[router->link_count++];
}

static struct link *link_numbered(const struct router *router, int number)
{
	return &router->links[number - LOCAL_LINK - 1];
}

struct link *link_reverse(const struct plan *plan, const struct link *link)
{
	return link_numbered(&plan->routers[link->peer], link->peer_number);
}

/* The first of the links to @peer that are present, or NULL. */
struct link *link_to(const struct router *router, int peer)
{
	struct link *link;

	for_each_link(link, router)
		if (link->present && link->peer == peer)
			return link;
	return NULL;
}

static struct cable cable_of(const struct topology *topology, const struct edge *edge)
{
	const struct node *nodes = topology->nodes;
	bool swap = nodes[edge->ends[0].node].router > nodes[edge->ends[1].node].router;
	struct cable cable = { .edge = edge, .ends = { &edge->ends[swap], &edge->ends[!swap] } };

	for (int end = 0; end < 2; end++)
		cable.routers[end] = nodes[cable.ends[end]->node].router;
	return cable;
}

/* Only parallel links without port names depend on their order in the file. */
static int compare_cables(const void *left, const void *right)
{
	const struct cable *a = left, *b = right;
	int order = 0;

	for (int end = 0; !order && end < 2; end++)
		order = a->routers[end] - b->routers[end];
	for (int end = 0; !order && end < 2; end++)
		order = strverscmp(a->ends[end]->port ?: "", b->ends[end]->port ?: "");
	return order ?: a->edge - b->edge;
}

static struct link *find_link(struct router *router, int peer, const char *port, enum claim claim)
{
	struct link *link;

	if (claim == NEW_PEER && link_to(router, peer))
		return NULL;
	if (claim == NEW_PEER || claim == NEW_PARALLEL)
		return link_add(router, peer);
	for_each_link(link, router)
		if (!link->present && link->peer == peer &&
		    (claim == SAME_PEER || !strcmp(link->port ?: "", port ?: "")))
			return link;
	return NULL;
}

static void claim_link(struct plan *plan, struct cable *cable, int end, enum claim claim)
{
	struct link *link;

	if (cable->numbers[end])
		return;
	link = find_link(&plan->routers[cable->routers[end]], cable->routers[!end],
			 cable->ends[end]->port, claim);
	if (!link)
		return;
	link->present = true;
	link->port = cable->ends[end]->port;
	link->metric = cable->ends[end]->metric;
	link->line = cable->edge->line;
	cable->numbers[end] = link->number;
}

static void check_neighbors(const struct router *router)
{
	const struct link *link;
	int count = 0;

	for_each_link(link, router)
		count += link == link_to(router, link->peer);
	if (count > MAX_NEIGHBORS)
		die("%s has more than %d neighbours", router->name, MAX_NEIGHBORS);
}

/* A row that was entered twice looks the same, and would make a link that does not exist. */
static void warn_of_repeats(const struct plan *plan, const struct cable *cables, int count)
{
	for (const struct cable *cable = cables + 1; cable < cables + count; cable++) {
		if (memcmp(cable->routers, cable[-1].routers, sizeof(cable->routers)) ||
		    cable->ends[0]->port || cable->ends[1]->port)
			continue;
		warn_at(plan->topology->file.path, cable->edge->line,
			"%s and %s are linked more than once; such repeats are parallel links",
			plan->routers[cable->routers[0]].name,
			plan->routers[cable->routers[1]].name);
		return;
	}
}

void links_update(struct plan *plan)
{
	int count = plan->topology->edge_count;
	struct cable *cables = need_memory(calloc(count, sizeof(*cables)));

	for (int i = 0; i < count; i++)
		cables[i] = cable_of(plan->topology, &plan->topology->edges[i]);
	qsort(cables, count, sizeof(*cables), compare_cables);
	warn_of_repeats(plan, cables, count);
	for (enum claim claim = 0; claim < CLAIMS; claim++)
		for (int i = 0; i < count; i++)
			for (int end = 0; end < 2; end++)
				claim_link(plan, &cables[i], end, claim);
	for (const struct cable *cable = cables; cable < cables + count; cable++)
		for (int end = 0; end < 2; end++)
			link_numbered(&plan->routers[cable->routers[end]],
				      cable->numbers[end])->peer_number = cable->numbers[!end];
	for (int n = 1; n <= plan->last; n++)
		check_neighbors(&plan->routers[n]);
	free(cables);
}

/* @pair is NODE-NODE.  Names may hold dashes too, so try each as the one between them. */
void links_avoid(struct plan *plan, char *pair)
{
	int matches = 0;

	for (char *dash = strchr(pair, '-'); dash; dash = strchr(dash + 1, '-')) {
		struct link *link;
		int a, b;

		*dash = 0;
		a = router_find(plan, pair);
		b = router_find(plan, dash + 1);
		*dash = '-';
		if (!a || !b || !link_to(&plan->routers[a], b))
			continue;
		for_each_link(link, &plan->routers[a]) {
			if (!link->present || link->peer != b)
				continue;
			link->avoided = true;
			link_reverse(plan, link)->avoided = true;
		}
		matches++;
	}
	if (matches != 1)
		die("--avoid: '%s' names %s", pair, matches ? "several links" : "no link");
}

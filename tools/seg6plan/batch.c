// SPDX-License-Identifier: GPL-2.0
/*
 * A router's input for "ip -batch".  Every line can be run again, and what is
 * new comes before what is removed.  Lists are one word, since ip limits the
 * words of a line but not their length.
 */

#include "batch.h"

/* Each takes five of the 512 words that ip allows a line. */
#define MAX_NEXT_HOPS	64

static const char *table_of(enum object_kind kind, const char *address)
{
	if (kind == OBJECT_FALLBACK)
		return " table " FALLBACK_TABLE;
	return address_is_multicast(address) ? " table local" : "";
}

/* Starts a line, which the caller ends. */
void begin_route(struct batch *b, enum object_kind kind, const char *address)
{
	object_get(b->router, kind, address, 0)->wanted = true;
	fprintf(b->file, "route replace %s%s ", address, table_of(kind, address));
}

/* Prints the ids of @first plus the indexes at which @members is true. */
void put_ranges(FILE *file, const bool *members, int count, int first)
{
	const char *comma = "";

	for (int i = 0; i < count; i++) {
		int start = i;

		if (!members[i])
			continue;
		while (i + 1 < count && members[i + 1])
			i++;
		fprintf(file, "%s%d", comma, first + start);
		if (i > start)
			fprintf(file, "-%d", first + i);
		comma = ",";
	}
}

static void put_links(struct batch *b)
{
	const struct link *link;

	fprintf(b->file, "address replace %s/64 dev sr0 nodad\n",
		ROUTER_ADDRESS(b->plan, b->number, HOST_ROUTER));
	fprintf(b->file, "sr tunsrc set %s\n", ROUTER_ADDRESS(b->plan, b->number, HOST_ROUTER));
	fprintf(b->file, "sr mrh set deliver mc-out allow %s/%d\n",
		ROUTER_ADDRESS(b->plan, 0, 0), PREFIX_LEN);
	fprintf(b->file, "sr mrh link replace %d local\n", LOCAL_LINK);
	for_each_link(link, b->router) {
		if (!link->present)
			continue;
		fprintf(b->file, "\n# To %s\n", b->plan->routers[link->peer].name);
		fprintf(b->file, "link set dev %s up\n", link->device);
		fprintf(b->file, "address replace fe80::%x/64 dev %s nodad\n", b->number,
			link->device);
		fprintf(b->file, "sr mrh link replace %d via fe80::%x dev %s\n", link->number,
			link->peer, link->device);
	}
}

static void put_static_route(struct batch *b, int target)
{
	const struct link *link, *next_hops[MAX_NEXT_HOPS];
	int count = 0;

	for_each_link(link, b->router)
		if (count < MAX_NEXT_HOPS && link_leads_to(b->plan, b->number, link, target))
			next_hops[count++] = link;
	if (!count)
		return;
	fprintf(b->file, "route replace %s/64", b->plan->routers[target].network);
	for (int i = 0; i < count; i++)
		fprintf(b->file, "%s via fe80::%x dev %s", count > 1 ? " nexthop" : "",
			next_hops[i]->peer, next_hops[i]->device);
	fputc('\n', b->file);
}

static void put_static_routes(struct batch *b)
{
	b->router->had_static_routes = true;
	fputs("\n# Unicast\n", b->file);
	for (int n = 1; n <= b->plan->last; n++)
		put_static_route(b, n);
}

/* Parallel links lead to one neighbour, and the unicast route to its SID shares them out. */
static bool stands_for_neighbor(const struct batch *b, const struct link *link)
{
	const struct link *first;

	for_each_link(first, b->router)
		if (first->peer == link->peer &&
		    link_leads_to(b->plan, b->number, first, link->peer))
			return first == link;
	return false;
}

static void put_neighbor(struct batch *b, int si, const struct link *link)
{
	const struct plan *plan = b->plan;
	int first = si * plan->bsl + 1, count;
	bool behind[MAX_BSL], any = false;
	char sid[INET6_ADDRSTRLEN];

	for (count = 0; count < plan->bsl && first + count <= plan->last; count++) {
		behind[count] = link_leads_to(plan, b->number, link, first + count);
		any |= behind[count];
	}
	if (!any)
		return;
	address_of(plan, link->peer, HOST_RGB, sid);
	object_get(b->router, OBJECT_NEIGHBOR, sid, si)->wanted = true;
	fprintf(b->file, "sr bift neighbor replace bift %d sid %s bfr-ids ", si + 1, sid);
	put_ranges(b->file, behind, count, first);
	fputc('\n', b->file);
}

/* Starts the route of one of the router's SIDs, which serves only the planned network. */
void begin_sid(struct batch *b, unsigned int host, const char *action)
{
	begin_route(b, OBJECT_ROUTE, ROUTER_ADDRESS(b->plan, b->number, host));
	fprintf(b->file, "encap seg6local action %s allow %s/%d ", action,
		ROUTER_ADDRESS(b->plan, 0, 0), PREFIX_LEN);
}

static void put_bifts(struct batch *b)
{
	const struct link *link;
	int bsl = b->plan->bsl;

	fputs("\n# End.RGB\n", b->file);
	for (int si = 0; si * bsl < b->plan->last; si++) {
		fprintf(b->file, "sr bift replace id %d bsl %d si %d", si + 1, bsl, si);
		if ((b->number - 1) / bsl == si)
			fprintf(b->file, " bfr-id %d", b->number);
		fputc('\n', b->file);
		for_each_link(link, b->router)
			if (stands_for_neighbor(b, link))
				put_neighbor(b, si, link);
	}
	begin_sid(b, HOST_RGB, "End.RGB");
	fputs("deliver mc-out dev sr0\n", b->file);
}

/* Deleting what is not there would end the batch, so each removal first makes sure of it. */
static void remove_route(struct batch *b, const char *address, const char *suffix)
{
	fprintf(b->file, "route replace %s%s dev sr0\n", address, suffix);
	fprintf(b->file, "route del %s%s dev sr0\n", address, suffix);
}

/* One that was added only to be deleted could be gone by then, if seg6extd runs. */
static void remove_neighbor(struct batch *b, const struct object *object)
{
	fprintf(b->file, "sr bift neighbor flush bift %d sid %s\n", object->si + 1,
		object->address);
}

static void remove_objects(struct batch *b, enum object_kind kind)
{
	for (int i = 0; i < b->router->object_count; i++) {
		const struct object *object = &b->router->objects[i];

		if (object->wanted || object->kind != kind)
			continue;
		if (kind != OBJECT_NEIGHBOR)
			remove_route(b, object->address, table_of(kind, object->address));
		else if (b->router->node)
			remove_neighbor(b, object);
	}
}

static void put_removals(struct batch *b)
{
	const struct router *router = b->router;
	bool routing = router->node && b->plan->unicast == UNICAST_STATIC;
	const struct link *link;

	fputs("\n# What only earlier plans had, if anything\n", b->file);
	for (enum object_kind kind = 0; kind < OBJECT_KINDS; kind++)
		remove_objects(b, kind);
	for (int n = 1; router->had_static_routes && n <= b->plan->last; n++)
		if (n != b->number && !(routing && b->plan->routers[n].node))
			remove_route(b, b->plan->routers[n].network, "/64");
	if (!router->node) {
		fputs("sr bift flush\nsr mrh link flush\nsr mrh set deliver none\n", b->file);
		return;
	}
	for_each_link(link, router)
		if (!link->present)
			fprintf(b->file, "sr mrh link replace %d local\nsr mrh link del %d\n",
				link->number, link->number);
}

static void put_configuration(struct batch *b)
{
	put_links(b);
	if (b->plan->unicast == UNICAST_STATIC)
		put_static_routes(b);
	put_bifts(b);
	put_channels(b);
}

void batch_write(struct plan *plan, int router)
{
	struct batch b = { .plan = plan, .router = &plan->routers[router], .number = router };

	b.file = output_open(plan, b.router->name, ".batch");
	fprintf(b.file, "# %s, router %d%s.  Written by seg6plan; run setup.sh first.\n",
		b.router->name, router, b.router->node ? "" : ", has left the topology");
	if (b.router->node)
		put_configuration(&b);
	put_removals(&b);
	output_close(b.file, false);
}

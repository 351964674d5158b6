// SPDX-License-Identifier: GPL-2.0
/* The routes that a router has for the channels. */

#include "batch.h"

static void put_rgb_route(struct batch *b, const struct channel *channel, enum object_kind kind)
{
	bool delivers = !channel->receivers || channel->receivers[b->number];

	begin_route(b, kind, channel->address);
	fputs(channel->receivers ? "encap rgb bfr-ids " : "encap rgb joined", b->file);
	if (channel->receivers)
		put_ranges(b->file, channel->receivers + 1, b->plan->last, 1);
	fprintf(b->file, "%s dev mc-in\n", delivers ? " deliver mc-out" : "");
}

static void put_mrh_subtree(struct batch *b, const struct channel *channel, int n)
{
	const char *comma = channel->receivers[n] ? "," : "";
	const struct link *link;

	if (channel->receivers[n])
		fprintf(b->file, "%d", LOCAL_LINK);
	for_each_link(link, &b->plan->routers[n]) {
		if (!tree_descends(b->plan, channel, link))
			continue;
		fprintf(b->file, "%s%d", comma, link->number);
		comma = ",";
		if (!tree_children(b->plan, channel, link->peer))
			continue;
		fputc('(', b->file);
		put_mrh_subtree(b, channel, link->peer);
		fputc(')', b->file);
	}
}

static void put_mrh_routes(struct batch *b, const struct channel *channel)
{
	fprintf(b->file, "\n# The MRH tree of %s\n", channel->address);
	if (channel_is_protected(channel))
		put_rgb_route(b, channel, OBJECT_FALLBACK);
	begin_route(b, OBJECT_ROUTE, channel->address);
	fputs("encap mrh tree ", b->file);
	put_mrh_subtree(b, channel, b->number);
	fprintf(b->file, " max-header %d%s dev mc-in\n", MRH_MAX_HEADER,
		channel_is_protected(channel) ? " fallback " FALLBACK_TABLE : "");
}

static unsigned int replicate_host(const struct channel *channel)
{
	return (unsigned int)channel->tree_number << 16 | HOST_REPLICATE;
}

/* A router that both receives and forwards is a branch of itself. */
static void put_mt_branches(struct batch *b, const struct channel *channel)
{
	bool receives = channel->receivers[b->number];
	const char *comma = receives ? "," : "";
	const struct plan *plan = b->plan;
	const struct link *link;

	fprintf(b->file, "branches %s", receives ? ROUTER_ADDRESS(plan, b->number, HOST_MT) : "");
	for_each_link(link, b->router) {
		unsigned int host;

		if (!tree_descends(plan, channel, link))
			continue;
		host = tree_children(plan, channel, link->peer) ? replicate_host(channel) : HOST_MT;
		fprintf(b->file, "%s%s", comma, ROUTER_ADDRESS(plan, link->peer, host));
		comma = ",";
	}
	fputs(" dev sr0\n", b->file);
}

static void put_mt_routes(struct batch *b, const struct channel *channel)
{
	const struct link *up = channel->to_parent[b->number];

	if (!up && b->number != channel->source)
		return;
	fprintf(b->file, "\n# The End.MT tree of %s\n", channel->address);
	if (!up) {
		begin_route(b, OBJECT_ROUTE, channel->address);
		fputs("encap mt ", b->file);
		put_mt_branches(b, channel);
		return;
	}
	if (tree_children(b->plan, channel, b->number)) {
		begin_sid(b, replicate_host(channel), "End.Replicate");
		put_mt_branches(b, channel);
	}
	/* Responses follow this route past every parent.  Those for IPv4 go to the head. */
	if (strchr(channel->address, ':')) {
		begin_route(b, OBJECT_ROUTE, channel->address);
		fprintf(b->file, "via fe80::%x dev %s\n", up->peer, up->device);
	}
}

void put_channels(struct batch *b)
{
	const struct channel *channel;

	if (b->router->mt_edge) {
		fputs("\n# End.MT\n", b->file);
		begin_sid(b, HOST_MT, "End.MT");
		fputs("dev sr0\n", b->file);
	}
	for_each_channel(channel, b->plan) {
		if (channel->protocol == PROTOCOL_MT)
			put_mt_routes(b, channel);
		else if (b->number == channel->source && channel->protocol == PROTOCOL_MRH)
			put_mrh_routes(b, channel);
		else if (b->number == channel->source)
			put_rgb_route(b, channel, OBJECT_ROUTE);
	}
}

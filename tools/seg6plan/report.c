// SPDX-License-Identifier: GPL-2.0
/* What the user needs to know of a plan: the cabling, the addresses and the MTU. */

#include "seg6plan.h"

/* The largest request at a path MTU of 1024. */
#define MT_REQUEST	1108
#define RGB_HEADERS	56
#define IPV6_HEADER	40

static int overhead(const struct plan *plan, enum protocol protocol)
{
	if (protocol == PROTOCOL_RGB)
		return RGB_HEADERS + plan->bsl / 8;
	return protocol == PROTOCOL_MRH ? IPV6_HEADER + MRH_MAX_HEADER : MT_OVERHEAD;
}

static int mtu_needed(const struct plan *plan)
{
	const struct channel *channel;
	int mtu = MIN_MTU;

	for_each_channel(channel, plan) {
		int size = (channel->protocol == PROTOCOL_MT ? MT_REQUEST : MIN_MTU) +
			   overhead(plan, channel->protocol);

		if (size > mtu)
			mtu = size;
	}
	return mtu;
}

static bool is_renamed(const struct link *link)
{
	return link->port && strcmp(link->port, link->device);
}

static void put_cable(FILE *file, const struct plan *plan, const struct link *link)
{
	const struct link *far = link_reverse(plan, link);

	fprintf(file, "%s %s %s %s", plan->routers[far->peer].name, link->device,
		plan->routers[link->peer].name, far->device);
	if (is_renamed(link) || is_renamed(far))
		fprintf(file, " # %s to %s", link->port ?: link->device, far->port ?: far->device);
	fputc('\n', file);
}

void cabling_write(const struct plan *plan)
{
	FILE *file = output_open(plan, "links.txt", "");
	const struct link *link;

	for (int n = 1; n <= plan->last; n++)
		for_each_link(link, &plan->routers[n])
			if (link->present && link->peer > n)
				put_cable(file, plan, link);
	output_close(file, false);
}

static void report_channels(const struct plan *plan, enum protocol protocol)
{
	const char *condition = protocol == PROTOCOL_MT ? " with tlvs announce" : "";
	const char *name = protocol_names[protocol];
	const struct channel *channel;
	int rows = 0;

	for_each_channel(channel, plan) {
		if (channel->protocol == protocol && channel->line)
			rows++;
		else if (channel->protocol == protocol)
			printf("%s %s adds up to %d octets%s, and is drawn in %s.dot.\n", name,
			       channel->address, overhead(plan, protocol), condition, name);
	}
	if (rows)
		printf("%s has %d channel%s, and adds up to %d octets%s.\n", name, rows,
		       rows == 1 ? "" : "s", overhead(plan, protocol), condition);
}

void report_text(const struct plan *plan)
{
	printf("Planned %d routers and %d links in %s.\n", plan->topology->node_count,
	       plan->topology->edge_count, plan->dir);
	puts(plan->topology->has_metrics ? "Paths go by the links' metrics." :
	     "Paths go by hop count, since no metrics were read; see --metric.");
	if (plan->unicast == UNICAST_NONE)
		puts("Your own routing must reach each router's /64; or see --unicast.");
	if (!plan->channel_count)
		return;
	for (enum protocol protocol = 0; protocol < PROTOCOLS; protocol++)
		report_channels(plan, protocol);
	for (int n = 1; n <= plan->last; n++)
		if (plan->routers[n].mt_edge)
			printf("%s is edge %s.\n", plan->routers[n].name,
			       ROUTER_ADDRESS(plan, n, HOST_MT));
	printf("Links need an MTU of %d, for datagrams of %d or an RDMA path MTU of 1024.\n",
	       mtu_needed(plan), MIN_MTU);
}

static void put_json_routers(const struct plan *plan)
{
	const char *comma = "";

	for (int n = 1; n <= plan->last; n++) {
		if (!plan->routers[n].node)
			continue;
		printf("%s\n    \"%s\": {\"bfr_id\": %d, \"address\": \"%s\", \"rgb_sid\": \"%s\"",
		       comma, plan->routers[n].name, n, ROUTER_ADDRESS(plan, n, HOST_ROUTER),
		       ROUTER_ADDRESS(plan, n, HOST_RGB));
		if (plan->routers[n].mt_edge)
			printf(", \"mt_sid\": \"%s\"", ROUTER_ADDRESS(plan, n, HOST_MT));
		putchar('}');
		comma = ",";
	}
}

static void put_json_links(const struct plan *plan)
{
	const struct link *link;
	const char *comma = "";

	for (int n = 1; n <= plan->last; n++) {
		for_each_link(link, &plan->routers[n]) {
			if (!link->present || link->peer < n)
				continue;
			printf("%s\n    [\"%s\", \"%s\", \"%s\", \"%s\"]", comma,
			       plan->routers[n].name, link->device, plan->routers[link->peer].name,
			       link_reverse(plan, link)->device);
			comma = ",";
		}
	}
}

/* The names of routers and devices hold nothing that JSON would have to escape. */
void report_json(const struct plan *plan)
{
	printf("{\n  \"mtu\": %d,\n  \"bsl\": %d,\n  \"routers\": {", mtu_needed(plan), plan->bsl);
	put_json_routers(plan);
	fputs("\n  },\n  \"links\": [", stdout);
	put_json_links(plan);
	puts("\n  ]\n}");
}

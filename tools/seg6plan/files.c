// SPDX-License-Identifier: GPL-2.0
/* What goes with the batch files: the setup script, and the configuration of FRR and seg6extd. */

#include "seg6plan.h"

/* A batch cannot add a device only if it is missing, nor set a sysctl. */
void setup_write(const struct plan *plan)
{
	FILE *file = output_open(plan, "setup.sh", "");

	fputs("#!/bin/sh\n"
	      "# Written by seg6plan.  Run it on every router, before its batch file.\n"
	      "set -e\n"
	      "echo 1 >/proc/sys/net/ipv6/conf/all/forwarding\n"
	      "for device in sr0 mc-in mc-out; do\n"
	      "\t[ -e /proc/sys/net/ipv6/conf/$device ] ||\n"
	      "\t\tip link add $device up multicast on type dummy\n"
	      "done\n"
	      "# No route leads back through mc-out to the source of what arrives there.\n"
	      "echo 0 >/proc/sys/net/ipv4/conf/mc-out/rp_filter\n", file);
	output_close(file, false);
}

void frr_write(const struct plan *plan, int n)
{
	const struct router *router = &plan->routers[n];
	const struct link *link;
	FILE *file;

	if (plan->unicast != UNICAST_FRR || !router->node) {
		output_remove(plan, router->name, ".frr.conf");
		return;
	}
	file = output_open(plan, router->name, ".frr.conf");
	fprintf(file, "! %s, router %d.  Written by seg6plan, for ospf6d.\n", router->name, n);
	fputs("interface sr0\n ipv6 ospf6 area 0\n ipv6 ospf6 passive\nexit\n", file);
	for_each_link(link, router) {
		if (!link->present)
			continue;
		fprintf(file, "interface %s\n ipv6 ospf6 area 0\n", link->device);
		fprintf(file, " ipv6 ospf6 network point-to-point\n ipv6 ospf6 cost %d\n",
			link->metric);
		/* With FRR's own timers, a silent failure would last for 40 seconds. */
		fputs(" ipv6 ospf6 hello-interval 1\n ipv6 ospf6 dead-interval 4\n"
		      " ipv6 ospf6 retransmit-interval 1\nexit\n", file);
	}
	fprintf(file, "router ospf6\n ospf6 router-id 0.0.%d.%d\n", n >> 8, n & 0xff);
	/* Otherwise news that comes within a second of other news waits to be sent again. */
	fputs(" timers lsa min-arrival 0\nexit\n", file);
	output_close(file, false);
}

static void put_channel_statements(FILE *file, const struct plan *plan, int n)
{
	const struct channel *channel;
	bool has_viewers = false;

	for_each_channel(channel, plan) {
		if (channel->receivers)
			continue;
		if (!has_viewers)
			fputs("viewers dev mc-out\n", file);
		has_viewers = true;
		fprintf(file, "channels %s ingress %s\n", channel->address,
			ROUTER_ADDRESS(plan, channel->source, HOST_ROUTER));
	}
	for_each_channel(channel, plan)
		if (channel_is_protected(channel) && channel->source == n)
			fprintf(file, "protect %s dev mc-in\n", channel->probed_group);
}

static void put_statements(FILE *file, const struct plan *plan, int n)
{
	const struct link *link;

	fprintf(file, "bier bfr-id %d bsl %d\n", n, plan->bsl);
	fprintf(file, "bfr auto %s/%d\n", ROUTER_ADDRESS(plan, 0, HOST_RGB), PREFIX_LEN);
	for_each_link(link, &plan->routers[n])
		if (link->present)
			fprintf(file, "neighbor %s dev %s\n",
				ROUTER_ADDRESS(plan, link->peer, HOST_RGB), link->device);
	fprintf(file, "domain %s/%d address %s\n", ROUTER_ADDRESS(plan, 0, 0), PREFIX_LEN,
		ROUTER_ADDRESS(plan, n, HOST_ROUTER));
	put_channel_statements(file, plan, n);
}

void daemon_config_write(const struct plan *plan, int n)
{
	const struct router *router = &plan->routers[n];
	FILE *file = output_open(plan, router->name, ".conf");

	fprintf(file, "# %s, router %d%s.  Written by seg6plan, for seg6extd.\n", router->name, n,
		router->node ? "" : ", has left the topology");
	if (router->node)
		put_statements(file, plan, n);
	output_close(file, false);
}

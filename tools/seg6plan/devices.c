// SPDX-License-Identifier: GPL-2.0
/* The device of each link.  Of the text in a topology, only what passes here reaches a command. */

#include <ctype.h>

#include "seg6plan.h"

/* Linux allows more, but these are one word to ip, FRR, seg6extd, JSON and a shell alike. */
static bool is_device_name(const char *port)
{
	static const char *const reserved[] = { "all", "default", "lo", "mc-in", "mc-out", "sr0" };

	if (strlen(port) >= IFNAMSIZ || !isalnum((unsigned char)*port))
		return false;
	for (const char *c = port; *c; c++)
		if (!isalnum((unsigned char)*c) && !strchr("._-", *c))
			return false;
	for (int i = 0; i < ARRAY_SIZE(reserved); i++)
		if (!strcmp(port, reserved[i]))
			return false;
	return true;
}

static void check_unique(const struct plan *plan, const struct router *router,
			 const struct link *link)
{
	for (const struct link *other = router->links; other < link; other++) {
		bool same_port = link->port && other->port && !strcmp(link->port, other->port);

		if (other->present && (same_port || !strcmp(link->device, other->device)))
			die_at(plan->topology->file.path,
			       link->line > other->line ? link->line : other->line,
			       "%s has two links on '%s', to %s and to %s: give each its own port",
			       router->name, same_port ? link->port : link->device,
			       plan->routers[other->peer].name, plan->routers[link->peer].name);
	}
}

void devices_name(struct plan *plan)
{
	bool warned = false;
	struct link *link;

	for (int n = 1; n <= plan->last; n++) {
		const struct router *router = &plan->routers[n];

		for_each_link(link, router) {
			if (!link->present)
				continue;
			if (link->port && is_device_name(link->port))
				strcpy(link->device, link->port);
			else
				snprintf(link->device, IFNAMSIZ, "wan%d", link->number);
			check_unique(plan, router, link);
			if (warned || !link->port || !strcmp(link->port, link->device))
				continue;
			warn_at(plan->topology->file.path, link->line,
				"port '%s' of %s cannot be a device name, and is %s in the plan; %s",
				link->port, router->name, link->device,
				"links.txt lists all such ports");
			warned = true;
		}
	}
}

// SPDX-License-Identifier: GPL-2.0
/* Who may send, and to whom; and where a group enters the domain. */

#include "config.h"

/* The length of the longest prefix that contains @addr, or -1. */
static int longest_match(const struct prefixes *prefixes, const struct in6_addr *addr)
{
	int longest = -1;

	for (size_t i = 0; i < prefixes->count; i++)
		if ((int)prefixes->list[i].len > longest &&
		    prefix_contains(&prefixes->list[i], addr))
			longest = prefixes->list[i].len;
	return longest;
}

bool prefixes_contain(const struct prefixes *prefixes, const struct in6_addr *addr)
{
	return longest_match(prefixes, addr) >= 0;
}

const struct group_range *config_find_range(const struct config *config,
					    const struct in6_addr *group)
{
	const struct group_range *best = NULL;

	for (size_t i = 0; i < config->range_count; i++)
		if (prefix_contains(&config->ranges[i].groups, group) &&
		    (!best || config->ranges[i].groups.len > best->groups.len))
			best = &config->ranges[i];
	return best;
}

const struct proxy *config_find_proxy(const struct config *config, const struct in6_addr *addr)
{
	for (size_t i = 0; i < config->proxy_count; i++)
		if (IN6_ARE_ADDR_EQUAL(&config->proxies[i].addr, addr))
			return &config->proxies[i];
	return NULL;
}

const struct proxy *config_admit_source(const struct config *config, const struct in6_addr *proxy,
					const struct in6_addr *source,
					struct service_notice *refusal)
{
	const struct proxy *found = config_find_proxy(config, proxy);

	if (found && prefixes_contain(&found->sources, source))
		return found;
	service_refuse(refusal, REASON_SOURCE, "%s is not among the sources that may use %s",
		       ADDRESS(source), ADDRESS(proxy));
	return NULL;
}

bool config_admit_receiver(const struct config *config, struct service_receiver *receiver,
			   struct service_notice *refusal)
{
	const struct edge *best = NULL;
	int longest = -1;

	for (size_t i = 0; i < config->edge_count; i++) {
		const struct edge *edge = &config->edges[i];
		int len = longest_match(&edge->hosts, &receiver->addr);

		if (IS_SET(&receiver->edge) && !IN6_ARE_ADDR_EQUAL(&receiver->edge, &edge->addr))
			continue;
		if (len > longest) {
			best = edge;
			longest = len;
		}
	}
	if (best) {
		receiver->edge = best->addr;
		return true;
	}

	if (IS_SET(&receiver->edge))
		service_refuse(refusal, REASON_RECEIVER, "%s is not listed behind the edge %s",
			       ADDRESS(&receiver->addr), ADDRESS(&receiver->edge));
	else
		service_refuse(refusal, REASON_RECEIVER, "%s is behind no listed edge",
			       ADDRESS(&receiver->addr));
	refusal->receiver = receiver->addr;
	return false;
}

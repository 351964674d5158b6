// SPDX-License-Identifier: GPL-2.0
/* The statements about End.RGB and MRH. */

#include <string.h>

#include "parser.h"

#define DEFAULT_BSL		256
#define MAX_BIFT_ID		0xfffff
#define MAX_NEIGHBORS		1024
#define DEFAULT_MAX_CHANNELS	4096
/* A query states an interval exactly only up to this. */
#define MAX_QUERY_SECONDS	127
#define DEFAULT_INTERVAL_MS	100

bool parse_bier(struct parser *p)
{
	struct bier *bier = &p->config->bier;
	bool good = true;

	if (bier->bsl)
		return reject(p, "an earlier line has 'bier'");

	bier->bsl = DEFAULT_BSL;
	bier->first_bift = 1;
	while (good && p->word) {
		if (take_keyword(p, "bfr-id"))
			good = take_number(p, 1, MAX_BFR_ID, &bier->bfr_id);
		else if (take_keyword(p, "bsl"))
			good = take_number(p, 64, 1024, &bier->bsl);
		else if (take_keyword(p, "subdomain"))
			good = take_number(p, 0, 255, &bier->subdomain);
		else if (take_keyword(p, "first-bift"))
			good = take_number(p, 0, MAX_BIFT_ID - SEG6EXT_MAX_BIFTS,
					   &bier->first_bift);
		else
			good = reject_word(p, "'bfr-id', 'bsl', 'subdomain' or 'first-bift'");
	}
	if (good && bier->bsl & (bier->bsl - 1))
		return reject(p, "the bsl must be 64, 128, 256, 512 or 1024");
	return good;
}

static bool parse_bfr_auto(struct parser *p)
{
	struct prefix *pattern = &p->config->bier.pattern;

	if (pattern->len)
		return reject(p, "an earlier line has 'bfr auto'");
	if (!p->word || !prefix_parse(p->word, pattern) ||
	    address_family(&pattern->addr) != AF_INET6)
		return reject_word(p, "a SID and a length, such as fd00:5e6::b/48");
	if (!pattern->len || pattern->len > 112 || pattern->len % 16 ||
	    pattern->addr.s6_addr16[pattern->len / 16])
		return reject(p, "the length must be a multiple of 16, and the next 16 bits 0");
	return advance(p);
}

bool parse_bfr(struct parser *p)
{
	struct bier *bier = &p->config->bier;
	struct router_sid *router;

	if (take_keyword(p, "auto"))
		return parse_bfr_auto(p);

	router = append(&bier->routers, &bier->router_count, sizeof(*router));
	if (!take_number(p, 1, MAX_BFR_ID, &router->bfr_id))
		return false;
	for (const struct router_sid *other = bier->routers; other < router; other++)
		if (other->bfr_id == router->bfr_id)
			return reject(p, "an earlier line has the BFR-id %u", router->bfr_id);
	return expect_keyword(p, "sid") && take_ipv6_address(p, "the router's SID", &router->sid);
}

bool parse_neighbor(struct parser *p)
{
	struct bier *bier = &p->config->bier;
	struct neighbor *neighbor;

	if (bier->neighbor_count == MAX_NEIGHBORS)
		return reject(p, "a router has at most %d neighbors", MAX_NEIGHBORS);

	neighbor = append(&bier->neighbors, &bier->neighbor_count, sizeof(*neighbor));
	return take_ipv6_address(p, "the neighbor's SID", &neighbor->sid) &&
	       take_device(p, neighbor->device);
}

bool parse_domain(struct parser *p)
{
	struct config *config = p->config;

	if (config->domain.count)
		return reject(p, "an earlier line has 'domain'");
	if (!take_prefixes(p, &config->domain) || !expect_keyword(p, "address") ||
	    !take_ipv6_address(p, "this router's address", &config->address))
		return false;
	return prefixes_contain(&config->domain, &config->address) ||
	       reject(p, "%s is outside the domain, so no ingress would hear it",
		      ADDRESS(&config->address));
}

bool parse_channels(struct parser *p)
{
	struct config *config = p->config;
	struct group_range *range = append(&config->ranges, &config->range_count, sizeof(*range));
	const struct prefix *groups = &range->groups;

	if (!p->word || !prefix_parse(p->word, &range->groups) ||
	    !address_is_group(&groups->addr) ||
	    groups->len < (address_family(&groups->addr) == AF_INET ? 96 + 4 : 8))
		return reject_word(p, "a range of groups, such as 239.1.0.0/16 or ff3e::/96");
	for (const struct group_range *other = config->ranges; other < range; other++)
		if (other->groups.len == groups->len &&
		    prefix_contains(&other->groups, &groups->addr))
			return reject(p, "an earlier line has these channels");
	return advance(p) && expect_keyword(p, "ingress") &&
	       take_ipv6_address(p, "the address of the ingress", &range->ingress);
}

bool parse_max_channels(struct parser *p)
{
	if (p->config->max_channels)
		return reject(p, "an earlier line has 'max-channels'");
	return take_number(p, 1, SEG6EXT_MAX_CHANNELS, &p->config->max_channels);
}

bool parse_viewers(struct parser *p)
{
	struct config *config = p->config;

	if (*config->viewers)
		return reject(p, "an earlier line has 'viewers'");

	config->query_seconds = DEFAULT_QUERY_SECONDS;
	if (!take_device(p, config->viewers))
		return false;
	return !take_keyword(p, "query-interval") ||
	       take_number(p, 1, MAX_QUERY_SECONDS, &config->query_seconds);
}

bool parse_protect(struct parser *p)
{
	struct config *config = p->config;
	struct protected_tree *tree;
	bool good;

	if (config->tree_count == MAX_PROTECTED_TREES)
		return reject(p, "a router protects at most %d trees", MAX_PROTECTED_TREES);

	tree = append(&config->trees, &config->tree_count, sizeof(*tree));
	tree->interval_ms = DEFAULT_INTERVAL_MS;
	if (!p->word || !address_parse(p->word, &tree->group) || !address_is_group(&tree->group))
		return reject_word(p, "a multicast group");

	good = advance(p);
	while (good && p->word) {
		if (take_keyword(p, "interval"))
			good = take_number(p, 10, 60000, &tree->interval_ms);
		else if (!strcmp(p->word, "dev"))
			good = take_device(p, tree->device);
		else
			good = reject_word(p, "'dev' or 'interval'");
	}
	for (const struct protected_tree *other = config->trees; good && other < tree; other++)
		if (IN6_ARE_ADDR_EQUAL(&other->group, &tree->group) &&
		    !strcmp(other->device, tree->device))
			return reject(p, "an earlier line protects %s", ADDRESS(&tree->group));
	return good;
}

bool check_multicast(struct parser *p)
{
	struct config *config = p->config;
	const struct bier *bier = &config->bier;
	bool has_routers = bier->router_count || bier->pattern.len;

	config->max_channels = config->max_channels ?: DEFAULT_MAX_CHANNELS;
	if (!bier->bsl && (has_routers || bier->neighbor_count || config->range_count))
		return reject(p, "'bfr', 'neighbor' and 'channels' need a 'bier' statement");
	/* The daemon would empty the tables. */
	if (bier->bsl && !has_routers)
		return reject(p, "'bier' needs 'bfr' statements, which say where the routers are");
	if (config->range_count && !config->domain.count)
		return reject(p, "'channels' needs a 'domain' statement");
	if (*config->viewers && (!bier->bfr_id || !config->range_count))
		return reject(p, "'viewers' needs 'channels', and a bfr-id in 'bier'");
	return true;
}

// SPDX-License-Identifier: GPL-2.0
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>

#include "seg6ping.h"

struct wording {
	const char *key, *protocol, *leaf, *leaves;
};

static const struct wording rgb = { "rgb", "End.RGB", "BFR-id", "egresses" };
static const struct wording mrh = { "mrh", "MRH", "leaf", "leaves" };
static const struct wording mt = { "mt", "End.MT", "edge", "edges" };

static const struct wording *wording_of(const struct verdict *verdict)
{
	if (verdict->root->head.behavior == SEG6EXT_BEHAVIOR_RGB)
		return &rgb;
	return verdict->root->head.behavior == SEG6EXT_BEHAVIOR_MRH ? &mrh : &mt;
}

static bool is_falling_back(const struct verdict *verdict)
{
	return verdict->root->head.flags & SEG6EXT_ANSWER_FALLING_BACK;
}

static bool is_bare(const struct leaf *leaf)
{
	return leaf->heard->answer.head.flags & SEG6EXT_ANSWER_BARE;
}

static void print_leaf(const struct wording *wording, const struct leaf *leaf)
{
	printf("%s %s: ", wording->leaf, leaf->name);
	if (leaf->heard) {
		printf("%s%s answers in %.2f ms\n", ADDRESS(&leaf->heard->answer.router),
		       is_bare(leaf) ? ", whose link to it is up," : "",
		       leaf->heard->round_trip_us / 1000.0);
		return;
	}
	printf("missing; the probe gets as far as");
	for (size_t i = 0; i < leaf->last_count; i++)
		printf(" %s%s", i ? "or " : "", ADDRESS(&leaf->last[i]));
	putchar('\n');
}

void report_text(const struct in6_addr *target, const struct verdict *verdict)
{
	const struct wording *wording = wording_of(verdict);

	for (size_t i = 0; i < verdict->count; i++)
		print_leaf(wording, &verdict->leaves[i]);
	printf("%s by %s: %zu of %zu %s answer", ADDRESS(target), wording->protocol,
	       verdict->count - verdict->missing, verdict->count, wording->leaves);
	if (verdict->mtu)
		printf(", with an MTU of %u", verdict->mtu);
	puts(is_falling_back(verdict) ? "; the traffic takes the fallback" : "");
}

static json_t *leaf_json(const struct leaf *leaf)
{
	json_t *routers;

	if (leaf->heard)
		return json_pack("{ss sb ss sf sb}", "name", leaf->name, "answered", true,
				 "router", ADDRESS(&leaf->heard->answer.router),
				 "rtt_ms", leaf->heard->round_trip_us / 1000.0,
				 "decap", is_bare(leaf));

	routers = json_array();
	for (size_t i = 0; i < leaf->last_count; i++)
		json_array_append_new(routers, json_string(ADDRESS(&leaf->last[i])));
	return json_pack("{ss sb so}", "name", leaf->name, "answered", false,
			 "last_routers", routers);
}

void report_json(const struct in6_addr *target, const struct verdict *verdict)
{
	json_t *leaves = json_array(), *report;

	for (size_t i = 0; i < verdict->count; i++)
		json_array_append_new(leaves, need_memory(leaf_json(&verdict->leaves[i])));
	report = json_pack("{ss, ss, si, si, sb, so?, so}", "target", ADDRESS(target),
			   "protocol", wording_of(verdict)->key,
			   "answered", (int)(verdict->count - verdict->missing),
			   "missing", (int)verdict->missing,
			   "falling_back", is_falling_back(verdict),
			   "mtu", verdict->mtu ? json_integer(verdict->mtu) : NULL,
			   "leaves", leaves);
	json_dumpf(need_memory(report), stdout, JSON_REAL_PRECISION(9));
	putchar('\n');
	json_decref(report);
}

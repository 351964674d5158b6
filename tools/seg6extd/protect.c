// SPDX-License-Identifier: GPL-2.0
/*
 * An MRH tree is probed all the time. While a leaf does not answer, its route is told to use
 * its fallback. The root's answer has the tree and says which of the two is in use, so neither
 * a restart nor a new route needs any care. Time is counted in probes, so that a daemon that
 * was held up blames no leaf.
 */

#include <err.h>
#include <errno.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "mrh_tree.h"
#include "multicast.h"

/* A leaf counts as lost when it has missed so many probes in a row. */
#define MISSED_PROBES	3
/* The leaves of a new tree may miss so many more, while the first answers are on their way. */
#define FIRST_PROBES	10
/* A tree is used again only after so many good probes, which spares viewers a flapping link. */
#define WHOLE_PROBES	20

struct guard {
	struct protected_tree config;
	struct prober prober;
	uint32_t id;
	struct event *reader, *timer;
	bool root_has_answered, is_falling_back;
	unsigned int whole;
	struct probe_answer root;
	struct mrh_tree tree;
	int missed[SEG6EXT_MAX_TREE_LEN];
};

static struct guard *guards[MAX_PROTECTED_TREES];

static void hear_root(struct guard *guard, const struct probe_answer *answer)
{
	guard->root_has_answered = true;
	guard->is_falling_back = answer->head.flags & SEG6EXT_ANSWER_FALLING_BACK;
	if (answer->len == guard->root.len &&
	    !memcmp(answer->detail, guard->root.detail, answer->len))
		return;

	guard->root = *answer;
	guard->whole = 0;
	if (!mrh_tree_parse(&guard->tree, answer->detail, answer->len))
		guard->tree.count = 0;
	for (int i = 0; i < guard->tree.count; i++)
		guard->missed[i] = -FIRST_PROBES;
}

static void on_readable(evutil_socket_t, short, void *data)
{
	struct guard *guard = data;
	struct probe_answer answer;

	for (int i = 0; i <= SEG6EXT_MAX_TREE_LEN && prober_receive(&guard->prober, &answer); i++) {
		int node;

		if (answer.head.id != htonl(guard->id) ||
		    answer.head.behavior != SEG6EXT_BEHAVIOR_MRH)
			continue;
		if (answer.head.flags & SEG6EXT_ANSWER_ROOT) {
			hear_root(guard, &answer);
			continue;
		}
		node = mrh_tree_find(&guard->tree, &answer);
		if (node != MRH_ROOT && answer.head.flags & SEG6EXT_ANSWER_LEAF)
			guard->missed[node] = 0;
	}
}

static bool set_fallback(struct guard *guard, bool active)
{
	struct nlmsghdr *nlh = need_memory(seg6ext_genl_request(SEG6EXT_CMD_FALLBACK_SET, 64));
	const struct in6_addr *group = &guard->config.group;
	char what[128];

	mnl_attr_put(nlh, SEG6EXT_A_FALLBACK_GROUP, sizeof(*group), group);
	mnl_attr_put_u32(nlh, SEG6EXT_A_FALLBACK_IFINDEX, guard->prober.ifindex);
	if (active)
		mnl_attr_put(nlh, SEG6EXT_A_FALLBACK_ACTIVE, 0, "");
	snprintf(what, sizeof(what), "switch %s", ADDRESS(group));
	if (!kernel_change(nlh, what))
		return false;
	guard->is_falling_back = active;
	return true;
}

static void judge(struct guard *guard)
{
	char path[MRH_PATH_SIZE];
	int dark = MRH_ROOT;

	for (int i = 0; i < guard->tree.count; i++)
		if (guard->tree.nodes[i].is_leaf && guard->missed[i] >= MISSED_PROBES)
			dark = i;
		else
			guard->missed[i] += guard->tree.nodes[i].is_leaf;
	guard->whole = dark == MRH_ROOT ? guard->whole + (guard->whole < WHOLE_PROBES) : 0;

	if (dark != MRH_ROOT && !guard->is_falling_back && set_fallback(guard, true))
		warnx("%s falls back, since the leaf %s does not answer",
		      ADDRESS(&guard->config.group), mrh_tree_path(&guard->tree, dark, path));
	if (guard->whole == WHOLE_PROBES && guard->is_falling_back && set_fallback(guard, false))
		warnx("%s is back on its tree", ADDRESS(&guard->config.group));
}

static void count_fallbacks(void)
{
	figures.broken_trees = 0;
	for (size_t i = 0; i < MAX_PROTECTED_TREES; i++)
		figures.broken_trees += guards[i] && guards[i]->is_falling_back;
}

static int send_probe(struct guard *guard)
{
	const char *device = guard->config.device;

	guard->prober.ifindex = *device ? if_nametoindex(device) : 0;
	if (*device && !guard->prober.ifindex)
		return ENODEV;
	return prober_send(&guard->prober, guard->id, prober_smallest_size(&guard->prober));
}

static void tick(evutil_socket_t, short, void *data)
{
	struct guard *guard = data;
	int error;

	on_readable(-1, 0, guard);
	if (guard->root_has_answered) {
		judge(guard);
	} else {
		guard->is_falling_back = false;
		complain("cannot protect %s: no MRH route here answers its probes",
			 ADDRESS(&guard->config.group));
	}
	count_fallbacks();

	guard->root_has_answered = false;
	error = send_probe(guard);
	if (error)
		complain("cannot probe %s: %s", ADDRESS(&guard->config.group), strerror(error));
}

static struct guard *guard_new(const struct protected_tree *tree)
{
	struct guard *guard = need_memory(calloc(1, sizeof(*guard)));

	guard->config = *tree;
	guard->prober.target = tree->group;
	guard->prober.probe.flags = SEG6EXT_PROBE_QUIET;
	guard->id = prober_random_id();
	if (prober_open(&guard->prober))
		err(EXIT_FAILURE, "cannot probe %s", ADDRESS(&tree->group));

	guard->reader = watch_socket(guard->prober.fd, on_readable, guard);
	guard->timer = need_memory(event_new(events, -1, EV_PERSIST, tick, guard));
	start_timer(guard->timer, tree->interval_ms);
	send_probe(guard);
	return guard;
}

static void guard_free(struct guard *guard)
{
	/* Nothing else would ever switch it back. */
	if (guard->is_falling_back)
		set_fallback(guard, false);
	event_free(guard->timer);
	event_free(guard->reader);
	close(guard->prober.fd);
	free(guard);
}

/* A tree that stays protected keeps its guard, so that a reload delays no decision. */
static struct guard *take_guard(const struct protected_tree *tree)
{
	for (size_t i = 0; i < MAX_PROTECTED_TREES; i++) {
		struct guard *guard = guards[i];

		if (!guard || !IN6_ARE_ADDR_EQUAL(&guard->config.group, &tree->group) ||
		    strcmp(guard->config.device, tree->device))
			continue;
		if (guard->config.interval_ms != tree->interval_ms)
			start_timer(guard->timer, tree->interval_ms);
		guard->config = *tree;
		guards[i] = NULL;
		return guard;
	}
	return guard_new(tree);
}

void protect_configure(void)
{
	struct guard *wanted[MAX_PROTECTED_TREES] = {};

	for (size_t i = 0; i < config.tree_count; i++)
		wanted[i] = take_guard(&config.trees[i]);
	for (size_t i = 0; i < MAX_PROTECTED_TREES; i++) {
		if (guards[i])
			guard_free(guards[i]);
		guards[i] = wanted[i];
	}
	count_fallbacks();
}

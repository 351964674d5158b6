// SPDX-License-Identifier: GPL-2.0
/* Routers, and how those of a topology get their lasting names and numbers. */

#include "input/text.h"
#include "seg6plan.h"

struct router *router_add(struct plan *plan, char *name, const char *label, const char *id)
{
	struct router *router;

	if (plan->last == MAX_BFR_ID)
		die("all router numbers are used up: plan into a new directory");
	plan->routers = grow(plan->routers, ++plan->last, sizeof(*router));
	router = &plan->routers[plan->last];
	*router = (struct router){ .name = name, .label = label, .id = id };
	address_of(plan, plan->last, 0, router->network);
	return router;
}

/* Ignores case, as some file systems do.  Returns 0 if there is none. */
int router_by_name(const struct plan *plan, const char *name)
{
	for (int n = 1; n <= plan->last; n++)
		if (!strcasecmp(plan->routers[n].name, name))
			return n;
	return 0;
}

/* Whether @name is what release 0.1.0, which kept only ASCII, would call the node. */
static bool is_old_name(const struct node *node, const char *name)
{
	char *old_name = text_to_word(node->old_label, MAX_NAME, true);
	bool same = *name && !strcasecmp(old_name, name);

	free(old_name);
	return same;
}

/* By label, unless several have it, or else by name.  Returns 0 if there is none. */
int router_find(const struct plan *plan, const char *text)
{
	const struct topology *topology = plan->topology;
	char *clean = text_clean(text) ?: format("%s", text);
	int found = 0, count = 0;

	for (int i = 0; i < topology->node_count; i++) {
		if (!strcmp(topology->nodes[i].label, clean)) {
			found = topology->nodes[i].router;
			count++;
		}
	}
	if (count != 1)
		found = router_by_name(plan, clean);
	for (int i = 0; !found && i < topology->node_count; i++)
		if (is_old_name(&topology->nodes[i], clean))
			found = topology->nodes[i].router;
	free(clean);
	return found && plan->routers[found].node ? found : 0;
}

struct object *object_get(struct router *router, enum object_kind kind, const char *address,
			  int si)
{
	struct object *object;

	for (int i = 0; i < router->object_count; i++) {
		object = &router->objects[i];
		if (object->kind == kind && object->si == si && !strcmp(object->address, address))
			return object;
	}
	router->objects = grow(router->objects, router->object_count, sizeof(*object));
	object = &router->objects[router->object_count++];
	object->kind = kind;
	object->si = si;
	object->address = format("%s", address);
	return object;
}

static char *unique_name(const struct plan *plan, const char *label)
{
	char *word = text_to_word(label, MAX_NAME, false);
	const char *base = *word ? word : "router";
	char *name = format("%s", base);

	for (int copy = 2; router_by_name(plan, name); copy++) {
		free(name);
		name = format("%s_%d", base, copy);
	}
	free(word);
	return name;
}

static bool has_label(const struct router *router, const struct node *node)
{
	return !strcmp(router->label, node->label);
}

static bool has_old_label(const struct router *router, const struct node *node)
{
	return !strcmp(router->label, node->old_label);
}

/* Release 0.1.0 took files in any encoding, and the user has had to convert this one. */
static bool had_other_encoding(const struct router *router, const struct node *node)
{
	char *clean = text_clean(router->label);
	bool was_utf8 = clean;

	free(clean);
	return !was_utf8 && is_old_name(node, router->name);
}

typedef bool match_fn(const struct router *router, const struct node *node);

/* Gives @node the router of an earlier plan, if exactly one that is still free matches. */
static void recognize(struct plan *plan, struct node *node, match_fn *matches, bool by_id)
{
	int found = 0, count = 0;

	for (int n = 1; !node->router && n <= plan->last; n++) {
		const struct router *router = &plan->routers[n];

		if (!router->node && (!by_id || !strcmp(router->id ?: "", node->id ?: "")) &&
		    matches(router, node)) {
			found = n;
			count++;
		}
	}
	if (count != 1)
		return;
	node->router = found;
	plan->routers[found].node = node;
	plan->routers[found].label = node->label;
	plan->routers[found].id = node->id;
}

static int compare_nodes(const void *left, const void *right)
{
	const struct node *a = *(struct node *const *)left, *b = *(struct node *const *)right;

	return strverscmp(a->label, b->label) ?: strverscmp(a->id ?: "", b->id ?: "");
}

/* New routers are numbered by label, so that the order of the file does not matter. */
void routers_update(struct plan *plan, struct topology *topology)
{
	static match_fn *const ways[] = { has_label, has_old_label, had_other_encoding };
	struct node **sorted = need_memory(calloc(topology->node_count, sizeof(*sorted)));
	int count = topology->node_count;

	plan->topology = topology;
	for (int i = 0; i < count; i++)
		sorted[i] = &topology->nodes[i];
	qsort(sorted, count, sizeof(*sorted), compare_nodes);
	for (int way = 0; way < ARRAY_SIZE(ways); way++) {
		for (int i = 0; i < count; i++)
			recognize(plan, sorted[i], ways[way], true);
		for (int i = 0; i < count; i++)
			recognize(plan, sorted[i], ways[way], false);
	}
	for (int i = 0; i < count; i++) {
		struct node *node = sorted[i];

		if (node->router)
			continue;
		router_add(plan, unique_name(plan, node->label), node->label, node->id);
		plan->routers[plan->last].node = node;
		node->router = plan->last;
	}
	free(sorted);
}

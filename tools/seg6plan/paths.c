// SPDX-License-Identifier: GPL-2.0
/* Shortest paths by the links' metrics. */

#include <igraph/igraph.h>
#include <math.h>

#include "seg6plan.h"

/* How much of a network that has fallen apart a message shows. */
#define SHOWN_ISLANDS	10
#define SHOWN_ROUTERS	8

static int vertex_of(const struct plan *plan, int router)
{
	return plan->routers[router].node - plan->topology->nodes;
}

/* Returns a row for each vertex in @from, with its distance to every vertex. */
static int *measure(const struct plan *plan, igraph_vs_t from, bool avoiding)
{
	int count = plan->topology->node_count, *distances;
	igraph_vector_int_t ends;
	igraph_vector_t metrics;
	const struct link *link;
	igraph_matrix_t matrix;
	igraph_t graph;

	igraph_vector_int_init(&ends, 0);
	igraph_vector_init(&metrics, 0);
	for (int n = 1; n <= plan->last; n++) {
		for_each_link(link, &plan->routers[n]) {
			if (!link->present || (avoiding && link->avoided))
				continue;
			igraph_vector_int_push_back(&ends, vertex_of(plan, n));
			igraph_vector_int_push_back(&ends, vertex_of(plan, link->peer));
			igraph_vector_push_back(&metrics, link->metric);
		}
	}
	igraph_create(&graph, &ends, count, IGRAPH_DIRECTED);
	igraph_matrix_init(&matrix, 0, 0);
	igraph_distances_dijkstra(&graph, &matrix, from, igraph_vss_all(), &metrics, IGRAPH_OUT);

	distances = need_memory(calloc(igraph_matrix_size(&matrix), sizeof(*distances)));
	for (int row = 0; row < igraph_matrix_nrow(&matrix); row++) {
		for (int column = 0; column < count; column++) {
			double value = MATRIX(matrix, row, column);

			distances[row * count + column] = isinf(value) ? UNREACHABLE : value;
		}
	}
	igraph_matrix_destroy(&matrix);
	igraph_destroy(&graph);
	igraph_vector_destroy(&metrics);
	igraph_vector_int_destroy(&ends);
	return distances;
}

/* Each of these two returns a row for distance_to().  The caller frees that of the first. */
int *distances_avoiding(const struct plan *plan, int source)
{
	return measure(plan, igraph_vss_1(vertex_of(plan, source)), true);
}

const int *distances_from(const struct plan *plan, int source)
{
	return &plan->distances[vertex_of(plan, source) * plan->topology->node_count];
}

int distance_to(const struct plan *plan, const int *distances, int router)
{
	return distances[vertex_of(plan, router)];
}

/* Whether a shortest path from @router to @target starts with @link. */
bool link_leads_to(const struct plan *plan, int router, const struct link *link, int target)
{
	return link->present && plan->routers[target].node &&
	       link->metric + distance_to(plan, distances_from(plan, link->peer), target) ==
	       distance_to(plan, distances_from(plan, router), target);
}

static char *describe(const struct node *node)
{
	if (node->line)
		return format("'%s' (line %u)", node->label, node->line);
	if (strcmp(node->label, node->id))
		return format("'%s' (id %s)", node->label, node->id);
	return format("'%s'", node->label);
}

/* Lists the routers that vertex @first reaches, and marks them as @seen. */
static char *describe_island(const struct plan *plan, int first, bool *seen)
{
	const struct node *nodes = plan->topology->nodes;
	const int *distances = distances_from(plan, nodes[first].router);
	char *text = describe(&nodes[first]);
	int size = 1;

	for (int i = first + 1; i < plan->topology->node_count; i++) {
		if (distances[i] == UNREACHABLE)
			continue;
		seen[i] = true;
		if (size++ < SHOWN_ROUTERS)
			text = format("%s, '%s'", text, nodes[i].label);
	}
	return size > SHOWN_ROUTERS ? format("%s and %d more", text, size - SHOWN_ROUTERS) : text;
}

static void refuse_islands(const struct plan *plan, int unreachable)
{
	const struct topology *topology = plan->topology;
	bool seen[MAX_NODES] = {};
	const char *list = "";
	int count = 0;

	for (int i = 0; i < topology->node_count; i++) {
		const char *island = seen[i] ? NULL : describe_island(plan, i, seen);

		if (island && count++ < SHOWN_ISLANDS)
			list = format("%s\n  %s", list, island);
	}
	die("%s: no path from %s to %s: link them, or remove what is no router\n"
	    "The network has %d islands:%s%s", topology->file.path, describe(&topology->nodes[0]),
	    describe(&topology->nodes[unreachable]), count, list,
	    count > SHOWN_ISLANDS ? "\n  ..." : "");
}

/* An island is refused, since it is more often a title or a misspelt name than meant. */
void paths_compute(struct plan *plan)
{
	plan->distances = measure(plan, igraph_vss_all(), false);
	for (int i = 1; i < plan->topology->node_count; i++)
		if (plan->distances[i] == UNREACHABLE)
			refuse_islands(plan, i);
}

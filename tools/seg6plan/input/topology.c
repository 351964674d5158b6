// SPDX-License-Identifier: GPL-2.0
/* What the nodes, edges and attributes of a file mean, whichever format it has. */

#include <math.h>

#include "text.h"
#include "topology.h"

/* OSPF's highest cost. */
#define MAX_METRIC	65535
/* FRR's cost for a fast link, for a file without metrics. */
#define UNIFORM_METRIC	10
/* For a link that lacks one while others have theirs, as networkx, Gephi and Graphviz take it. */
#define MISSING_METRIC	1

/* Without a label, the node goes by its @id. */
struct node *node_add(struct topology *topology, const char *label, const char *id,
		      unsigned int line)
{
	struct node *node;

	if (topology->node_count == MAX_NODES)
		die_at(topology->file.path, line, "more than %d routers", MAX_NODES);
	topology->nodes = grow(topology->nodes, topology->node_count, sizeof(*node));
	node = &topology->nodes[topology->node_count++];
	node->old_label = format("%s", label ?: id);
	node->label = file_clean(&topology->file, line, node->old_label);
	node->id = id ? file_clean(&topology->file, line, id) : NULL;
	if (!*node->label && id)
		node->label = node->id;
	node->line = line;
	return node;
}

/* For formats in which a router has only a name, so that a slip would make a second router. */
int node_named(struct topology *topology, const char *name, unsigned int line)
{
	char *label = file_clean(&topology->file, line, name), *likeness = text_fold(label);
	size_t len = strlen(likeness);
	int i;

	if (!len)
		die_at(topology->file.path, line, "a router has no name");
	if (likeness[len - 1] == '.')
		likeness[len - 1] = 0;
	for (i = 0; i < topology->node_count; i++)
		if (!strcmp(topology->nodes[i].likeness, likeness))
			break;
	if (i == topology->node_count)
		node_add(topology, name, NULL, line)->likeness = format("%s", likeness);
	if (strcmp(topology->nodes[i].label, label))
		die_at(topology->file.path, line, "'%s' is '%s' on line %u: spell it one way",
		       label, topology->nodes[i].label, topology->nodes[i].line);
	free(likeness);
	free(label);
	return i;
}

/* The result is valid until the next call. */
struct edge *edge_add(struct topology *topology, int first, int second, unsigned int line)
{
	struct edge *edge;

	if (topology->edge_count == MAX_EDGES)
		die_at(topology->file.path, line, "more than %d links", MAX_EDGES);
	topology->edges = grow(topology->edges, topology->edge_count, sizeof(*edge));
	edge = &topology->edges[topology->edge_count++];
	edge->ends[0].node = first;
	edge->ends[1].node = second;
	edge->line = line;
	return edge;
}

void edge_set_port(struct topology *topology, struct edge *edge, int end, const char *port)
{
	char *clean = file_clean(&topology->file, edge->line, port);

	if (*clean)
		edge->ends[end].port = clean;
	else
		free(clean);
}

/* Takes any attribute of an edge, and ignores those that mean nothing here. */
void edge_set(struct topology *topology, struct edge *edge, const char *name, const char *value)
{
	int rank;

	if (!value || !*value)
		return;
	rank = title_rank(topology->metric_titles, name);
	if (rank && rank >= edge->metric_rank) {
		edge->metric_text = file_clean(&topology->file, edge->line, value);
		edge->metric_rank = rank;
	} else if (title_rank(FIRST_PORT_TITLES, name)) {
		edge_set_port(topology, edge, 0, value);
	} else if (title_rank(SECOND_PORT_TITLES, name)) {
		edge_set_port(topology, edge, 1, value);
	}
}

/* Some formats give no line numbers, so messages name the routers too. */
static char *describe(const struct topology *topology, const struct edge *edge)
{
	return format("the link from '%s' to '%s'", topology->nodes[edge->ends[0].node].label,
		      topology->nodes[edge->ends[1].node].label);
}

static double parse_metric(const struct topology *topology, const struct edge *edge)
{
	char *end;
	double value = strtod(edge->metric_text, &end);

	if (*end || !isnormal(value) || value < 0)
		die_at(topology->file.path, edge->line,
		       "%s has the metric '%s': give a number above 0, or see --metric",
		       describe(topology, edge), edge->metric_text);
	return value;
}

static bool same_end(const struct edge_end *a, const struct edge_end *b)
{
	return a->node == b->node && !strcmp(a->port ?: "", b->port ?: "");
}

/* Returns whether @edge only tells of one of the first @count again, from its other end. */
static bool merge_reverse(struct topology *topology, int count, const struct edge *edge)
{
	for (struct edge *earlier = topology->edges; earlier < topology->edges + count; earlier++) {
		if (earlier->listed_twice || !same_end(&earlier->ends[0], &edge->ends[1]) ||
		    !same_end(&earlier->ends[1], &edge->ends[0]))
			continue;
		earlier->listed_twice = true;
		earlier->ends[0].metric = earlier->ends[0].metric ?: edge->ends[1].metric;
		earlier->ends[1].metric = edge->ends[0].metric ?: earlier->ends[1].metric;
		return true;
	}
	return false;
}

static void drop_loops_and_reverses(struct topology *topology)
{
	bool warned = false;
	int kept = 0;

	for (int i = 0; i < topology->edge_count; i++) {
		struct edge *edge = &topology->edges[i];

		if (edge->ends[0].node == edge->ends[1].node)
			continue;
		if (edge->metric_text) {
			edge->ends[0].metric = parse_metric(topology, edge);
			edge->ends[1].metric = edge->ends[0].metric;
			topology->has_metrics = true;
		}
		if (!merge_reverse(topology, kept, edge)) {
			topology->edges[kept++] = *edge;
		} else if (!edge->ends[0].port && !edge->ends[1].port && !warned) {
			warn_at(topology->file.path, edge->line,
				"%s is also listed from its other end; such pairs are one link",
				describe(topology, edge));
			warned = true;
		}
	}
	topology->edge_count = kept;
}

static void fill_in_metrics(struct topology *topology)
{
	bool warned = false;

	if (!topology->has_metrics && topology->metric_option &&
	    strcmp(topology->metric_option, "none"))
		die("%s: no link has '%s', which --metric names", topology->file.path,
		    topology->metric_option);
	for (int i = 0; i < topology->edge_count; i++) {
		struct edge *edge = &topology->edges[i];

		if (edge->ends[0].metric)
			continue;
		edge->ends[0].metric = topology->has_metrics ? MISSING_METRIC : UNIFORM_METRIC;
		edge->ends[1].metric = edge->ends[0].metric;
		if (topology->has_metrics && !warned)
			warn_at(topology->file.path, edge->line,
				"%s has no metric, though others have; such links get %d",
				describe(topology, edge), MISSING_METRIC);
		warned = true;
	}
}

/* Whether @factor makes all metrics whole, but for the errors of binary fractions. */
static bool makes_whole(const struct topology *topology, double factor)
{
	for (int i = 0; i < 2 * topology->edge_count; i++) {
		double scaled = topology->edges[i / 2].ends[i % 2].metric * factor;

		if (fabs(scaled - round(scaled)) > scaled / 1e9)
			return false;
	}
	return true;
}

/* Weights such as distances must become OSPF's costs.  A power of ten keeps equal sums equal. */
static void scale_metrics(struct topology *topology)
{
	double highest = 0, factor = 1;

	for (int i = 0; i < 2 * topology->edge_count; i++)
		highest = fmax(highest, topology->edges[i / 2].ends[i % 2].metric);
	while (highest * factor > MAX_METRIC)
		factor /= 10;
	while (!makes_whole(topology, factor) && highest * (factor * 10) <= MAX_METRIC)
		factor *= 10;
	if (factor != 1 || !makes_whole(topology, factor))
		warn_at(topology->file.path, 0,
			"metrics are multiplied by %g and rounded, to be whole numbers from 1 to %d",
			factor, MAX_METRIC);
	for (int i = 0; i < 2 * topology->edge_count; i++) {
		struct edge_end *end = &topology->edges[i / 2].ends[i % 2];

		end->metric = fmax(1, round(end->metric * factor));
	}
}

void topology_finish(struct topology *topology)
{
	drop_loops_and_reverses(topology);
	if (!topology->edge_count)
		die("%s: no links", topology->file.path);
	fill_in_metrics(topology);
	scale_metrics(topology);
}

// SPDX-License-Identifier: GPL-2.0
/* Graphviz's DOT, in which "paris":"swp1" is a port of a router. */

#include <cgraph.h>

#include "text.h"
#include "topology.h"

#define COMPASS_POINTS	"n ne e se s sw w nw c"

/* What cgraph keeps for us with each of its nodes. */
struct record {
	Agrec_t header;
	int node;
};

static struct record *record_of(Agnode_t *vertex)
{
	return agbindrec(vertex, "seg6plan", sizeof(struct record), false);
}

/* A label is text for the drawing, unless a program has put numbers in place of the names. */
static void read_vertex(struct topology *topology, Agnode_t *vertex)
{
	const char *name = agnameof(vertex), *label = agget(vertex, "label");
	bool numbered = !name[strspn(name, "0123456789")];

	record_of(vertex)->node = topology->node_count;
	node_add(topology, numbered && label && strcmp(label, "\\N") ? label : name, name, 0);
}

/* A compass point, alone or after the port, only says where a line is drawn. */
static void read_port(struct topology *topology, struct edge *edge, int end, const char *text)
{
	char *port = format("%s", text ?: ""), *colon = strrchr(port, ':');
	const char *last = colon ? colon + 1 : port;

	if (title_rank(COMPASS_POINTS, last) || !strcmp(last, "_"))
		*(colon ?: port) = 0;
	edge_set_port(topology, edge, end, port);
	free(port);
}

static void read_edge(struct topology *topology, Agraph_t *graph, Agedge_t *line)
{
	struct edge *edge = edge_add(topology, record_of(agtail(line))->node,
				     record_of(aghead(line))->node, 0);

	read_port(topology, edge, 0, agget(line, "tailport"));
	read_port(topology, edge, 1, agget(line, "headport"));
	for (Agsym_t *key = NULL; (key = agnxtattr(graph, AGEDGE, key));)
		edge_set(topology, edge, key->name, agxget(line, key));
}

void dot_read(struct topology *topology)
{
	Agnode_t *vertex;
	Agraph_t *graph;

	/* This keeps cgraph's messages for aglasterr(). */
	agseterr(AGMAX);
	graph = agmemread(topology->file.text);
	if (!graph) {
		const char *problem = aglasterr() ?: "no graph";

		die("%s: %.*s", topology->file.path, (int)strcspn(problem, "\n"), problem);
	}
	for (vertex = agfstnode(graph); vertex; vertex = agnxtnode(graph, vertex))
		read_vertex(topology, vertex);
	for (vertex = agfstnode(graph); vertex; vertex = agnxtnode(graph, vertex))
		for (Agedge_t *line = agfstout(graph, vertex); line; line = agnxtout(graph, line))
			read_edge(topology, graph, line);
	agclose(graph);
}

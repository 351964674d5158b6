// SPDX-License-Identifier: GPL-2.0
/* GML, as networkx, Gephi, yEd and the Topology Zoo write it. */

#include <igraph/igraph.h>
#include <libxml/HTMLparser.h>
#include <math.h>
#include <utf8proc.h>

#include "topology.h"

#define GROUP	(-1)

/* For igraph's error handler, which has no context. */
static const char *current_path;

static void graph_failed(const char *reason, const char *file, int line, igraph_error_t code)
{
	(void)file;
	(void)line;
	die("%s: %s", current_path, *reason ? reason : igraph_strerror(code));
}

/* As text, or NULL if the vertex or edge has none. */
static char *attribute(const igraph_t *graph, igraph_attribute_elemtype_t of, const char *name,
		       int index)
{
	bool of_edge = of == IGRAPH_ATTRIBUTE_EDGE;
	igraph_attribute_type_t type;
	const char *text;
	double number;

	if (!igraph_cattribute_has_attr(graph, of, name))
		return NULL;
	igraph_cattribute_table.gettype(graph, &type, of, name);
	if (type == IGRAPH_ATTRIBUTE_NUMERIC) {
		number = of_edge ? EAN(graph, name, index) : VAN(graph, name, index);
		return isnan(number) ? NULL : format("%.15g", number);
	}
	text = of_edge ? EAS(graph, name, index) : VAS(graph, name, index);
	return *text ? format("%s", text) : NULL;
}

/* Returns the character that a reference such as &#252; or &uuml; stands for, or 0. */
static unsigned int reference_at(const char *text, int *len)
{
	const htmlEntityDesc *entity;
	unsigned int c;
	char name[16];

	*len = 0;
	if (sscanf(text, "&#%7u;%n", &c, len) == 1 && *len)
		return c;
	if (sscanf(text, "&#%*1[xX]%6x;%n", &c, len) == 1 && *len)
		return c;
	if (sscanf(text, "&%15[A-Za-z0-9];%n", name, len) != 1 || !*len)
		return 0;
	entity = htmlEntityLookup((xmlChar *)name);
	return entity ? entity->value : 0;
}

/* GML is ASCII with HTML's references, of which igraph decodes only five. */
static char *decode(const char *text)
{
	char *decoded = format("%s", text), *end = decoded;

	while (*text) {
		int len;
		unsigned int c = *text == '&' ? reference_at(text, &len) : 0;

		if (c && utf8proc_codepoint_valid(c)) {
			end += utf8proc_encode_char(c, (utf8proc_uint8_t *)end);
			text += len;
		} else {
			*end++ = *text++;
		}
	}
	*end = 0;
	return decoded;
}

/* Returns the index of the node, or GROUP for one of yEd's boxes around others. */
static int read_vertex(struct topology *topology, const igraph_t *graph, int vertex)
{
	const igraph_attribute_elemtype_t of = IGRAPH_ATTRIBUTE_VERTEX;
	char *id = attribute(graph, of, "id", vertex) ?: format("%d", vertex);
	char *label = attribute(graph, of, "label", vertex);

	if (!strcmp(attribute(graph, of, "isGroup", vertex) ?: "", "1"))
		return GROUP;
	if (!label)
		label = attribute(graph, of, "name", vertex) ?: id;
	node_add(topology, decode(label), id, 0)->old_label = label;
	return topology->node_count - 1;
}

static void read_edges(struct topology *topology, const igraph_t *graph, const int *nodes)
{
	igraph_strvector_t names;

	igraph_strvector_init(&names, 0);
	igraph_cattribute_list(graph, NULL, NULL, NULL, NULL, &names, NULL);
	for (int i = 0; i < igraph_ecount(graph); i++) {
		int first = nodes[IGRAPH_FROM(graph, i)], second = nodes[IGRAPH_TO(graph, i)];
		struct edge *edge;

		if (first == GROUP || second == GROUP)
			die("%s: edge %d ends at a group: draw it to a router", current_path,
			    i + 1);
		edge = edge_add(topology, first, second, 0);
		for (int j = 0; j < igraph_strvector_size(&names); j++) {
			const char *name = igraph_strvector_get(&names, j);
			char *value = attribute(graph, IGRAPH_ATTRIBUTE_EDGE, name, i);

			edge_set(topology, edge, name, value);
			free(value);
		}
	}
	igraph_strvector_destroy(&names);
}

/* In an undirected graph igraph forgets which end is the source, and so whose port is which. */
static char *make_directed(const char *text)
{
	int start = pattern_end(GML_START, text);

	if (start < 0)
		die("%s: not GML, which starts with 'graph ['", current_path);
	return format("%.*s directed 1 %s", start, text, text + start);
}

void gml_read(struct topology *topology)
{
	igraph_error_handler_t *handler = igraph_set_error_handler(graph_failed);
	igraph_t graph;
	FILE *stream;
	char *text;
	int *nodes;

	current_path = topology->file.path;
	text = make_directed(topology->file.text);
	stream = need_memory(fmemopen(text, strlen(text), "r"));
	/* It warns of attributes that do not matter here. */
	igraph_set_warning_handler(igraph_warning_handler_ignore);
	igraph_set_attribute_table(&igraph_cattribute_table);
	igraph_read_graph_gml(&graph, stream);
	fclose(stream);
	free(text);

	/* Gephi saves a weight under this name. */
	if (!topology->metric_option)
		topology->metric_titles = METRIC_TITLES " value";
	nodes = need_memory(calloc(igraph_vcount(&graph) + 1, sizeof(*nodes)));
	for (int i = 0; i < igraph_vcount(&graph); i++)
		nodes[i] = read_vertex(topology, &graph, i);
	read_edges(topology, &graph, nodes);
	free(nodes);
	igraph_destroy(&graph);
	igraph_set_error_handler(handler);
}

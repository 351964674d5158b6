// SPDX-License-Identifier: GPL-2.0
/* The formats that libyaml reads: containerlab's, and the attributes in networkx's edge lists. */

#include <yaml.h>

#include "text.h"
#include "topology.h"

/* Endpoints with these in place of a node are outside the lab. */
#define OUTSIDE		"host mgmt-net macvlan"
#define BRIDGE_KINDS	"bridge ovs-bridge"

struct reader {
	struct topology *topology;
	yaml_document_t document;
	yaml_node_t *nodes;	/* the lab's mapping of them */
};

/* @text starts at @line of the file.  Returns NULL if it holds nothing. */
static yaml_node_t *load(struct reader *reader, const char *text, unsigned int line)
{
	yaml_parser_t parser;

	if (!yaml_parser_initialize(&parser))
		die("out of memory");
	yaml_parser_set_input_string(&parser, (const unsigned char *)text, strlen(text));
	if (!yaml_parser_load(&parser, &reader->document))
		die_at(reader->topology->file.path,
		       parser.error == YAML_READER_ERROR ? 0 : line + parser.problem_mark.line,
		       "%s", parser.problem ?: "out of memory");
	yaml_parser_delete(&parser);
	return yaml_document_get_root_node(&reader->document);
}

static unsigned int line_of(const yaml_node_t *node)
{
	return node->start_mark.line + 1;
}

/* Returns "" for anything but a scalar. */
static const char *text_of(const yaml_node_t *node)
{
	return node && node->type == YAML_SCALAR_NODE ? (char *)node->data.scalar.value : "";
}

/* Each of these two returns NULL past the end, and for a node of another type. */
static yaml_node_t *item(struct reader *reader, const yaml_node_t *list, int index)
{
	if (!list || list->type != YAML_SEQUENCE_NODE ||
	    index >= list->data.sequence.items.top - list->data.sequence.items.start)
		return NULL;
	return yaml_document_get_node(&reader->document, list->data.sequence.items.start[index]);
}

static yaml_node_t *entry(struct reader *reader, const yaml_node_t *map, int index,
			  const char **key)
{
	const yaml_node_pair_t *pair;

	if (!map || map->type != YAML_MAPPING_NODE ||
	    index >= map->data.mapping.pairs.top - map->data.mapping.pairs.start)
		return NULL;
	pair = &map->data.mapping.pairs.start[index];
	*key = text_of(yaml_document_get_node(&reader->document, pair->key));
	return yaml_document_get_node(&reader->document, pair->value);
}

static yaml_node_t *get(struct reader *reader, const yaml_node_t *map, const char *wanted)
{
	yaml_node_t *value;
	const char *key;

	for (int i = 0; (value = entry(reader, map, i, &key)); i++)
		if (!strcmp(key, wanted))
			break;
	return value;
}

static void read_attributes(struct reader *reader, struct edge *edge, const yaml_node_t *map)
{
	/* libyaml leaves a merge key to us.  The mapping's own entries come later, and win. */
	const yaml_node_t *maps[] = { get(reader, map, "<<"), map }, *value;
	const char *key;

	for (int i = 0; i < ARRAY_SIZE(maps); i++)
		for (int j = 0; (value = entry(reader, maps[i], j, &key)); j++)
			edge_set(reader->topology, edge, key, text_of(value));
}

/* An endpoint is "node:interface", or a mapping of the two.  Returns NULL if it is no router's. */
static char *read_endpoint(struct reader *reader, const yaml_node_t *endpoint, const char **port)
{
	char *name = format("%s", text_of(get(reader, endpoint, "node") ?: endpoint));
	char *colon = strchr(name, ':');
	const yaml_node_t *node;

	*port = colon ? colon + 1 : text_of(get(reader, endpoint, "interface"));
	if (colon)
		*colon = 0;
	node = get(reader, reader->nodes, name);
	if (!node && !title_rank(OUTSIDE, name))
		die_at(reader->topology->file.path, line_of(endpoint),
		       "'%s' is not one of the nodes", name);
	return !node || title_rank(BRIDGE_KINDS, text_of(get(reader, node, "kind"))) ? NULL : name;
}

static void read_link(struct reader *reader, const yaml_node_t *link)
{
	const yaml_node_t *endpoints = get(reader, link, "endpoints");
	struct topology *topology = reader->topology;
	unsigned int line = line_of(link);
	const char *names[2], *ports[2];
	struct edge *edge;
	int first;

	/* A link with one endpoint leads out of the lab. */
	if (get(reader, link, "endpoint"))
		return;
	if (!item(reader, endpoints, 1) || item(reader, endpoints, 2))
		die_at(topology->file.path, line, "a link needs two endpoints");
	for (int end = 0; end < 2; end++)
		names[end] = read_endpoint(reader, item(reader, endpoints, end), &ports[end]);
	if (!names[0] || !names[1])
		return;
	first = node_named(topology, names[0], line);
	edge = edge_add(topology, first, node_named(topology, names[1], line), line);
	read_attributes(reader, edge, link);
	read_attributes(reader, edge, get(reader, link, "labels"));
	read_attributes(reader, edge, get(reader, link, "vars"));
	for (int end = 0; end < 2; end++)
		edge_set_port(topology, edge, end, ports[end]);
}

/* A lab may have bridges, and collectors that are only on its management network. */
static void warn_of_other_nodes(struct reader *reader)
{
	const struct topology *topology = reader->topology;
	const yaml_node_t *node;
	const char *name;

	for (int i = 0; (node = entry(reader, reader->nodes, i, &name)); i++) {
		bool linked = false;

		for (int j = 0; j < topology->node_count; j++)
			linked |= !strcmp(topology->nodes[j].old_label, name);
		if (!linked)
			warn_at(topology->file.path, line_of(node),
				"'%s' is left out: it is a bridge, or has no link to a router",
				name);
	}
}

void clab_read(struct topology *topology)
{
	struct reader reader = { .topology = topology };
	const yaml_node_t *lab = get(&reader, load(&reader, topology->file.text, 1), "topology");
	const yaml_node_t *links = get(&reader, lab, "links"), *link;

	reader.nodes = get(&reader, lab, "nodes");
	if (!reader.nodes)
		die("%s: not containerlab's format, which has 'nodes' under 'topology'",
		    topology->file.path);
	for (int i = 0; (link = item(&reader, links, i)); i++)
		read_link(&reader, link);
	warn_of_other_nodes(&reader);
	yaml_document_delete(&reader.document);
}

/* Each line is like "paris london {'weight': 10}", and Python's dictionary passes for YAML. */
void networkx_read(struct topology *topology)
{
	char *rest = format("%s", topology->file.text);
	struct reader reader = { .topology = topology };

	for (unsigned int line = 1; rest; line++) {
		char *text = strsep(&rest, "\n"), *first, *second;
		struct edge *edge;
		int node;

		if (strchr("#", text[strspn(text, " \r")]))
			continue;
		first = strsep(&text, " ");
		second = strsep(&text, " ");
		if (!text || *text != '{')
			die_at(topology->file.path, line,
			       "a link needs two names without spaces, and then its attributes");
		node = node_named(topology, first, line);
		edge = edge_add(topology, node, node_named(topology, second, line), line);
		read_attributes(&reader, edge, load(&reader, text, line));
		yaml_document_delete(&reader.document);
	}
}

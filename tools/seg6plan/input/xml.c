// SPDX-License-Identifier: GPL-2.0
/*
 * GraphML and GEXF, which differ in little but the names of their elements.
 * igraph's reader of GraphML skips yEd's labels and groups, and refuses a
 * file for a value that does not suit its declared type, used or not.
 */

#include <libxml/parser.h>
#include <libxml/tree.h>

#include "topology.h"

/* The declaration of an attribute. */
struct key {
	const char *id, *name, *initial;
	const char *owner;	/* "node", "edge" or "all" */
};

struct reader {
	struct topology *topology;
	struct key *keys;
	int key_count;
	const char *ids[MAX_NODES];	/* by which edges refer to the nodes */
};

static bool is(const xmlNode *element, const char *name)
{
	return !strcmp((const char *)element->name, name);
}

static char *property(const xmlNode *element, const char *name)
{
	return (char *)xmlGetProp(element, (const xmlChar *)name);
}

static char *content(const xmlNode *element)
{
	return element ? (char *)xmlNodeGetContent(element) : NULL;
}

/* The first element called @name that follows @at within @top, at any depth. */
static xmlNode *next(xmlNode *top, xmlNode *at, const char *name)
{
	do {
		xmlNode *following = xmlFirstElementChild(at);

		for (; !following && at != top; at = at->parent)
			following = xmlNextElementSibling(at);
		at = following;
	} while (at && !is(at, name));
	return at;
}

#define for_each_element(element, top, name) \
	for (xmlNode *(element) = next(top, top, name); element; element = next(top, element, name))

static void read_key(struct reader *reader, xmlNode *element, const char *name, const char *owner)
{
	const char *id = property(element, "id") ?: "";

	reader->keys = grow(reader->keys, reader->key_count, sizeof(struct key));
	reader->keys[reader->key_count++] = (struct key){
		.id = id,
		.name = name ?: id,
		.initial = content(next(element, element, "default")),
		.owner = owner ?: "all",
	};
}

static bool applies(const struct key *key, const xmlNode *element)
{
	return is(element, key->owner) || !strcmp(key->owner, "all");
}

/* The value that a node or an edge has for @key, or NULL. */
static const char *value_of(xmlNode *element, const struct key *key)
{
	const char *tag = is(element->parent, "graph") ? "data" : "attvalue";

	for_each_element(data, element, tag) {
		char *id = property(data, is(data, "data") ? "key" : "for");
		bool found = id && !strcmp(id, key->id);

		xmlFree(id);
		if (found)
			return is(data, "data") ? content(data) : property(data, "value");
	}
	return key->initial;
}

static const char *value_named(const struct reader *reader, xmlNode *element, const char *name)
{
	for (int i = 0; i < reader->key_count; i++) {
		const struct key *key = &reader->keys[i];
		const char *value;

		if (!applies(key, element) || strcmp(key->name, name))
			continue;
		value = value_of(element, key);
		if (value && *value)
			return value;
	}
	return NULL;
}

/* The first text that yEd shows on a node or an edge. */
static const char *drawn_text(xmlNode *element, const char *tag)
{
	for_each_element(label, element, tag) {
		const char *text = content(label);

		if (text && text[strspn(text, " \t\r\n")])
			return text;
	}
	return NULL;
}

static bool is_group(xmlNode *element)
{
	return next(element, element, "node") ||
	       xmlHasProp(element, (const xmlChar *)"yfiles.foldertype");
}

static void read_node(struct reader *reader, xmlNode *element)
{
	const char *reference = property(element, "id"), *id, *label;
	struct topology *topology = reader->topology;
	unsigned int line = xmlGetLineNo(element);
	struct node *node;

	if (!reference)
		die_at(topology->file.path, line, "a node has no id");
	for (int i = 0; i < topology->node_count; i++)
		if (!strcmp(reader->ids[i], reference))
			die_at(topology->file.path, line, "this node has the id of that on line %u",
			       topology->nodes[i].line);
	id = value_named(reader, element, "id") ?: reference;
	label = property(element, "label") ?: value_named(reader, element, "label");
	if (!label)
		label = value_named(reader, element, "name");
	node = node_add(topology, label ?: drawn_text(element, "NodeLabel"), id, line);
	if (!label)
		node->old_label = node->id;
	reader->ids[topology->node_count - 1] = reference;
}

static int end_of(const struct reader *reader, const xmlNode *edge, const char *end)
{
	const char *reference = property(edge, end) ?: "";

	for (int i = 0; i < reader->topology->node_count; i++)
		if (!strcmp(reader->ids[i], reference))
			return i;
	die_at(reader->topology->file.path, xmlGetLineNo(edge),
	       "the %s of this edge, '%s', is a group or no node: draw it to a router", end,
	       reference);
	return -1;
}

static void read_edge(struct reader *reader, xmlNode *element)
{
	int first = end_of(reader, element, "source"), second = end_of(reader, element, "target");
	struct topology *topology = reader->topology;
	struct edge *edge = edge_add(topology, first, second, xmlGetLineNo(element));
	/* In yEd's files, a sourceport is only the point at which a line is drawn. */
	bool drawing = xmlSearchNs(element->doc, element, (const xmlChar *)"y");

	for (struct _xmlAttr *own = element->properties; own && !drawing; own = own->next)
		edge_set(topology, edge, (const char *)own->name, content((const xmlNode *)own));
	edge_set(topology, edge, "label", drawn_text(element, "EdgeLabel"));
	for (int i = 0; i < reader->key_count; i++)
		if (applies(&reader->keys[i], element))
			edge_set(topology, edge, reader->keys[i].name,
				 value_of(element, &reader->keys[i]));
}

static void parser_failed(void *path, const xmlError *problem)
{
	if (problem->level == XML_ERR_FATAL)
		die_at(path, problem->line, "%.*s", (int)strcspn(problem->message, "\n"),
		       problem->message);
}

void xml_read(struct topology *topology)
{
	const struct file *file = &topology->file;
	struct reader reader = { .topology = topology };
	xmlNode *root;

	/* Older versions of libxml2 declare the handler without const. */
	xmlSetStructuredErrorFunc((void *)file->path, (xmlStructuredErrorFunc)parser_failed);
	root = xmlDocGetRootElement(xmlReadMemory(file->text, file->len, NULL, NULL,
						  XML_PARSE_NONET | XML_PARSE_BIG_LINES));
	if (!root || !(is(root, "graphml") || is(root, "gexf")))
		die("%s: this XML is neither GraphML nor GEXF", file->path);

	for_each_element(key, root, "key")
		read_key(&reader, key, property(key, "attr.name"), property(key, "for"));
	for_each_element(key, root, "attribute")
		read_key(&reader, key, property(key, "title"), property(key->parent, "class"));
	for_each_element(node, root, "node")
		if (!is_group(node))
			read_node(&reader, node);
	for_each_element(edge, root, "edge")
		read_edge(&reader, edge);
}

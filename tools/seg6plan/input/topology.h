/* SPDX-License-Identifier: GPL-2.0 */
/* The topology as the file has it, and what the reader of each format builds it with. */
#ifndef SEG6PLAN_TOPOLOGY_H
#define SEG6PLAN_TOPOLOGY_H

#include "file.h"
#include "util.h"

#define MAX_NODES	4096
#define MAX_EDGES	65536

/* The names of a link's attributes or columns, as title_rank() takes them. */
#define METRIC_TITLES	"metric cost igp_metric igp_cost ospf_cost weight"
#define FIRST_PORT_TITLES \
	"source_port sourceport src_port from_port port_a port1 port_1 source_interface " \
	"interface_a interface1 termination_a side_a_name"
#define SECOND_PORT_TITLES \
	"target_port targetport dst_port destination_port to_port port_b port2 port_2 " \
	"target_interface destination_interface interface_b interface2 termination_b side_b_name"

struct node {
	char *label;
	char *old_label;	/* what release 0.1.0 read, and put into its state file */
	char *id;		/* tells repeated labels apart; NULL in a format without ids */
	char *likeness;		/* is the same for labels that differ only by a slip */
	unsigned int line;	/* of its first mention, or 0 */
	int router;
};

struct edge_end {
	int node;
	char *port;		/* NULL if the file names none */
	double metric;		/* of the direction that leaves by it; whole once finished */
};

struct edge {
	struct edge_end ends[2];
	unsigned int line;
	char *metric_text;
	int metric_rank;	/* of the attribute that gave the text */
	bool listed_twice;	/* the file has it from each end */
};

struct topology {
	struct file file;
	const char *metric_option;	/* the value of --metric, or NULL */
	const char *metric_titles;
	struct node *nodes;
	struct edge *edges;
	int node_count, edge_count;
	bool has_metrics;
};

/* formats.c */
#define FORMAT_NAMES	"edges, clab, dot, gexf, gml, graphml or networkx"
bool format_is_known(const char *name);
void topology_read(struct topology *topology, const char *path, const char *format_name,
		   const char *metric_option);

/* topology.c */
struct node *node_add(struct topology *topology, const char *label, const char *id,
		      unsigned int line);
int node_named(struct topology *topology, const char *name, unsigned int line);
struct edge *edge_add(struct topology *topology, int first, int second, unsigned int line);
void edge_set_port(struct topology *topology, struct edge *edge, int end, const char *port);
void edge_set(struct topology *topology, struct edge *edge, const char *name, const char *value);
void topology_finish(struct topology *topology);

/* One for each format */
void clab_read(struct topology *topology);
void dot_read(struct topology *topology);
void edges_read(struct topology *topology);
void gml_read(struct topology *topology);
void networkx_read(struct topology *topology);
void xml_read(struct topology *topology);

/* In GML, only such things as the creator's name come before the graph. */
#define GML_START	"^(#[^\n]*\n|\"[^\"]*\"|[[:alnum:][:space:]_.+-])*graph[[:space:]]*\\["
int pattern_end(const char *pattern, const char *text);

#endif

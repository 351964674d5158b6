// SPDX-License-Identifier: GPL-2.0
/* Edge lists, which include NetBox's cable export and Gephi's table of edges. */

#include <ctype.h>

#include "text.h"
#include "topology.h"

enum { FIRST, SECOND, METRIC, FIRST_PORT, SECOND_PORT, STATUS };

#define FIRST_TITLES \
	"source src from node1 node_1 node_a router1 router_a device_a side_a_device source_device"
#define SECOND_TITLES \
	"target dst dest destination to node2 node_2 node_b router2 router_b device_b " \
	"side_b_device target_device destination_device"

/* NetBox also lists cables that are not in use, and those that end at a circuit. */
static bool is_idle_cable(const struct table *table)
{
	const char *const *cells = table->cells;

	if (!title_rank("termination_a side_a_name", table->header[FIRST_PORT] ?: ""))
		return false;
	return (*cells[STATUS] && !title_rank("connected", cells[STATUS])) ||
	       !*cells[FIRST] != !*cells[SECOND];
}

/* In much of the world, 1.000 is a thousand. */
static bool has_ambiguous_point(const char *number)
{
	const char *point = strchr(number, '.');

	return point && *number != '0' && point - number <= 3 &&
	       strspn(point + 1, "0123456789") == 3 && !point[4];
}

/* Such a row would otherwise be a link between routers called "target" and "metric". */
static bool is_half_header(const struct table *table)
{
	bool has_end = false, has_detail = false;

	for (int i = 0; i < table->plain; i++) {
		has_end |= title_rank(FIRST_TITLES " " SECOND_TITLES, table->cells[i]);
		has_detail |= title_rank(METRIC_TITLES " " FIRST_PORT_TITLES " " SECOND_PORT_TITLES,
					 table->cells[i]);
	}
	return has_end && has_detail;
}

static void check_row(const struct table *table, const char *path)
{
	const char *const *cells = table->cells;

	if (!table->header_line && is_half_header(table))
		die_at(path, table->line, "a header needs both a source and a target column");
	if (table->too_wide || (!table->header_line && isalpha((unsigned char)*cells[METRIC])))
		die_at(path, table->line, "too many columns, or a metric that is no number: %s",
		       "quote names, or add a header row with source and target");
	if (!*cells[FIRST] || !*cells[SECOND])
		die_at(path, table->line, "a link needs two names, and the %s is missing: %s",
		       *cells[FIRST] ? "second" : "first",
		       "if this row is a title, a total or a note, start it with #");
	for (int end = FIRST; table->header_line && end <= SECOND; end++)
		if (!strcmp(cells[end], table->header[FIRST]) ||
		    !strcmp(cells[end], table->header[SECOND]))
			die_at(path, table->line,
			       "'%s' is a router here and a title on line %u: %s",
			       cells[end], table->header_line,
			       "start the file with a header row of other titles, such as from and to");
}

static void row_found(const struct table *table)
{
	struct topology *topology = table->context;
	const char *path = topology->file.path;
	const char *const *cells = table->cells;
	struct edge *edge;
	int first;

	if (is_idle_cable(table)) {
		warn_at(path, table->line,
			"this cable is left out: it does not connect two devices");
		return;
	}
	check_row(table, path);
	first = node_named(topology, cells[FIRST], table->line);
	edge = edge_add(topology, first, node_named(topology, cells[SECOND], table->line),
			table->line);
	edge_set_port(topology, edge, 0, cells[FIRST_PORT]);
	edge_set_port(topology, edge, 1, cells[SECOND_PORT]);
	if (!*cells[METRIC] || !*topology->metric_titles)
		return;
	edge->metric_text = file_clean(&topology->file, table->line, cells[METRIC]);
	if (has_ambiguous_point(edge->metric_text))
		die_at(path, table->line,
		       "the metric '%s' is ambiguous: leave out the point, or add a fourth decimal",
		       edge->metric_text);
}

void edges_read(struct topology *topology)
{
	struct table table = {
		.titles = {
			[FIRST] = FIRST_TITLES, [SECOND] = SECOND_TITLES,
			[FIRST_PORT] = FIRST_PORT_TITLES, [SECOND_PORT] = SECOND_PORT_TITLES,
			[METRIC] = topology->metric_titles, [STATUS] = "status",
		},
		.required = SECOND + 1,
		.plain = METRIC + 1,
		.found = row_found,
		.context = topology,
	};

	file_read_table(&topology->file, &table);
}

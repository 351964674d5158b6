// SPDX-License-Identifier: GPL-2.0
/* The trees, for Graphviz. */

#include <errno.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "seg6plan.h"

static void render(const struct plan *plan, const char *name)
{
	/* dot would take a directory that starts with a dash for an option. */
	char *input = format("%s%s/%s.dot", *plan->dir == '-' ? "./" : "", plan->dir, name);
	char *output = format("-o%s/%s.svg", plan->dir, name);
	char *const argv[] = { "dot", "-Tsvg", output, input, NULL };
	int failure, status;
	pid_t pid;

	failure = posix_spawnp(&pid, argv[0], NULL, NULL, argv, environ);
	if (failure != ENOENT && (failure || waitpid(pid, &status, 0) < 0 || status))
		error(0, failure, "warning: dot could not draw %s", input);
	free(output);
	free(input);
}

static void put_tree(FILE *file, const struct plan *plan, const struct channel *channel)
{
	const char *name = protocol_names[channel->protocol];

	fprintf(file, "digraph %s {\n\tlabel=\"%s %s\";\n", name, name, channel->address);
	fprintf(file, "\t\"%s\" [shape=box];\n", plan->routers[channel->source].name);
	for (int n = 1; n <= plan->last; n++) {
		const struct link *up = channel->to_parent[n];

		if (channel->receivers[n])
			fprintf(file, "\t\"%s\" [style=filled];\n", plan->routers[n].name);
		if (up)
			fprintf(file, "\t\"%s\" -> \"%s\" [label=%d];\n",
				plan->routers[up->peer].name, plan->routers[n].name,
				up->peer_number);
	}
	fputs("}\n", file);
}

static void draw_option_trees(const struct plan *plan)
{
	const struct channel *channel;

	for (int i = 0; i < PROTOCOLS; i++) {
		output_remove(plan, protocol_names[i], ".dot");
		output_remove(plan, protocol_names[i], ".svg");
	}
	for_each_channel(channel, plan) {
		const char *name = protocol_names[channel->protocol];
		FILE *file;

		if (channel->line)
			continue;
		file = output_open(plan, name, ".dot");
		put_tree(file, plan, channel);
		output_close(file, false);
		render(plan, name);
	}
}

/* There may be thousands, so it is left to the user to render them. */
static void draw_file_trees(const struct plan *plan)
{
	FILE *file = output_open(plan, "channels", ".dot");
	const struct channel *channel;

	for_each_channel(channel, plan)
		if (channel->line && channel->receivers)
			put_tree(file, plan, channel);
	output_close(file, false);
}

void drawings_write(const struct plan *plan)
{
	draw_option_trees(plan);
	if (plan->channels_path)
		draw_file_trees(plan);
	else
		output_remove(plan, "channels", ".dot");
}

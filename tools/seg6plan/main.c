// SPDX-License-Identifier: GPL-2.0
/* seg6plan: from a topology to the configuration of each of its routers. */

#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "seg6plan.h"

#define DEFAULT_PREFIX	"fd00:5e6::/48"
#define DEFAULT_BSL	256
#define EXIT_USAGE	2

#define usage_error(...) error(EXIT_USAGE, 0, __VA_ARGS__)

enum {
	OPT_RGB = TREE_RGB, OPT_MRH = TREE_MRH, OPT_MT = TREE_MT,
	OPT_OUT, OPT_FORMAT, OPT_PREFIX, OPT_BSL, OPT_UNICAST, OPT_SOURCE, OPT_RECEIVERS,
	OPT_AVOID, OPT_JSON, OPT_HELP, OPT_COUNT
};

static const struct option options[OPT_COUNT + 1] = {
	[OPT_RGB] = { "rgb", required_argument, NULL, OPT_RGB },
	[OPT_MRH] = { "mrh", required_argument, NULL, OPT_MRH },
	[OPT_MT] = { "mt", required_argument, NULL, OPT_MT },
	[OPT_OUT] = { "out", required_argument, NULL, OPT_OUT },
	[OPT_FORMAT] = { "format", required_argument, NULL, OPT_FORMAT },
	[OPT_PREFIX] = { "prefix", required_argument, NULL, OPT_PREFIX },
	[OPT_BSL] = { "bsl", required_argument, NULL, OPT_BSL },
	[OPT_UNICAST] = { "unicast", required_argument, NULL, OPT_UNICAST },
	[OPT_SOURCE] = { "source", required_argument, NULL, OPT_SOURCE },
	[OPT_RECEIVERS] = { "receivers", required_argument, NULL, OPT_RECEIVERS },
	[OPT_AVOID] = { "avoid", required_argument, NULL, OPT_AVOID },
	[OPT_JSON] = { "json", no_argument, NULL, OPT_JSON },
	[OPT_HELP] = { "help", no_argument, NULL, OPT_HELP },
};

static const char help[] =
"Usage: seg6plan TOPOLOGY --out DIR [OPTION]...\n"
"Write DIR/NODE.batch, for seg6ext-ip -batch, for each router of a topology.\n"
"\n"
"  --format gml|graphml|edges  of TOPOLOGY; guessed if not given\n"
"  --prefix PREFIX/48          for addresses and SIDs (" DEFAULT_PREFIX ")\n"
"  --bsl BITS                  64, 128, 256, 512 or 1024 (256)\n"
"  --unicast static|frr|none   also plan unicast routing (none)\n"
"  --json                      print routers, links and the MTU as JSON\n"
"\n"
"  --source NODE               the root of the trees\n"
"  --receivers NODE,...|all    their other ends\n"
"  --rgb GROUP                 send this multicast group by End.RGB\n"
"  --mrh GROUP                 send this one along an MRH tree\n"
"  --avoid NODE-NODE,...       links that the MRH tree must not use\n"
"  --mt PROXY                  build an End.MT tree for this proxy address\n"
"\n"
"Plan into the same DIR again to keep all numbers.  See seg6plan(1).\n";

static char *given[OPT_COUNT];

/* Returns the topology's path. */
static const char *read_arguments(int argc, char **argv)
{
	int option;

	while ((option = getopt_long(argc, argv, "h", options, NULL)) != -1) {
		if (option == OPT_HELP || option == 'h') {
			fputs(help, stdout);
			exit(EXIT_SUCCESS);
		}
		if (option >= OPT_COUNT)
			usage_error("try --help");
		if (given[option])
			usage_error("--%s is given twice", options[option].name);
		given[option] = optarg ?: "";
	}
	if (optind != argc - 1 || !given[OPT_OUT] || !*given[OPT_OUT])
		usage_error("give one topology and --out DIR; try --help");
	return argv[optind];
}

/* The index of the option's value among three, or 0 if it is not given. */
static int choice(int option, const char *a, const char *b, const char *c)
{
	const char *const words[] = { a, b, c };

	for (int i = 0; i < 3; i++)
		if (!strcmp(given[option] ?: a, words[i]))
			return i;
	usage_error("--%s is %s, %s or %s", options[option].name, a, b, c);
	return 0;
}

static void read_tree_options(struct plan *plan)
{
	bool any = given[OPT_RGB] || given[OPT_MRH] || given[OPT_MT];
	const struct tree *trees = plan->trees;

	if (any != !!given[OPT_SOURCE] || any != !!given[OPT_RECEIVERS])
		usage_error("a tree needs --source, --receivers, and --rgb, --mrh or --mt");
	if (given[OPT_AVOID] && !given[OPT_MRH])
		usage_error("--avoid needs --mrh");

	for (int kind = 0; kind < TREE_KINDS; kind++) {
		const char *text = given[kind];

		if (!text)
			continue;
		plan->trees[kind].address = address_normalize(text);
		if (kind != TREE_MT && !address_is_multicast(text))
			usage_error("--%s: '%s' is not a multicast group", tree_names[kind], text);
		if (kind == TREE_MT &&
		    (!trees[kind].address || !strchr(text, ':') || address_is_multicast(text)))
			usage_error("--mt: '%s' is not an IPv6 unicast address", text);
	}
	if (given[OPT_RGB] && given[OPT_MRH] &&
	    !strcmp(trees[TREE_RGB].address, trees[TREE_MRH].address))
		usage_error("--rgb and --mrh need different groups");
}

/* Changing either would take the running network down, so they stay as first planned. */
static void choose_domain(struct plan *plan, bool planned_before)
{
	int bsl = given[OPT_BSL] ? parse_number(given[OPT_BSL], 1, MAX_BSL) : DEFAULT_BSL;
	struct in6_addr prefix;

	if (!bsl_is_valid(bsl))
		usage_error("--bsl is 64, 128, 256, 512 or 1024");
	if (!prefix_parse(given[OPT_PREFIX] ?: DEFAULT_PREFIX, &prefix))
		usage_error("--prefix is an IPv6 unicast prefix of 48 bits, like " DEFAULT_PREFIX);
	if (!planned_before) {
		plan->prefix = prefix;
		plan->bsl = bsl;
	} else if ((given[OPT_BSL] && bsl != plan->bsl) ||
		   (given[OPT_PREFIX] && !IN6_ARE_ADDR_EQUAL(&prefix, &plan->prefix))) {
		die("%s was planned with --prefix %s/%d --bsl %d; others need a new directory",
		    plan->dir, ADDRESS(plan, 0, 0), PREFIX_LEN, plan->bsl);
	}
}

static int need_router(const struct plan *plan, const char *text)
{
	int router = router_find(plan, text);

	if (!router)
		die("the topology has no router '%s'", text);
	return router;
}

static void mark_receivers(struct plan *plan, char *list)
{
	if (!strcmp(list, "all")) {
		for (int n = 1; n <= plan->last; n++)
			plan->routers[n].receiver = plan->routers[n].node && n != plan->source;
		return;
	}
	while (list)
		plan->routers[need_router(plan, strsep(&list, ","))].receiver = true;
}

/* Names may hold dashes too, so try each as the one between them. */
static void mark_avoided(struct plan *plan, char *pair)
{
	int matches = 0;

	for (char *dash = strchr(pair, '-'); dash; dash = strchr(dash + 1, '-')) {
		struct link *link;
		int a, b;

		*dash = 0;
		a = router_find(plan, pair);
		b = router_find(plan, dash + 1);
		*dash = '-';
		link = a && b ? link_to(&plan->routers[a], b) : NULL;
		if (!link || !link->present)
			continue;
		link->avoided = true;
		link_to(&plan->routers[b], a)->avoided = true;
		matches++;
	}
	if (matches != 1)
		die("--avoid: '%s' names %s", pair, matches ? "several links" : "no link");
}

static void plan_trees(struct plan *plan)
{
	plan->source = need_router(plan, given[OPT_SOURCE]);
	mark_receivers(plan, given[OPT_RECEIVERS]);
	for (char *list = given[OPT_AVOID]; list;)
		mark_avoided(plan, strsep(&list, ","));
	for (int kind = 0; kind < TREE_KINDS; kind++)
		if (plan->trees[kind].address)
			tree_compute(plan, kind);
}

/* The lock lasts until the exit: two runs at once could give one number away twice. */
static void claim_directory(const char *dir)
{
	int fd;

	if (mkdir(dir, 0777) && errno != EEXIST)
		error(EXIT_FAILURE, errno, "cannot create %s", dir);
	fd = open(dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0)
		error(EXIT_FAILURE, errno, "cannot open %s", dir);
	if (flock(fd, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK)
		die("another seg6plan is writing to %s", dir);
}

static void write_files(struct plan *plan)
{
	/* First the numbers, so that no file uses one that a failure could forget. */
	state_save(plan);
	for (int n = 1; n <= plan->last; n++) {
		batch_write(plan, n);
		frr_write(plan, n);
	}
	state_save(plan);
	setup_write(plan);
	cabling_write(plan);
	for (int kind = 0; kind < TREE_KINDS; kind++)
		drawing_write(plan, kind);
}

int main(int argc, char **argv)
{
	static struct topology topology;
	static struct plan plan;
	const char *path;

	program_invocation_name = program_invocation_short_name;
	path = read_arguments(argc, argv);
	plan.dir = given[OPT_OUT];
	plan.unicast = choice(OPT_UNICAST, "none", "static", "frr");
	choice(OPT_FORMAT, "gml", "graphml", "edges");
	read_tree_options(&plan);

	topology_read(&topology, path, given[OPT_FORMAT]);
	claim_directory(plan.dir);
	plan.routers = grow(NULL, 0, sizeof(*plan.routers));
	choose_domain(&plan, state_load(&plan));
	network_update(&plan, &topology);
	paths_compute(&plan, &topology);
	if (given[OPT_SOURCE])
		plan_trees(&plan);
	write_files(&plan);

	if (given[OPT_JSON])
		report_json(&plan);
	else
		report_text(&plan);
	if (fflush(stdout))
		error(EXIT_FAILURE, errno, "cannot write the report");
	return EXIT_SUCCESS;
}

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

#define usage_error(...) error(EXIT_USAGE, 0, __VA_ARGS__)

enum {
	OPT_RGB = PROTOCOL_RGB, OPT_MRH = PROTOCOL_MRH, OPT_MT = PROTOCOL_MT,
	OPT_OUT, OPT_FORMAT, OPT_PREFIX, OPT_BSL, OPT_UNICAST, OPT_SOURCE, OPT_RECEIVERS,
	OPT_AVOID, OPT_CHANNELS, OPT_METRIC, OPT_JSON, OPT_HELP, OPT_COUNT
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
	[OPT_CHANNELS] = { "channels", required_argument, NULL, OPT_CHANNELS },
	[OPT_METRIC] = { "metric", required_argument, NULL, OPT_METRIC },
	[OPT_JSON] = { "json", no_argument, NULL, OPT_JSON },
	[OPT_HELP] = { "help", no_argument, NULL, OPT_HELP },
};

static const char help[] =
"Usage: seg6plan TOPOLOGY --out DIR [OPTION]...\n"
"For each router of a topology, write DIR/NODE.batch for seg6ext-ip -batch,\n"
"and DIR/NODE.conf for seg6extd.\n"
"\n"
"  --channels FILE             a CSV file of protocol,group,source,receivers\n"
"  --format FORMAT             of TOPOLOGY, guessed if not given:\n"
"                              " FORMAT_NAMES "\n"
"  --metric NAME|none          the links' attribute or column that is their metric\n"
"  --prefix PREFIX/48          for addresses and SIDs (" DEFAULT_PREFIX ")\n"
"  --bsl BITS                  64, 128, 256, 512 or 1024 (256)\n"
"  --unicast static|frr|none   also plan unicast routing (none)\n"
"  --json                      print routers, links and the MTU as JSON\n"
"\n"
"Without a file of channels, or besides it:\n"
"  --source NODE               the root of the trees\n"
"  --receivers NODE,...|all    their other ends\n"
"  --rgb GROUP                 send this multicast group by End.RGB\n"
"  --mrh GROUP                 send this one along an MRH tree\n"
"  --avoid NODE-NODE,...       links that MRH trees must not use\n"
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

static void check_options(void)
{
	bool any = given[OPT_RGB] || given[OPT_MRH] || given[OPT_MT];

	if (given[OPT_FORMAT] && !format_is_known(given[OPT_FORMAT]))
		usage_error("--format is " FORMAT_NAMES);
	if (any != !!given[OPT_SOURCE] || any != !!given[OPT_RECEIVERS])
		usage_error("a tree needs --source, --receivers, and --rgb, --mrh or --mt");
	if (given[OPT_AVOID] && !given[OPT_MRH] && !given[OPT_CHANNELS])
		usage_error("--avoid needs --mrh or --channels");

	for (enum protocol protocol = 0; protocol < PROTOCOLS; protocol++) {
		const char *text = given[protocol];
		const char *problem = text ? channel_address_problem(protocol, text) : NULL;

		if (problem)
			usage_error("--%s: '%s' is %s", protocol_names[protocol], text, problem);
		if (text)
			given[protocol] = address_normalize(text);
	}
	if (given[OPT_RGB] && given[OPT_MRH] && !strcmp(given[OPT_RGB], given[OPT_MRH]))
		usage_error("--rgb and --mrh need different groups");
}

/* Changing either would take the running network down, so they stay as first planned. */
static void choose_domain(struct plan *plan, bool planned_before)
{
	int bsl = given[OPT_BSL] ? parse_number(given[OPT_BSL], 1, MAX_BSL) : DEFAULT_BSL;
	struct in6_addr prefix;

	if (!bsl_is_valid(bsl))
		usage_error("--bsl is 64, 128, 256, 512 or 1024");
	if (!domain_parse(given[OPT_PREFIX] ?: DEFAULT_PREFIX, &prefix))
		usage_error("--prefix is an IPv6 unicast prefix of 48 bits, like " DEFAULT_PREFIX);
	if (!planned_before) {
		plan->prefix = prefix;
		plan->bsl = bsl;
	} else if ((given[OPT_BSL] && bsl != plan->bsl) ||
		   (given[OPT_PREFIX] && !IN6_ARE_ADDR_EQUAL(&prefix, &plan->prefix))) {
		die("%s was planned with --prefix %s/%d --bsl %d; others need a new directory",
		    plan->dir, ROUTER_ADDRESS(plan, 0, 0), PREFIX_LEN, plan->bsl);
	}
}

static void plan_channels(struct plan *plan)
{
	struct channel *channel;

	for (enum protocol protocol = 0; protocol < PROTOCOLS; protocol++)
		if (given[protocol])
			channel_add(plan, protocol, given[protocol], given[OPT_SOURCE],
				    given[OPT_RECEIVERS], 0);
	if (plan->channels_path)
		channels_read(plan);
	for (char *list = given[OPT_AVOID]; list;)
		links_avoid(plan, strsep(&list, ","));
	for_each_channel(channel, plan)
		if (channel->receivers)
			tree_compute(plan, channel);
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
		daemon_config_write(plan, n);
		frr_write(plan, n);
	}
	state_save(plan);
	setup_write(plan);
	cabling_write(plan);
	drawings_write(plan);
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
	plan.channels_path = given[OPT_CHANNELS];
	check_options();

	topology_read(&topology, path, given[OPT_FORMAT], given[OPT_METRIC]);
	claim_directory(plan.dir);
	plan.routers = grow(NULL, 0, sizeof(*plan.routers));
	choose_domain(&plan, state_load(&plan));
	routers_update(&plan, &topology);
	links_update(&plan);
	devices_name(&plan);
	paths_compute(&plan);
	plan_channels(&plan);
	write_files(&plan);

	if (given[OPT_JSON])
		report_json(&plan);
	else
		report_text(&plan);
	if (fflush(stdout))
		error(EXIT_FAILURE, errno, "cannot write the report");
	return EXIT_SUCCESS;
}

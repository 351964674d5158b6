// SPDX-License-Identifier: GPL-2.0
/* The command line. */

#include <ctype.h>
#include <err.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common.h"

#define DEFAULT_PORT	18791

static const char usage[] =
"Usage: rdmacast recv PATH|- [OPTION...]\n"
"       rdmacast send FILE|- --to HOST,... --proxy ADDR [OPTION...]\n"
"Copy a file to many hosts over one RDMA queue pair. Start the receivers first.\n"
"\n"
"  --bind ADDR          this host's address, which selects the RDMA device\n"
"  --port N             the receivers' TCP port (18791)\n"
"  --edge ADDR          this receiver's End.MT edge; for send, the default edge\n"
"                       (seg6extd on the head knows them)\n"
"  --json               print the result as JSON\n"
"  --help               print this text\n"
"recv:\n"
"  --from ADDR[/LEN]    accept only such a sender\n"
"send:\n"
"  --to HOST[@EDGE],... the receivers\n"
"  --hosts FILE         the receivers, one to a line\n"
"  --proxy ADDR         the address of the head's \"encap mt\" route\n"
"  --group-qpn N        the group's number (random)\n"
"  --head-command CMD   the head's ip, such as 'ssh router seg6ext-ip'\n"
"                       (seg6extd on the head makes the group)\n"
"  --rate RATE          send at most so fast, such as 800mbit or 100MB\n"
"  --tos N              the traffic class of the RDMA packets\n"
"  --mtu N              the path MTU, 256 to 4096 (the largest that fits)\n"
"  --unicast            use a queue pair for each receiver, and no group\n"
"  --evict-after TIME   go on without receivers that fail, or that stall for\n"
"                       so long, such as 10s\n";

static const struct option long_options[] = {
	{ "bind", required_argument, NULL, 'b' },
	{ "port", required_argument, NULL, 'p' },
	{ "edge", required_argument, NULL, 'e' },
	{ "json", no_argument, NULL, 'j' },
	{ "help", no_argument, NULL, 'h' },
	{ "from", required_argument, NULL, 'f' },
	/* Capitals are for send only. */
	{ "to", required_argument, NULL, 'T' },
	{ "hosts", required_argument, NULL, 'H' },
	{ "proxy", required_argument, NULL, 'P' },
	{ "group-qpn", required_argument, NULL, 'G' },
	{ "head-command", required_argument, NULL, 'C' },
	{ "rate", required_argument, NULL, 'R' },
	{ "tos", required_argument, NULL, 'S' },
	{ "mtu", required_argument, NULL, 'M' },
	{ "unicast", no_argument, NULL, 'U' },
	{ "evict-after", required_argument, NULL, 'E' },
	{}
};

struct unit {
	const char *name;
	double factor;
};

static const struct unit rate_units[] = {
	{ "bit", 1 / 8.0 }, { "kbit", 1e3 / 8 }, { "mbit", 1e6 / 8 }, { "gbit", 1e9 / 8 },
	{ "kB", 1e3 }, { "MB", 1e6 }, { "GB", 1e9 },
	{ "KiB", 1024 }, { "MiB", MIB }, { "GiB", 1024 * MIB }, {}
};

static const struct unit time_units[] = {
	{ "", 1 }, { "ms", 0.001 }, { "s", 1 }, { "m", 60 }, { "min", 60 }, {}
};

static double parse_quantity(const char *name, const char *text, const struct unit *unit,
			     const char *example)
{
	char *end;
	double value = strtod(text, &end);

	/* Bits are spelled in any case, but "Mb" must not pass for "MB". */
	for (; unit->name && value > 0 && value < 1e15; unit++)
		if (!(strstr(unit->name, "bit") ? strcasecmp : strcmp)(end, unit->name))
			return value * unit->factor;
	errx(EXIT_USAGE, "--%s: '%s' is not a positive amount such as %s", name, text, example);
}

static unsigned int parse_number(const char *name, const char *text, unsigned int min,
				 unsigned int max)
{
	char *end;
	unsigned long value = strtoul(text, &end, strncasecmp(text, "0x", 2) ? 10 : 16);

	if (!isdigit((unsigned char)*text) || *end || value < min || value > max)
		errx(EXIT_USAGE, "--%s: '%s' is not a number from %u to %u", name, text, min, max);
	return value;
}

static void parse_address(const char *name, const char *text, struct in6_addr *addr)
{
	if (!address_parse(text, addr))
		errx(EXIT_USAGE, "--%s: '%s' is not an IPv4 or IPv6 address", name, text);
}

static void parse_option(struct options *opts, int key, const char *name, char *text)
{
	switch (key) {
	case 'b':
		parse_address(name, text, &opts->bind);
		break;
	case 'p':
		opts->port = parse_number(name, text, 1, UINT16_MAX);
		break;
	case 'e':
		parse_address(name, text, &opts->edge);
		break;
	case 'j':
		opts->json = true;
		break;
	case 'f':
		opts->has_from = prefix_parse(text, &opts->from);
		if (!opts->has_from)
			errx(EXIT_USAGE, "--from: '%s' is not an address or a prefix", text);
		break;
	case 'P':
		parse_address(name, text, &opts->proxy);
		break;
	case 'G':
		opts->group_qpn = parse_number(name, text, MIN_QPN, MAX_24_BITS);
		break;
	case 'C':
		opts->head_command = text;
		break;
	case 'R':
		opts->rate = parse_quantity(name, text, rate_units, "800mbit or 100MB");
		break;
	case 'S':
		opts->tos = parse_number(name, text, 0, UINT8_MAX);
		break;
	case 'M':
		opts->mtu = parse_number(name, text, MIN_MTU, MAX_MTU);
		if (!mtu_is_valid(opts->mtu))
			errx(EXIT_USAGE, "--mtu must be 256, 512, 1024, 2048 or 4096");
		break;
	case 'U':
		opts->unicast = true;
		break;
	case 'E':
		opts->evict_after = parse_quantity(name, text, time_units, "10s or 500ms");
		break;
	}
}

/* A pass of their own, since the other options say which family a name is looked up in. */
static void parse_hosts(struct options *opts, int argc, char **argv)
{
	int key;

	optind = 0;
	while ((key = getopt_long(argc, argv, "h", long_options, NULL)) != -1) {
		if (key == 'T')
			hosts_add(opts, optarg, "--to");
		else if (key == 'H')
			hosts_read(opts, optarg);
	}
}

void options_parse(struct options *opts, int argc, char **argv)
{
	const char *send_only = NULL, *recv_only = NULL;
	int key, index;

	opts->port = DEFAULT_PORT;
	while ((key = getopt_long(argc, argv, "h", long_options, &index)) != -1) {
		if (key == '?')
			errx(EXIT_USAGE, "try 'rdmacast --help'");
		if (key == 'h')
			exit(fputs(usage, stdout) < 0);
		if (isupper(key))
			send_only = long_options[index].name;
		if (key == 'f')
			recv_only = long_options[index].name;
		parse_option(opts, key, long_options[index].name, optarg);
	}
	parse_hosts(opts, argc, argv);

	if (argc - optind != 2 || (strcmp(argv[optind], "send") && strcmp(argv[optind], "recv")))
		errx(EXIT_USAGE, "expected 'send FILE' or 'recv PATH'; try 'rdmacast --help'");
	opts->sending = !strcmp(argv[optind], "send");
	opts->path = argv[optind + 1];

	if (opts->sending ? recv_only : send_only)
		errx(EXIT_USAGE, "--%s is not an option of %s",
		     opts->sending ? recv_only : send_only, argv[optind]);
	if (opts->sending && !opts->peer_count)
		errx(EXIT_USAGE, "no receivers; name them with --to or --hosts");
	if (opts->sending && !opts->unicast && !IS_SET(&opts->proxy))
		errx(EXIT_USAGE, "give the tree's address with --proxy, or use --unicast");
}

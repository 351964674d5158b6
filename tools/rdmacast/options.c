// SPDX-License-Identifier: GPL-2.0
/* The command line. */

#include <ctype.h>
#include <err.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common.h"

#define DEFAULT_PORT		18791
#define DEFAULT_PARALLEL	64

static const char usage[] =
"Usage: rdmacast push SOURCE DEST --to [USER@]HOST,... --proxy ADDR [OPTION...]\n"
"       rdmacast recv PATH|- [OPTION...]\n"
"       rdmacast send FILE|- --to HOST,... --proxy ADDR [OPTION...]\n"
"Copy to many hosts over one RDMA queue pair. push starts its own receivers, and\n"
"makes DEST a copy of a file or a tree. For send, start recv on each host first.\n"
"\n"
"  --bind ADDR          this host's address, which selects the RDMA device\n"
"  --edge ADDR          this receiver's End.MT edge; for a sender, the default\n"
"                       edge (seg6extd on the head knows them)\n"
"  --window SIZE        the most data under way, such as 256MiB (64MiB, or half\n"
"                       of 'ulimit -l')\n"
"  --json               print the result as JSON\n"
"  --help               print this text\n"
"push, send:\n"
"  --to HOST,...        the receivers, such as a,b,node[01-64]\n"
"  --hosts FILE         the receivers, one to a line\n"
"  --proxy ADDR         the address of the head's \"encap mt\" route\n"
"  --group-qpn N        the group's number (random)\n"
"  --head-command CMD   the head's ip, such as 'ssh router seg6ext-ip'\n"
"                       (seg6extd on the head makes the group)\n"
"  --rate RATE          send at most so fast, such as 800mbit or 100MB\n"
"  --tos N              the traffic class of the RDMA packets\n"
"  --sl N               their service level, on some NICs the Ethernet priority\n"
"  --mtu N              the path MTU, 256 to 4096 (the largest that fits)\n"
"  --unicast            use a queue pair for each receiver, and no group\n"
"  --evict-after TIME   go on without receivers that fail, or that stall for\n"
"                       so long, such as 10s\n"
"push:\n"
"  --delete             remove from DEST what SOURCE lacks\n"
"  --dry-run            only say what would change\n"
"  --quick              trust a file whose size and time are right\n"
"  --rsh CMD            the remote shell (ssh)\n"
"  --remote-program CMD rdmacast, as the receivers' shell finds it\n"
"  --parallel N         how many logins may be under way at once (64)\n"
"recv, send:\n"
"  --port N             the receivers' TCP port (18791)\n"
"recv:\n"
"  --from ADDR[/LEN]    accept only such a sender\n";

static const struct option long_options[] = {
	{ "bind", required_argument, NULL, 'b' },
	{ "edge", required_argument, NULL, 'e' },
	{ "window", required_argument, NULL, 'w' },
	{ "json", no_argument, NULL, 'j' },
	{ "help", no_argument, NULL, 'h' },
	{ "to", required_argument, NULL, 'T' },
	{ "hosts", required_argument, NULL, 'H' },
	{ "proxy", required_argument, NULL, 'P' },
	{ "group-qpn", required_argument, NULL, 'G' },
	{ "head-command", required_argument, NULL, 'C' },
	{ "rate", required_argument, NULL, 'R' },
	{ "tos", required_argument, NULL, 'S' },
	{ "sl", required_argument, NULL, 'L' },
	{ "mtu", required_argument, NULL, 'M' },
	{ "unicast", no_argument, NULL, 'U' },
	{ "evict-after", required_argument, NULL, 'E' },
	{ "delete", no_argument, NULL, 'd' },
	{ "dry-run", no_argument, NULL, 'n' },
	{ "quick", no_argument, NULL, 'q' },
	{ "rsh", required_argument, NULL, 's' },
	{ "remote-program", required_argument, NULL, 'r' },
	{ "parallel", required_argument, NULL, 'l' },
	{ "port", required_argument, NULL, 'p' },
	{ "from", required_argument, NULL, 'f' },
	{}
};

#define COMMON_KEYS	"bewj"
#define SENDER_KEYS	COMMON_KEYS "THPGCRSLMUE"

static const struct {
	const char *name, *keys;
	int operands;
} modes[] = {
	[MODE_SEND] = { "send", SENDER_KEYS "p", 1 },
	[MODE_RECV] = { "recv", COMMON_KEYS "pf", 1 },
	[MODE_PUSH] = { "push", SENDER_KEYS "dnqsrl", 2 },
	[MODE_SERVE] = { "serve", "bew", 0 },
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

static const struct unit size_units[] = {
	{ "", 1 }, { "kB", 1e3 }, { "MB", 1e6 }, { "GB", 1e9 },
	{ "K", 1024 }, { "M", MIB }, { "G", 1024 * MIB },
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
	case 'L':
		opts->sl = parse_number(name, text, 0, MAX_SL);
		break;
	case 'w':
		opts->window = parse_quantity(name, text, size_units, "256MiB");
		if (opts->window < MIN_SLOTS * SLOT_SIZE || opts->window > MAX_SLOTS * SLOT_SIZE)
			errx(EXIT_USAGE, "--window must be from 128KiB to 1GiB");
		break;
	case 'd':
		opts->delete = true;
		break;
	case 'n':
		opts->dry_run = true;
		break;
	case 'q':
		opts->quick = true;
		break;
	case 's':
		opts->rsh = text;
		break;
	case 'r':
		opts->remote_program = text;
		break;
	case 'l':
		opts->parallel = parse_number(name, text, 1, UINT16_MAX);
		break;
	case 'U':
		opts->unicast = true;
		break;
	case 'E':
		opts->evict_after = parse_quantity(name, text, time_units, "10s or 500ms");
		break;
	}
}

static void parse_operands(struct options *opts, int count, char **words)
{
	for (opts->mode = 0; opts->mode < sizeof(modes) / sizeof(*modes); opts->mode++) {
		if (count == 1 + modes[opts->mode].operands &&
		    !strcmp(*words, modes[opts->mode].name)) {
			opts->path = words[1];
			opts->dest = count > 2 ? words[2] : NULL;
			return;
		}
	}
	errx(EXIT_USAGE,
	     "expected 'push SOURCE DEST', 'send FILE' or 'recv PATH'; try 'rdmacast --help'");
}

/* A pass of its own, since the mode and the other options say what a name means. */
static void parse_hosts(struct options *opts, int argc, char **argv)
{
	int key, index;

	optind = 0;
	while ((key = getopt_long(argc, argv, "h", long_options, &index)) != -1) {
		if (!strchr(modes[opts->mode].keys, key))
			errx(EXIT_USAGE, "--%s is not an option of %s", long_options[index].name,
			     modes[opts->mode].name);
		if (key == 'T')
			hosts_add(opts, optarg, "--to");
		else if (key == 'H')
			hosts_read(opts, optarg);
	}
}

void options_parse(struct options *opts, int argc, char **argv)
{
	int key, index;

	*opts = (struct options){
		.port = DEFAULT_PORT, .parallel = DEFAULT_PARALLEL, .rsh = "ssh",
		.remote_program = "rdmacast",
	};
	while ((key = getopt_long(argc, argv, "h", long_options, &index)) != -1) {
		if (key == '?')
			errx(EXIT_USAGE, "try 'rdmacast --help'");
		if (key == 'h')
			exit(fputs(usage, stdout) < 0);
		parse_option(opts, key, long_options[index].name, optarg);
	}
	parse_operands(opts, argc - optind, argv + optind);
	parse_hosts(opts, argc, argv);

	if (opts->mode != MODE_SEND && opts->mode != MODE_PUSH)
		return;
	if (!opts->peer_count)
		errx(EXIT_USAGE, "no receivers; name them with --to or --hosts");
	if (!opts->unicast && !IS_SET(&opts->proxy))
		errx(EXIT_USAGE, "give the tree's address with --proxy, or use --unicast");
	if (opts->dest && !*opts->dest)
		errx(EXIT_USAGE, "DEST is empty");
}

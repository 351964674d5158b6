// SPDX-License-Identifier: GPL-2.0
/* seg6ping says which ends of a multicast tree can be reached from its root. */

#include <err.h>
#include <getopt.h>
#include <net/if.h>
#include <netinet/ip.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "roce_limits.h"
#include "seg6ping.h"

#define EXIT_MISSING		1
#define EXIT_TROUBLE		2
#define MAX_TRIES		100
/* More than any tree can draw. What goes beyond it is a flood, and must not fill the memory. */
#define MAX_ANSWERS		65536
/* A size that is too large gets no answer, so the search for the MTU waits less than at first. */
#define MTU_ROUND_TRIPS		10
#define MIN_MTU_WAIT_US		100000

static const char usage[] =
"Usage: seg6ping [OPTION]... ADDRESS\n"
"At the root of an End.RGB, MRH or End.MT tree, find out which of its ends answer.\n"
"ADDRESS is a multicast group, or the proxy address of an End.MT tree.\n"
"\n"
"  --dev DEV        the device of the group's route, if several have one\n"
"  --source ADDR    also expect the egresses that have joined this source alone\n"
"  --qpn N          expect the edges of this End.MT group\n"
"  --mtu            also find the tree's MTU\n"
"  --tries N        send so many probes before an end counts as missing (3)\n"
"  --wait SECONDS   for the answers to each (1)\n"
"  --json           print the result as JSON\n"
"  --help           print this text\n"
"\n"
"The exit status is 0 if all answer, 1 if some are missing, and 2 for an error.\n";

static struct prober prober;
static unsigned int tries = 3;
static int64_t wait_us = 1000000;
static bool wants_mtu, wants_json;
static uint32_t next_id;

static double parse_number(const char *option, double min, double max, bool is_whole)
{
	char *end;
	double value = strtod(optarg, &end);

	if (*end || !(value >= min && value <= max) || (is_whole && value != (long)value))
		errx(EXIT_USAGE, "--%s takes a number from %.8g to %.8g", option, min, max);
	return value;
}

static void parse_option(int key)
{
	switch (key) {
	case 'd':
		prober.ifindex = if_nametoindex(optarg);
		if (!prober.ifindex)
			errx(EXIT_USAGE, "there is no device '%s'", optarg);
		break;
	case 's':
		if (!address_parse(optarg, &prober.probe.source))
			errx(EXIT_USAGE, "--source takes an address, not '%s'", optarg);
		break;
	case 'q':
		prober.probe.qpn = htonl(parse_number("qpn", MIN_QPN, MAX_24_BITS, true));
		break;
	case 't':
		tries = parse_number("tries", 1, MAX_TRIES, true);
		break;
	case 'w':
		wait_us = parse_number("wait", 0.001, 60, false) * 1000000;
		break;
	case 'm':
		wants_mtu = true;
		break;
	case 'j':
		wants_json = true;
		break;
	case 'h':
		exit(fputs(usage, stdout) < 0);
	default:
		errx(EXIT_USAGE, "try 'seg6ping --help'");
	}
}

static void parse_arguments(int argc, char **argv)
{
	static const struct option options[] = {
		{ "dev", required_argument, NULL, 'd' },
		{ "source", required_argument, NULL, 's' },
		{ "qpn", required_argument, NULL, 'q' },
		{ "mtu", no_argument, NULL, 'm' },
		{ "tries", required_argument, NULL, 't' },
		{ "wait", required_argument, NULL, 'w' },
		{ "json", no_argument, NULL, 'j' },
		{ "help", no_argument, NULL, 'h' },
		{}
	};
	int key;

	while ((key = getopt_long(argc, argv, "h", options, NULL)) != -1)
		parse_option(key);
	if (optind != argc - 1)
		errx(EXIT_USAGE, "give one group or proxy address; try 'seg6ping --help'");
	if (!address_parse(argv[optind], &prober.target))
		errx(EXIT_USAGE, "'%s' is not an IPv4 or IPv6 address", argv[optind]);
	if (IS_SET(&prober.probe.source) &&
	    address_family(&prober.probe.source) != address_family(&prober.target))
		errx(EXIT_USAGE, "the group is %1$s, so its source must be %1$s too",
		     address_family_name(&prober.target));
}

/* Keeps the answers to the probes from @first_id on, which left at the times in @sent_us. */
static void receive(struct answers *answers, uint32_t first_id, const int64_t *sent_us)
{
	struct probe_answer answer;

	while (answers->count < MAX_ANSWERS && prober_receive(&prober, &answer)) {
		uint32_t try = ntohl(answer.head.id) - first_id;
		struct heard *heard;

		if (try >= next_id - first_id)
			continue;
		heard = need_memory(malloc(sizeof(*heard)));
		*heard = (struct heard){ answer, monotonic_us() - sent_us[try] };
		answers->list = need_memory(reallocarray(answers->list, answers->count + 1,
							 sizeof(heard)));
		answers->list[answers->count++] = heard;
	}
}

static void await_answer(int64_t deadline_us)
{
	struct pollfd readable = { prober.fd, POLLIN, 0 };
	int64_t left_us = deadline_us - monotonic_us();

	if (left_us > 0)
		poll(&readable, 1, (left_us + 999) / 1000);
}

/*
 * Sends probes of one size until @enough ends have answered, or all if that is 0, or the
 * tries are used up. The verdict points into @answers. Returns 0 or why a probe cannot leave.
 */
static int probe(struct verdict *verdict, struct answers *answers, size_t size, size_t enough)
{
	uint32_t first_id = next_id;
	int64_t sent_us[MAX_TRIES];

	*verdict = (struct verdict){};
	*answers = (struct answers){};
	for (unsigned int try = 0; try < tries; try++) {
		int error;

		sent_us[try] = monotonic_us();
		error = prober_send(&prober, next_id++, size);
		if (error)
			return error;

		/* A program that was held up beyond the deadline still reads what has come. */
		do {
			await_answer(sent_us[try] + wait_us);
			receive(answers, first_id, sent_us);
			verdict_free(verdict);
			judge(verdict, answers);
			if (enough ? verdict->count - verdict->missing >= enough :
				     verdict->root && !verdict->missing)
				return 0;
		} while (monotonic_us() < sent_us[try] + wait_us);
	}
	return 0;
}

static void answers_free(struct answers *answers)
{
	while (answers->count)
		free(answers->list[--answers->count]);
	free(answers->list);
}

/* An End.MT head adds more to a request than to a probe, so there the packet's size counts. */
static unsigned int mtu_shown_by(const struct verdict *verdict, size_t size)
{
	unsigned int largest = 0;

	if (verdict->root->head.behavior != SEG6EXT_BEHAVIOR_MT)
		return size;
	for (size_t i = 0; i < verdict->count; i++)
		if (verdict->leaves[i].heard)
			largest = MAX(largest, ntohs(verdict->leaves[i].heard->answer.head.size));
	return largest;
}

/* Halves the range between a size that reaches as many ends as @first, and one that does not. */
static unsigned int find_mtu(const struct verdict *first)
{
	size_t fits = prober_smallest_size(&prober), fails = IP_MAXPACKET + 1;
	size_t enough = first->count - first->missing;
	unsigned int mtu = mtu_shown_by(first, fits);
	int64_t slowest_us = 0;

	for (size_t i = 0; i < first->count; i++)
		if (first->leaves[i].heard)
			slowest_us = MAX(slowest_us, first->leaves[i].heard->round_trip_us);
	wait_us = MAX(MTU_ROUND_TRIPS * slowest_us, MAX(MIN_MTU_WAIT_US, wait_us / 10));
	if (first->root->head.behavior == SEG6EXT_BEHAVIOR_MT)
		prober_ignore_mtu(&prober);

	while (fails - fits > 1) {
		size_t size = (fits + fails) / 2;
		struct answers answers;
		struct verdict verdict;

		if (!probe(&verdict, &answers, size, enough) &&
		    verdict.count - verdict.missing >= enough) {
			fits = size;
			mtu = mtu_shown_by(&verdict, size);
		} else {
			fails = size;
		}
		verdict_free(&verdict);
		answers_free(&answers);
	}
	return mtu;
}

static void check_root(const struct verdict *verdict)
{
	const char *target = ADDRESS(&prober.target);

	if (!verdict->root)
		errx(EXIT_TROUBLE, "no tree for %s answers here; check %s, %s, and %s", target,
		     "its 'encap rgb', 'mrh' or 'mt' route", "that tunsrc is a local address",
		     "the drops in 'ip sr stats'");
	if (verdict->root->head.behavior != SEG6EXT_BEHAVIOR_MT) {
		if (prober.probe.qpn)
			errx(EXIT_TROUBLE, "%s is no End.MT proxy, so --qpn means nothing", target);
	} else if (verdict->root->head.flags & SEG6EXT_ANSWER_NO_GROUP) {
		if (prober.probe.qpn)
			errx(EXIT_TROUBLE, "%s has no group %u", target, ntohl(prober.probe.qpn));
		if (!verdict->count)
			errx(EXIT_TROUBLE, "%s has no branches; name a group with --qpn", target);
	}
}

int main(int argc, char **argv)
{
	static struct answers answers;
	static struct verdict verdict;
	int error;

	parse_arguments(argc, argv);
	next_id = prober_random_id();
	error = prober_open(&prober);
	if (!error)
		error = probe(&verdict, &answers, prober_smallest_size(&prober), 0);
	if (error)
		errx(EXIT_TROUBLE, "cannot send to %s: %s", ADDRESS(&prober.target),
		     strerror(error));
	check_root(&verdict);

	if (wants_mtu && verdict.count > verdict.missing)
		verdict.mtu = find_mtu(&verdict);
	if (wants_json)
		report_json(&prober.target, &verdict);
	else
		report_text(&prober.target, &verdict);
	if (fflush(stdout))
		err(EXIT_TROUBLE, "cannot write the result");
	return verdict.missing ? EXIT_MISSING : EXIT_SUCCESS;
}

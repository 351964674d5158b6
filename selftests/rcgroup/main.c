// SPDX-License-Identifier: GPL-2.0
/*
 * rcgroup: the source and all receivers of one RDMA multicast group, in one
 * process so that it can look at every receiver when the source completes.
 *
 * It reads one command per line and answers each with a line of JSON. A
 * transfer goes on between commands. lib/rdma.py is the other side.
 *
 *   source   name= device= address=	create the source's QP
 *   receiver name= device= address=	create a receiver's QP
 *   connect  name= peer= qpn= psn= mtu= timeout= retry= rnr_retry= rnr_timer=
 *   start    operations=A,B sizes=M,N count= depth= va= rkey=
 *   stop				post no more messages
 *   wait     completed= ms=		until then, or the transfer's end
 *   hold     name= on=			withhold a receiver's buffers, or not
 *   kill     name=			silence a receiver, but still check it
 *   forget   name=			stop checking a receiver
 */

#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "rcgroup.h"

static struct group group;

static int64_t now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000LL + now.tv_nsec / 1000000;
}

/* Sleep until a completion, input on @fd or the timeout. Return true on input. */
static bool sleep_on(int fd, int timeout_ms)
{
	struct pollfd fds[] = {
		{ .fd = fd, .events = POLLIN },
		{ .fd = transfer_running(&group) ? group.source->channel->fd : -1,
		  .events = POLLIN },
	};

	return poll(fds, ARRAY_SIZE(fds), timeout_ms) > 0 && fds[0].revents;
}

static struct endpoint **named_receiver(void)
{
	for (unsigned int i = 0; i < group.n_receivers; i++)
		if (!strcmp(group.receivers[i]->name, arg_text("name")))
			return &group.receivers[i];
	fatal("no receiver '%s'", arg_text("name"));
}

static void need_idle(void)
{
	if (transfer_running(&group))
		fatal("a transfer is running");
}

static struct endpoint *open_endpoint(void)
{
	struct endpoint *ep;

	need_idle();
	ep = endpoint_open(arg_text("name"), arg_text("device"), arg_address("address"));
	printf("\"qpn\": %u, \"va\": %" PRIuPTR ", \"rkey\": %u, \"window_rkey\": %u",
	       ep->qp->qp_num, (uintptr_t)ep->ring, ep->mr->rkey, ep->window->rkey);
	return ep;
}

static void do_source(void)
{
	if (group.source)
		fatal("there is a source already");
	group.source = open_endpoint();
}

static void do_receiver(void)
{
	struct endpoint *ep;

	if (group.n_receivers == MAX_RECEIVERS)
		fatal("more than %d receivers", MAX_RECEIVERS);
	ep = open_endpoint();
	group.receivers[group.n_receivers++] = ep;
}

static void do_connect(void)
{
	struct connection conn = {
		.peer = arg_address("peer"),
		.qpn = arg_number("qpn", 0, 0xffffff),
		.psn = arg_number("psn", 0, PSN_MASK),
		.mtu = arg_number("mtu", 256, 4096),
		.timeout = arg_number("timeout", 0, 31),
		.retry = arg_number("retry", 0, 7),
		.rnr_retry = arg_number("rnr_retry", 0, 7),
		.rnr_timer = arg_number("rnr_timer", 0, 31),
	};

	/* As when a program restarts, a transfer that is still running is abandoned. */
	group.end = group.completed;
	if (group.source && !strcmp(group.source->name, arg_text("name"))) {
		endpoint_connect(group.source, &conn);
		group.next_psn = conn.psn;
		group.mtu = conn.mtu;
	} else {
		endpoint_connect(*named_receiver(), &conn);
	}
}

static char *next_item(char **list, unsigned int taken)
{
	if (taken == MAX_LIST)
		fatal("a list has more than %d items", MAX_LIST);
	return strsep(list, ",");
}

static void do_start(void)
{
	char *operations = arg_text("operations"), *sizes = arg_text("sizes");
	struct plan plan = {
		.count = arg_number("count", 1, UINT32_MAX),
		.depth = arg_number("depth", 1, SLOTS),
		.va = arg_number("va", 0, UINT64_MAX),
		.rkey = arg_number("rkey", 0, UINT32_MAX),
	};

	need_idle();
	if (!group.mtu)
		fatal("the source is not connected");
	for (; operations; plan.n_operations++)
		plan.operations[plan.n_operations] =
			operation_find(next_item(&operations, plan.n_operations));
	for (; sizes; plan.n_sizes++)
		plan.sizes[plan.n_sizes] =
			parse_number("sizes", next_item(&sizes, plan.n_sizes), 0, MAX_MESSAGE);
	transfer_start(&group, &plan);
}

static void do_stop(void)
{
	group.end = group.posted;
}

static void do_wait(void)
{
	uint64_t target = group.first + arg_number("completed", 0, UINT32_MAX);
	int64_t deadline = now_ms() + arg_number("ms", 0, INT_MAX);

	while (transfer_running(&group) && group.completed < target) {
		int64_t left = deadline - now_ms();

		if (left <= 0)
			break;
		sleep_on(-1, left);
		transfer_advance(&group);
	}
	printf("\"running\": %s, \"posted\": %" PRIu64 ", \"completed\": %" PRIu64
	       ", \"bytes\": %" PRIu64 ", \"bytes_checked\": %" PRIu64
	       ", \"next_psn\": %u, \"status\": \"%s\", \"violation\": \"%s\"",
	       transfer_running(&group) ? "true" : "false", group.posted - group.first,
	       group.completed - group.first, group.bytes, group.bytes_checked, group.next_psn,
	       ibv_wc_status_str(group.status), group.violation);
}

static void do_hold(void)
{
	(*named_receiver())->held = arg_number("on", 0, 1);
}

static void do_kill(void)
{
	struct endpoint *ep = *named_receiver();

	ep->held = true;
	endpoint_set_state(ep, IBV_QPS_ERR);
}

/* Its QP lives on, unobserved, until the process ends. */
static void do_forget(void)
{
	struct endpoint **slot = named_receiver();

	*slot = group.receivers[--group.n_receivers];
}

static const struct {
	const char *name;
	void (*run)(void);
} commands[] = {
	{ "source", do_source },
	{ "receiver", do_receiver },
	{ "connect", do_connect },
	{ "start", do_start },
	{ "stop", do_stop },
	{ "wait", do_wait },
	{ "hold", do_hold },
	{ "kill", do_kill },
	{ "forget", do_forget },
};

static void run_command(const char *name)
{
	for (unsigned int i = 0; i < ARRAY_SIZE(commands); i++) {
		if (strcmp(commands[i].name, name))
			continue;
		putchar('{');
		commands[i].run();
		puts("}");
		fflush(stdout);
		return;
	}
	fatal("unknown command '%s'", name);
}

int main(void)
{
	char line[1024];

	/* The caller awaits each answer, so stdio never hides a command from poll(). */
	for (;;) {
		if (sleep_on(STDIN_FILENO, -1)) {
			if (!fgets(line, sizeof(line), stdin))
				return 0;
			run_command(args_parse(line));
		}
		transfer_advance(&group);
	}
}

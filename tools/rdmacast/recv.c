// SPDX-License-Identifier: GPL-2.0
/* rdmacast recv: wait on TCP for a sender, and store one file. */

#include <err.h>
#include <errno.h>
#include <event2/listener.h>
#include <stdlib.h>
#include <string.h>

#include "receiver.h"

/* Callers that have not said HELLO. One more takes the place of the oldest. */
#define MAX_CALLERS	64

static struct receiver receiver;
static struct evconnlistener *listener;

static struct caller {
	struct control control;
	struct in6_addr addr;
} callers[MAX_CALLERS];

/* Strangers and port scans do not end the wait. A sender of another version learns ours. */
static void turn_away(struct caller *caller, enum fault fault, const char *why)
{
	control_send(&caller->control, &(struct message){ .type = MSG_FAILED, .fault = fault });
	control_close(&caller->control);
	warnx("refused %s: %s", ADDRESS(&caller->addr), why);
}

static void on_caller_error(void *caller, const char *error)
{
	turn_away(caller, FAULT_OTHER, error);
}

static const char *on_caller_message(void *owner, const struct message *msg)
{
	struct caller *caller = owner;
	union socket_address local;
	socklen_t len = sizeof(local);

	if (msg->type != MSG_HELLO)
		return "it sent a message out of turn";

	getsockname(event_get_fd(caller->control.readable), &local.any, &len);
	receiver.local = address_of_socket(&local.any);
	receiver.sender = caller->addr;
	receiver.control = &caller->control;
	evconnlistener_free(listener);
	for (struct caller *other = callers; other < callers + MAX_CALLERS; other++)
		if (other != caller)
			control_close(&other->control);

	receiver_init(&receiver);
	return receiver_take(&receiver, msg);
}

static void on_call(struct evconnlistener *, evutil_socket_t fd, struct sockaddr *from, int, void *)
{
	const struct options *opts = receiver.opts;
	static size_t count;
	struct caller *caller = &callers[count++ % MAX_CALLERS];

	if (caller->control.readable)
		turn_away(caller, FAULT_OTHER, "it says nothing");
	*caller = (struct caller){
		.control.on_message = on_caller_message, .control.on_error = on_caller_error,
		.control.owner = caller,
		.addr = address_of_socket(from),
	};
	control_open(&caller->control, fd, fd);
	if (opts->has_from && !prefix_contains(&opts->from, &caller->addr))
		turn_away(caller, FAULT_REFUSED, "--from does not allow it");
}

static void cannot_write(struct receiver *r, int error)
{
	if (error == ENOSPC || error == EDQUOT)
		receiver_tell_fault(r, FAULT_DISK_FULL);
	else if (!r->has_rounds)
		receiver_tell_fault(r, FAULT_WRITE);
	die("cannot write %s: %s", r->opts->path, strerror(error));
}

static void store(struct receiver *r)
{
	int error = output_commit();

	if (error)
		cannot_write(r, error);
	r->is_stored = true;
	report_received(r->opts, &r->sender, &r->summary);
}

int recv_main(const struct options *opts)
{
	static const struct receiver_ops ops = { .store = store, .cannot_write = cannot_write };

	receiver = (struct receiver){ .opts = opts, .ops = &ops };
	receiver.output = output_open(opts->path);
	/* Where the address is known, a missing device shows before anyone waits for it. */
	if (IS_SET(&opts->bind))
		port_open(&receiver.port, &opts->bind);
	listener = evconnlistener_new(events, on_call, NULL,
				      LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, SOMAXCONN,
				      control_socket(&opts->bind, opts->port));
	if (!listener)
		die("cannot listen on port %u: %m", opts->port);

	receiver_run(&receiver);
	return EXIT_SUCCESS;
}

// SPDX-License-Identifier: GPL-2.0
/* rdmacast serve: the far end of a push, between the remote shell and DEST's worker. */

#include <err.h>
#include <string.h>
#include <unistd.h>

#include "push.h"
#include "receiver.h"
#include "shell.h"

static struct options *options;
static struct receiver receiver;
static struct control channel, worker;
static bool worker_is_done;

static const char *hear_worker(void *, const struct message *msg)
{
	if (msg->type == MSG_ERROR)
		die("%s", (const char *)msg->payload);
	control_send(&channel, msg);
	worker_is_done |= msg->type == MSG_RESULT;
	receiver.is_stored = worker_is_done && receiver.is_whole;
	return NULL;
}

static void lose_worker(void *, const char *)
{
	if (!worker_is_done)
		die("the process that writes the files has died");
	control_close(&worker);
}

static bool has_rdma_device(const struct in6_addr *addr)
{
	struct rdmacast_port *port = rdmacast_port_open(NULL, ADDRESS(addr));

	rdmacast_port_close(port);
	return port;
}

/* As for recv, it is the address at which we were called. But ssh may use another network. */
static struct in6_addr choose_address(const char *host, const struct in6_addr *far)
{
	struct in6_addr named, routed;
	bool is_named;
	int error;

	if (IS_SET(&options->bind))
		return options->bind;
	is_named = !host_resolve(host, far, &named) &&
		   address_family(&named) == address_family(far);
	if (is_named && has_rdma_device(&named))
		return named;

	error = address_towards(far, &routed);
	if (error && !is_named)
		die("no route to %s: %s", ADDRESS(far), strerror(error));
	return error ? named : routed;
}

static void take_push(struct receiver *r, const struct message *msg)
{
	const char *host = msg->payload;
	struct job job = { host + MIN(strlen(host) + 1, msg->len), msg->count };
	struct worker ends;

	r->has_rounds = true;
	if (!*job.path || msg->count & ~PUSH_FLAGS)
		die("this rdmacast cannot do what is asked; install the same on both");
	options->window = options->window ?: msg->checksum;

	ends = worker_start(dest_work, &job);
	r->output = ends.stream;
	worker = (struct control){ .on_message = hear_worker, .on_error = lose_worker };
	control_open(&worker, ends.messages, ends.messages);

	r->local = choose_address(host, &msg->addr);
	control_send(&channel, &(struct message){ .type = MSG_ADDRESS, .addr = r->local });
}

static const char *hear_sender(struct receiver *r, const struct message *msg)
{
	if (msg->type == MSG_PUSH && !r->output)
		take_push(r, msg);
	else if (msg->type == MSG_FRAME)
		control_send(&worker, msg);
	else if (msg->type != MSG_ALIVE)
		return "it sent a message out of turn";
	return NULL;
}

static void check_sender(evutil_socket_t, short, void *)
{
	if (now() - channel.heard_at > SILENCE_SECONDS)
		die("the sender has been silent for a minute");
	control_send(&channel, &(struct message){ .type = MSG_ALIVE });
}

static void store(struct receiver *r)
{
	r->is_stored = worker_is_done;
}

/* The worker has died, and is about to say why. */
static void cannot_write(struct receiver *, int)
{
	while (worker.readable)
		loop_turn(TICK_SECONDS);
	die("the stream goes on after its end");
}

int serve_main(struct options *opts)
{
	static const struct receiver_ops ops = {
		.store = store, .cannot_write = cannot_write, .take_message = hear_sender,
	};
	struct timeval period = to_timeval(ALIVE_SECONDS);

	if (isatty(STDIN_FILENO))
		errx(EXIT_USAGE, "serve is for 'rdmacast push' to start, without a terminal");
	options = opts;
	receiver = (struct receiver){ .opts = opts, .ops = &ops, .control = &channel };
	receiver_init(&receiver);
	control_open(&channel, STDIN_FILENO, STDOUT_FILENO);
	event_add(need_memory(event_new(events, -1, EV_PERSIST, check_sender, NULL)), &period);

	while (!receiver.output)
		loop_turn(TICK_SECONDS);
	receiver_run(&receiver);
	return EXIT_SUCCESS;
}

// SPDX-License-Identifier: GPL-2.0
/* rdmacast push: the sender, between the source's worker and the remote shells. */

#include <string.h>

#include "push.h"
#include "shell.h"

static struct sender sender;
static struct control worker;
static struct job job;
static uint64_t done_size;
static bool is_listed, is_whole;

/* The worker goes on when every host that is left has said what it has. */
static void check_lists(void)
{
	if (!sender.awaits_lists)
		return;
	for_each_peer(peer, &sender)
		if (peer->state < PEER_DONE && !peer->has_listed)
			return;
	sender.awaits_lists = false;
	control_send(&worker, &(struct message){ .type = MSG_LISTED });
}

static const char *hear_worker(void *, const struct message *msg)
{
	if (msg->type == MSG_ERROR)
		die("%s; the hosts keep what they had", (const char *)msg->payload);

	if (msg->type == MSG_FRAME) {
		for_each_peer(peer, &sender)
			control_send(&peer->control, msg);
	} else if (msg->type == MSG_PROGRESS) {
		done_size = msg->count;
		sender.summary.size = msg->checksum;
		is_listed = true;
	} else if (msg->type == MSG_LISTED) {
		sender.awaits_lists = true;
		check_lists();
	} else {
		sender.summary.files = msg->count;
		is_whole = true;
	}
	return NULL;
}

static void lose_worker(void *, const char *)
{
	if (!is_whole)
		die("the process that reads %s has died", job.path);
	control_close(&worker);
}

static const char *hear_peer(struct peer *peer, const struct message *msg)
{
	if (msg->type == MSG_ADDRESS && !peer->slots) {
		peer->addr = msg->addr;
	} else if (msg->type == MSG_HAVE && !peer->has_listed) {
		control_send(&worker, msg);
	} else if (msg->type == MSG_LISTED) {
		peer->has_listed = true;
		check_lists();
	} else if (msg->type == MSG_BUSY) {
		peer->busy_at = now();
	} else if (msg->type == MSG_CHANGE && sender.opts->dry_run) {
		report_plan(sender.opts, peer, msg);
	} else if (msg->type == MSG_RESULT) {
		peer->changed = msg->count;
		peer->deleted = msg->checksum;
	} else if (msg->type != MSG_ALIVE) {
		return "it sent a message out of turn";
	}
	return NULL;
}

static void check_peers(evutil_socket_t, short, void *)
{
	static double told_at;
	bool is_due = now() - told_at > ALIVE_SECONDS;

	for_each_peer(peer, &sender) {
		if (is_due)
			control_send(&peer->control, &(struct message){ .type = MSG_ALIVE });
		if (peer->state == PEER_READY && now() - peer->control.heard_at > SILENCE_SECONDS)
			peer_fail(peer, "it has been silent for a minute");
	}
	if (is_due)
		told_at = now();
	check_lists();
}

static void start_peer(struct peer *peer)
{
	const struct options *opts = sender.opts;
	char *payload = format("%s%c%s", peer_host(peer), 0, opts->dest);

	shell_start(peer);
	control_send(&peer->control, &(struct message){
		.type = MSG_PUSH, .count = job.flags, .checksum = opts->window,
		.addr = opts->unicast ? opts->bind : opts->proxy,
		.payload = payload, .len = strlen(payload) + 1 + strlen(opts->dest),
	});
	free(payload);
	peer_greet(peer);
}

/* The worker begins its stream only then, since every host needs the hash of every frame. */
static void start_peers(struct sender *s)
{
	for_each_peer(peer, s) {
		while (peers_in(s, PEER_NEW) >= s->opts->parallel)
			peers_turn(s);
		start_peer(peer);
	}
	control_send(&worker, &(struct message){ .type = MSG_READY });
}

static bool check_input(struct sender *)
{
	return is_whole;
}

static double part_done(const struct sender *s)
{
	return s->summary.size ? (double)done_size / s->summary.size : 0;
}

static void end_shells(void)
{
	shells_end(&sender);
}

int push_main(struct options *opts)
{
	static const struct sender_ops ops = {
		.reach_peers = start_peers, .check_input = check_input, .part_done = part_done,
		.take_message = hear_peer, .explain = shell_explain,
	};
	struct timeval period = to_timeval(TICK_SECONDS);
	struct worker ends;

	job = (struct job){
		.path = opts->path,
		.flags = opts->delete * PUSH_DELETE | opts->dry_run * PUSH_DRY_RUN |
			 opts->quick * PUSH_QUICK,
	};
	ends = worker_start(source_work, &job);
	sender = (struct sender){ .opts = opts, .ops = &ops, .input = ends.stream };
	worker = (struct control){ .on_message = hear_worker, .on_error = lose_worker };
	control_open(&worker, ends.messages, ends.messages);
	/* Nobody is called for a source that cannot be listed. */
	while (!is_listed)
		loop_turn(TICK_SECONDS);

	sender_prepare(&sender, sender.summary.size + 1);
	atexit(end_shells);
	event_add(need_memory(event_new(events, -1, EV_PERSIST, check_peers, NULL)), &period);
	return sender_run(&sender);
}

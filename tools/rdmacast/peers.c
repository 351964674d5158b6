// SPDX-License-Identifier: GPL-2.0
/* The sender's conversation with each of its receivers. */

#include <string.h>

#include "sender.h"

#define ANSWER_SECONDS	30

size_t peers_in(const struct sender *s, enum peer_state state)
{
	size_t count = 0;

	for_each_peer(peer, s)
		count += peer->state == state;
	return count;
}

/* The others must not wait for its queue pair. */
static void release(struct peer *peer)
{
	struct sender *s = peer->sender;
	struct lane *lane = &s->lanes[s->opts->unicast ? peer - s->opts->peers : 0];

	control_close(&peer->control);
	if (s->abandoned)
		return;
	if (s->opts->unicast && lane->qp) {
		qp_stop(lane->qp);
		lane->stopped = true;
	} else if (peer->in_group && !group_leave(s, peer)) {
		s->abandoned = true;
	}
	s->stalled_since = now();
}

void peer_fail(struct peer *peer, const char *error)
{
	struct sender *s = peer->sender;

	if (peer->state == PEER_FAILED)
		return;
	peer->state = PEER_FAILED;
	peer->error = printable(error, strlen(error));
	report_warning("%s failed: %s", peer->name, peer->error);

	/* Once all is sent, the others may as well finish. */
	if (s->opts->mode == MODE_SEND && !s->opts->evict_after && !s->ended)
		s->abandoned = true;
	release(peer);
}

static const char *take_offer(struct peer *peer, const struct message *msg)
{
	if (msg->count < peer->bytes || msg->count > peer->sender->summary.bytes)
		return "it claims to have another part of the data than it was sent";

	if (!IS_SET(&peer->edge))
		peer->edge = IS_SET(&msg->addr) ? msg->addr : peer->sender->opts->edge;
	peer->qpn = msg->qpn;
	peer->mtu = msg->mtu;
	peer->link_mtu = msg->link_mtu;
	peer->slots = msg->psn ?: OLD_SLOTS;
	peer->has_rounds = msg->checksum & FEATURE_ROUNDS;
	peer->bytes = msg->count;
	peer->credits = 0;
	peer->state = PEER_OFFERED;
	return NULL;
}

static bool take_progress(struct peer *peer, const struct message *msg)
{
	struct sender *s = peer->sender;

	if (msg->type == MSG_CREDIT && msg->count > peer->credits && msg->count <= s->posted) {
		peer->credits = msg->count;
		peer->bytes = MAX(peer->bytes, window_chunk(&s->window, msg->count - 1)->end);
	} else if (msg->type == MSG_DONE && s->ended) {
		peer->state = PEER_DONE;
	} else if (msg->type == MSG_RESET) {
		s->broken = format("the queue pair of %s has failed: %s", peer->name,
				   (const char *)msg->payload);
	} else {
		return false;
	}
	return true;
}

static const char *on_message(void *owner, const struct message *msg)
{
	bool is_progress = msg->type == MSG_CREDIT || msg->type == MSG_DONE ||
			   msg->type == MSG_RESET;
	struct peer *peer = owner;

	/* Progress that was under way when a round ended is told again in the next. */
	if (peer->state == PEER_DONE || (peer->state == PEER_NEW && is_progress && peer->slots))
		return NULL;

	if (msg->type == MSG_FAILED)
		return fault_text(msg->fault);
	if (msg->type == MSG_OFFER && peer->state == PEER_NEW)
		return take_offer(peer, msg);

	if (msg->type == MSG_ERROR)
		peer_fail(peer, msg->payload);
	else if (msg->type == MSG_READY && peer->state == PEER_CONNECTING)
		peer->state = PEER_READY;
	else if (!is_progress && peer->sender->ops->take_message)
		return peer->sender->ops->take_message(peer, msg);
	else if (peer->state != PEER_READY || !take_progress(peer, msg))
		return "it sent a message out of turn";
	return NULL;
}

static void on_error(void *owner, const char *error)
{
	struct peer *peer = owner;
	const struct sender_ops *ops = peer->sender->ops;

	if (peer->state == PEER_DONE)
		release(peer);
	else
		peer_fail(peer, ops->explain ? ops->explain(peer, error) : error);
}

void peer_open(struct peer *peer, int fd)
{
	peer->control = (struct control){
		.on_message = on_message, .on_error = on_error, .owner = peer,
	};
	control_open(&peer->control, fd, fd);
}

void peer_ask(struct peer *peer, enum peer_state state, const struct message *msg)
{
	peer->state = state;
	peer->asked_at = now();
	control_send(&peer->control, msg);
}

void peer_greet(struct peer *peer)
{
	peer_ask(peer, PEER_NEW, &(struct message){
		.type = MSG_HELLO, .checksum = FEATURE_ROUNDS, .count = peer->sender->port.slots,
	});
}

/* A turn of the loop, while answers are due. */
void peers_turn(struct sender *s)
{
	loop_turn(TICK_SECONDS);
	for_each_peer(peer, s)
		if ((peer->state == PEER_NEW || peer->state == PEER_CONNECTING) &&
		    now() - peer->asked_at > ANSWER_SECONDS)
			peer_fail(peer, "it does not answer");
}

/* Wait until no peer is left in this state. */
void peers_await(struct sender *s, enum peer_state state)
{
	while (!s->abandoned && peers_in(s, state))
		peers_turn(s);
}

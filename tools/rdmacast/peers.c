// SPDX-License-Identifier: GPL-2.0
/* The sender's dealings with its receivers: who is ready, slow or dead. */

#include <err.h>
#include <errno.h>
#include <string.h>

#include "sender.h"

#define ANSWER_SECONDS	30
#define SLOW_SECONDS	3

size_t peers_in(const struct sender *s, enum peer_state state)
{
	size_t count = 0;

	for_each_peer(peer, s)
		count += peer->state == state;
	return count;
}

uint64_t peers_least_credits(const struct sender *s)
{
	uint64_t least = s->posted;

	for_each_peer(peer, s)
		if (peer->state == PEER_READY)
			least = MIN(least, peer->credits);
	return least;
}

void peer_fail(struct sender *s, struct peer *peer, const char *error)
{
	struct lane *lane = &s->lanes[s->opts->unicast ? peer - s->opts->peers : 0];

	if (peer->state == PEER_FAILED)
		return;
	report_clear();
	warnx("%s failed: %s", peer->name, error);
	peer->state = PEER_FAILED;
	peer->error = error;
	control_close(&peer->control);

	/* Once all is sent, the others may as well finish. */
	if (!s->opts->evict_after && !s->ended)
		s->abandoned = true;
	if (s->abandoned)
		return;
	if (s->opts->unicast) {
		qp_stop(lane->qp);
		lane->stopped = true;
	} else if (peer->in_group) {
		s->abandoned = !group_leave(s, peer);
	}
	s->stalled_since = now();
}

/* If the receiver has hung up, reading from it tells why. */
void peer_tell(struct sender *s, struct peer *peer, const struct message *msg)
{
	if (!control_send(&peer->control, msg) && errno != EPIPE && errno != ECONNRESET)
		peer_fail(s, peer, strerror(errno));
}

static void take_offer(struct sender *s, struct peer *peer, const struct message *msg)
{
	if (!IS_SET(&peer->edge))
		peer->edge = IS_SET(&msg->addr) ? msg->addr : s->opts->edge;
	peer->qpn = msg->qpn;
	peer->mtu = msg->mtu;
	peer->link_mtu = msg->link_mtu;
	peer->state = PEER_OFFERED;
}

/* Returns NULL, or why the peer has failed. */
static const char *take_message(struct sender *s, struct peer *peer, const struct message *msg)
{
	if (msg->type == MSG_FAILED)
		return fault_text(msg->fault);

	if (msg->type == MSG_OFFER && peer->state == PEER_NEW)
		take_offer(s, peer, msg);
	else if (msg->type == MSG_READY && peer->state == PEER_CONNECTING)
		peer->state = PEER_READY;
	else if (msg->type == MSG_CREDIT && peer->state == PEER_READY &&
		 msg->count > peer->credits && msg->count <= s->posted)
		peer->credits = msg->count;
	else if (msg->type == MSG_DONE && peer->state == PEER_READY && s->ended &&
		 peer->credits == s->posted)
		peer->state = PEER_DONE;
	else
		return "it sent a message out of turn";
	return NULL;
}

/* Sleep on the peers and on the descriptors that follow theirs, and hear the peers. */
void peers_poll(struct sender *s, size_t extra_fds, int timeout_ms)
{
	struct pollfd *fd = s->fds;

	for_each_peer(peer, s) {
		fd->fd = peer->state == PEER_DONE ? -1 : peer->control.fd;
		fd->events = POLLIN;
		fd++;
	}
	poll(s->fds, s->opts->peer_count + extra_fds, timeout_ms);
	check_interrupt();

	fd = s->fds;
	for_each_peer(peer, s) {
		const char *error = NULL;
		struct message msg;

		if (!fd++->revents)
			continue;
		while (!error && peer->state != PEER_DONE &&
		       control_receive(&peer->control, &msg, &error))
			error = take_message(s, peer, &msg);
		if (error)
			peer_fail(s, peer, error);
	}
}

/* Wait until no peer is left in this state. */
void peers_await(struct sender *s, enum peer_state state)
{
	double deadline = now() + ANSWER_SECONDS;

	while (!s->abandoned && peers_in(s, state) && now() < deadline)
		peers_poll(s, 0, TICK_MS);
	if (s->abandoned)
		return;
	for_each_peer(peer, s)
		if (peer->state == state)
			peer_fail(s, peer, "it does not answer");
}

/*
 * One receiver stalls them all, so silence alone proves nothing. The blame is
 * on those that have written the least, while something is expected of them.
 */
void peers_watch(struct sender *s)
{
	uint64_t least = peers_least_credits(s);
	double time = now(), step = time - s->watched, stalled;
	bool others_wait = false;

	s->watched = time;
	if (least != s->least_credits || (least == s->posted && !s->ended))
		s->stalled_since = time;
	s->least_credits = least;
	stalled = time - s->stalled_since;

	for_each_peer(peer, s)
		if (peer->state == PEER_DONE ||
		    (peer->state == PEER_READY && peer->credits == least + SLOTS))
			others_wait = true;

	for_each_peer(peer, s) {
		if (peer->state != PEER_READY || peer->credits != least)
			continue;
		if (others_wait)
			peer->delay += step;
		if (!peer->slow && MAX(stalled, peer->delay) > SLOW_SECONDS) {
			report_clear();
			warnx("%s is slow, and holds up the transfer", peer->name);
			peer->slow = true;
		}
		if (s->opts->evict_after &&
		    stalled > MAX(s->opts->evict_after, 2 * CREDIT_SECONDS)) {
			peer->slow = true;
			peer_fail(s, peer, "it stalled, and was evicted");
		}
	}
}

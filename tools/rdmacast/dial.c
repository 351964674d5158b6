// SPDX-License-Identifier: GPL-2.0
/*
 * The sender connects to all its receivers at once. TCP waits a second for a lost SYN, and
 * a large group on a lossy network always has one, so we try again sooner ourselves.
 */

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "sender.h"

/* Receivers that were started along with us may not listen yet. */
#define STARTUP_SECONDS		5
#define GIVE_UP_SECONDS		10
#define FIRST_PATIENCE_SECONDS	0.1

/* @error is the result of one attempt, @elapsed seconds after the first began. */
static void end_attempt(struct sender *s, struct peer *peer, int error, double elapsed)
{
	if (!error) {
		peer->state = PEER_NEW;
		peer_tell(s, peer, &(struct message){ .type = MSG_HELLO });
	} else if ((error == ECONNREFUSED && elapsed < STARTUP_SECONDS) ||
		   (error == ETIMEDOUT && elapsed < GIVE_UP_SECONDS)) {
		control_close(&peer->control);
	} else {
		peer_fail(s, peer, strerror(error));
	}
}

static bool is_dialling(const struct peer *peer)
{
	return peer->state == PEER_UNREACHED && peer->control.fd >= 0;
}

/* Waits for the attempts under way until @deadline. Returns whether any had no answer. */
static bool await_attempts(struct sender *s, double start, double deadline)
{
	const struct peer *peers = s->opts->peers;

	for (;;) {
		bool late = now() > deadline, pending = false;

		for_each_peer(peer, s) {
			s->fds[peer - peers].fd = is_dialling(peer) ? peer->control.fd : -1;
			s->fds[peer - peers].events = POLLOUT;
			pending |= is_dialling(peer);
		}
		if (!pending)
			return false;

		poll(s->fds, s->opts->peer_count, late ? 0 : TICK_MS);
		check_interrupt();
		for_each_peer(peer, s) {
			if (s->fds[peer - peers].revents)
				end_attempt(s, peer, control_connected(&peer->control),
					    now() - start);
			else if (late && is_dialling(peer))
				end_attempt(s, peer, ETIMEDOUT, now() - start);
		}
		if (late)
			return true;
	}
}

void peers_dial(struct sender *s)
{
	double start = now(), patience = FIRST_PATIENCE_SECONDS;

	while (peers_in(s, PEER_UNREACHED)) {
		for_each_peer(peer, s) {
			int error = 0;

			if (peer->state == PEER_UNREACHED)
				error = control_connect(&peer->control, s->opts, &peer->addr);
			if (error)
				end_attempt(s, peer, error, now() - start);
		}

		if (await_attempts(s, start, MIN(now() + patience, start + GIVE_UP_SECONDS)))
			patience *= 2;
		else if (peers_in(s, PEER_UNREACHED))
			usleep(TICK_MS * 1000);
		check_interrupt();
	}
}

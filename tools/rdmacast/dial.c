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

static void begin_attempt(evutil_socket_t, short, void *peer);

static void call_back(int fd, short what, event_callback_fn fn, struct peer *peer, double seconds)
{
	struct timeval limit = to_timeval(MAX(seconds, 0));

	if (event_base_once(events, fd, what, fn, peer, &limit))
		need_memory(NULL);
}

static void end_attempt(struct peer *peer, int fd, int error)
{
	double elapsed = now() - peer->asked_at;

	if (!error) {
		peer_open(peer, fd);
		peer_greet(peer);
		return;
	}

	close(fd);
	if (error == ECONNREFUSED && elapsed < STARTUP_SECONDS) {
		call_back(-1, EV_TIMEOUT, begin_attempt, peer, TICK_SECONDS);
	} else if (error == ETIMEDOUT && elapsed < GIVE_UP_SECONDS) {
		peer->patience = MIN(2 * peer->patience, GIVE_UP_SECONDS - elapsed);
		call_back(-1, EV_TIMEOUT, begin_attempt, peer, 0);
	} else {
		peer_fail(peer, strerror(error));
	}
}

static void on_result(evutil_socket_t fd, short what, void *peer)
{
	socklen_t len = sizeof(int);
	int error = ETIMEDOUT;

	if (what & EV_WRITE)
		getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &len);
	end_attempt(peer, fd, error);
}

static void begin_attempt(evutil_socket_t, short, void *arg)
{
	struct peer *peer = arg;
	const struct options *opts = peer->sender->opts;
	union socket_address remote = address_to_socket(&peer->addr, opts->port);
	int fd = control_socket(&opts->bind, 0);

	if (connect(fd, &remote.any, sizeof(remote)) && errno != EINPROGRESS)
		end_attempt(peer, fd, errno);
	else
		call_back(fd, EV_WRITE, on_result, peer, peer->patience);
}

void peers_dial(struct sender *s)
{
	for_each_peer(peer, s) {
		peer->asked_at = now();
		peer->patience = FIRST_PATIENCE_SECONDS;
		begin_attempt(-1, 0, peer);
	}
	while (peers_in(s, PEER_UNREACHED))
		peers_turn(s);
}

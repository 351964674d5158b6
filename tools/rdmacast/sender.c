// SPDX-License-Identifier: GPL-2.0
/* The sender's rounds: connect the queue pairs, feed them, and start over if they fail. */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "sender.h"

/* 64 MiB fill 100 Gbit/s for 5 ms. The window uses as much of the ring as the path needs. */
#define DEFAULT_SLOTS		1024
/* A queue pair tries for this long, which also lets the head evict. */
#define PATIENCE_SECONDS	5
#define FUTILE_ROUNDS		8

static void choose_address(struct options *opts)
{
	const struct in6_addr *far = opts->unicast ? &opts->peers->addr : &opts->proxy;
	int error = IS_SET(&opts->bind) ? 0 : address_towards(far, &opts->bind);

	if (error)
		die("no route to %s%s (%s); add one, or choose this host's address with --bind",
		    opts->unicast ? "" : "the proxy ", ADDRESS(far), strerror(error));
	if (IS_SET(far) && address_family(far) != address_family(&opts->bind))
		errx(EXIT_USAGE, "--bind is %s, but %s is %s; a transfer has one family",
		     address_family_name(&opts->bind), ADDRESS(far), address_family_name(far));
}

void sender_prepare(struct sender *s, uint64_t size)
{
	struct options *opts = s->opts;

	/* Each receiver takes a descriptor or two. */
	raise_file_limit();
	for_each_peer(peer, s)
		peer->sender = s;

	s->hash = need_memory(XXH64_createState());
	XXH64_reset(s->hash, 0);
	s->lane_count = opts->unicast ? opts->peer_count : 1;
	s->lanes = need_memory(calloc(s->lane_count, sizeof(*s->lanes)));
	waker_init(&s->readable, s->input, EV_READ);

	choose_address(opts);
	port_open(&s->port, &opts->bind);
	port_make_ring(&s->port, opts, size ? MAX(OLD_SLOTS, MIN(size / SLOT_SIZE, DEFAULT_SLOTS)) :
					      DEFAULT_SLOTS, s->lane_count);
	window_init(&s->window, s->port.slots);
}

static bool all_have_rounds(const struct sender *s)
{
	for_each_peer(peer, s)
		if (peer->state < PEER_DONE && !peer->has_rounds)
			return false;
	return true;
}

static void begin_round(struct sender *s)
{
	s->slots = s->port.slots;
	s->posted = 0;
	s->sent = s->summary.bytes;
	for_each_peer(peer, s) {
		if (peer->state == PEER_OFFERED) {
			s->slots = MIN(s->slots, peer->slots);
			s->sent = MIN(s->sent, peer->bytes);
		}
	}
	for (size_t i = 0; i < s->lane_count; i++)
		s->lanes[i] = (struct lane){
			.qp = qp_create(&s->port),
			.stopped = s->opts->unicast && s->opts->peers[i].state != PEER_OFFERED,
		};
}

static void plan_unicast(struct sender *s, struct message *connect)
{
	connect->psn = arc4random_uniform(MAX_24_BITS);
	connect->mtu = MIN(s->opts->mtu ?: MAX_MTU, qp_describe(&s->port, s->lanes->qp).mtu);
	for_each_peer(peer, s)
		if (peer->state == PEER_OFFERED)
			connect->mtu = MIN(connect->mtu, peer->mtu);
}

/* The group comes first: until it holds a queue pair, a stranger's group could take that. */
static bool connect_queue_pairs(struct sender *s)
{
	const struct options *opts = s->opts;
	/* Without rounds, the one queue pair must last until a silent receiver is evicted. */
	double patience = PATIENCE_SECONDS + (all_have_rounds(s) ? 0 : opts->evict_after);
	struct message msg = {
		.type = MSG_CONNECT, .tos = opts->tos, .checksum = opts->sl, .count = s->sent,
		.link_mtu = s->slots,
	};

	if (opts->unicast)
		plan_unicast(s, &msg);
	else if (!group_create(s, &msg))
		return false;
	s->summary.mtu = msg.mtu;
	window_begin_round(&s->window, msg.mtu);
	check_library(!opts->unicast && !qp_connect(&s->port, s->lanes->qp, &msg, patience));

	for_each_peer(peer, s) {
		if (peer->state != PEER_OFFERED)
			continue;
		if (opts->unicast) {
			struct ibv_qp *qp = s->lanes[peer - opts->peers].qp;

			msg.addr = peer->addr;
			msg.qpn = peer->qpn;
			if (!qp_connect(&s->port, qp, &msg, patience)) {
				peer_fail(peer, rdmacast_error());
				continue;
			}
			msg.addr = opts->bind;
			msg.qpn = qp->qp_num;
		}
		peer_ask(peer, PEER_CONNECTING, &msg);
	}
	peers_await(s, PEER_CONNECTING);
	return !s->abandoned;
}

/* Returns whether another round may do better. Eviction may take several without progress. */
static bool end_round(struct sender *s, unsigned int futile)
{
	bool again = all_have_rounds(s) &&
		     futile < FUTILE_ROUNDS + s->opts->evict_after / PATIENCE_SECONDS;

	report_warning("%s; %s", s->broken,
		       again ? "connecting again" : all_have_rounds(s) ? "giving up" :
		       "a receiver of release 0.1.0 cannot connect again");
	free(s->broken);
	s->broken = NULL;
	if (!again)
		return false;

	for (size_t i = 0; i < s->lane_count; i++) {
		qp_destroy(&s->port, s->lanes[i].qp);
		s->lanes[i].qp = NULL;
	}
	for_each_peer(peer, s) {
		peer->in_group = false;
		if (peer->state == PEER_READY)
			peer_ask(peer, PEER_NEW, &(struct message){ .type = MSG_RESET });
	}
	return true;
}

/* Returns whether the head is known to have lost every group that we made. */
static bool run_rounds(struct sender *s)
{
	unsigned int futile = 0;
	uint64_t confirmed = 0;
	double start = 0;
	bool clean = true;

	do {
		/* By now the receivers have dropped the queue pairs of the last group. */
		peers_await(s, PEER_NEW);
		clean &= group_delete();
		if (s->abandoned || !peers_in(s, PEER_OFFERED))
			break;

		begin_round(s);
		futile = s->confirmed > confirmed ? 0 : futile + 1;
		confirmed = s->confirmed;
		if (!connect_queue_pairs(s))
			break;
		if (!start)
			s->stalled_since = now();
		start = start ?: now();
		feed_round(s, start);
		s->summary.seconds = now() - start;
	} while (s->broken && !s->abandoned && peers_in(s, PEER_READY) && end_round(s, futile));
	return group_delete() && clean;
}

int sender_run(struct sender *s)
{
	const struct options *opts = s->opts;
	bool clean;

	s->ops->reach_peers(s);
	clean = run_rounds(s);
	if (s->abandoned && opts->mode == MODE_SEND && !opts->evict_after &&
	    peers_in(s, PEER_FAILED) && peers_in(s, PEER_FAILED) < opts->peer_count)
		warnx("giving up; --evict-after would go on with the other receivers");

	s->summary.checksum = XXH64_digest(s->hash);
	return report_sent(opts, &s->summary) && clean ? EXIT_SUCCESS : EXIT_FAILURE;
}

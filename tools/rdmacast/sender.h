/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The sender carries one stream of bytes to its peers, in one or more rounds. A round has its
 * own queue pairs and group. If those fail, the next round goes on from what all peers have.
 */
#ifndef RDMACAST_SENDER_H
#define RDMACAST_SENDER_H

#include <xxhash.h>

#include "window.h"

/* A queue pair: the group's, or with --unicast that of the peer with the same index. */
struct lane {
	struct ibv_qp *qp;
	uint64_t completed;
	bool stopped;
};

/* What send and push do differently. */
struct sender_ops {
	/* Returns when every peer has been greeted, or has failed. */
	void (*reach_peers)(struct sender *s);
	/* Called whenever the input was read. Returns whether an end of it is the real one. */
	bool (*check_input)(struct sender *s);
	/* From 0 to 1, or negative if it is unknown. */
	double (*part_done)(const struct sender *s);
	/* These may be NULL. The first gets what peers.c does not know, and returns as it does. */
	const char *(*take_message)(struct peer *peer, const struct message *msg);
	const char *(*explain)(struct peer *peer, const char *error);
};

struct sender {
	struct options *opts;
	const struct sender_ops *ops;
	struct port port;
	struct lane *lanes;
	size_t lane_count;
	struct window window;	/* as the first lane finds it */
	XXH64_state_t *hash;
	struct summary summary;	/* its bytes are those that have been read */

	int input;
	struct waker readable;
	bool at_eof;
	bool ended;		/* the input has, and the peers were told */
	bool awaits_lists;	/* a push waits to hear what the peers have */
	bool abandoned;

	/* The round. */
	size_t slots;		/* the fewest that anyone has */
	uint64_t posted;	/* chunks */
	uint64_t sent;		/* bytes of the stream, up to the last chunk that was posted */
	char *broken;		/* why it cannot go on, or NULL */

	/* For watch.c. */
	uint64_t confirmed;	/* bytes of the stream, up to the last chunk that completed */
	uint64_t progress;
	double watched, stalled_since, round_began;
	bool tree_was_blamed;
};

#define for_each_peer(each, s) \
	for (struct peer *(each) = (s)->opts->peers; \
	     (each) < (s)->opts->peers + (s)->opts->peer_count; (each)++)

/* sender.c. @size is that of the stream, or 0 if it is unknown. */
void sender_prepare(struct sender *s, uint64_t size);
int sender_run(struct sender *s);

/* feed.c */
void feed_round(struct sender *s, double start);

/* peers.c */
size_t peers_in(const struct sender *s, enum peer_state state);
void peer_open(struct peer *peer, int fd);
void peer_greet(struct peer *peer);
/* Sends a message that the peer must answer, in @state. */
void peer_ask(struct peer *peer, enum peer_state state, const struct message *msg);
void peer_fail(struct peer *peer, const char *error);
void peers_turn(struct sender *s);
void peers_await(struct sender *s, enum peer_state state);

/* dial.c */
void peers_dial(struct sender *s);

/* watch.c */
void watch_peers(struct sender *s);

/* group.c. The group has the peers that made an offer, and ends at the latest with the process. */
bool group_create(struct sender *s, struct message *connect);
bool group_leave(struct sender *s, struct peer *peer);
/* Ends the round or the transfer if the head says so. Returns the peer that it blames, or NULL. */
struct peer *group_watch(struct sender *s, double stuck_seconds);
bool group_delete(void);

#endif

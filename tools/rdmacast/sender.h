/* SPDX-License-Identifier: GPL-2.0 */
/* What the parts of the sender share: send.c moves the data, and peers.c minds the receivers. */
#ifndef RDMACAST_SENDER_H
#define RDMACAST_SENDER_H

#include <poll.h>
#include <xxhash.h>

#include "window.h"

/* A queue pair: the group's, or with --unicast that of the peer with the same index. */
struct lane {
	struct ibv_qp *qp;
	uint64_t completed;
	bool stopped;
};

struct sender {
	struct options *opts;
	struct port port;
	struct lane *lanes;
	size_t lane_count;
	struct pollfd *fds;	/* the peers, the completion channel and the input */
	int input;
	uint64_t input_size;	/* 0 if unknown */
	XXH64_state_t *hash;
	uint64_t posted;	/* chunks */
	struct window window;	/* as the first lane finds it */
	struct summary summary;
	double watched;		/* when peers_watch() last ran */
	double stalled_since;
	uint64_t least_credits;
	bool ended;		/* the input has, and the peers were told */
	bool abandoned;
};

#define for_each_peer(each, s) \
	for (struct peer *(each) = (s)->opts->peers; \
	     (each) < (s)->opts->peers + (s)->opts->peer_count; (each)++)

size_t peers_in(const struct sender *s, enum peer_state state);
uint64_t peers_least_credits(const struct sender *s);
void peer_fail(struct sender *s, struct peer *peer, const char *error);
void peer_tell(struct sender *s, struct peer *peer, const struct message *msg);
void peers_dial(struct sender *s);
void peers_await(struct sender *s, enum peer_state state);
void peers_poll(struct sender *s, size_t extra_fds, int timeout_ms);
void peers_watch(struct sender *s);

/* group.c. The group has the peers that made an offer, and ends at the latest with the process. */
bool group_create(struct sender *s, struct message *connect);
bool group_leave(struct sender *s, struct peer *peer);
bool group_watch(void);
bool group_delete(void);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A model of a network, whose routers run the state machines that ship: struct mt_node,
 * struct mt_renewal, struct mt_roster and struct mt_repair. tree_router.c has the routers,
 * tree_world.c the hosts, the links and the faults, and tree_test.c what must hold.
 */
#ifndef _SEG6EXT_TESTS_TREE_H
#define _SEG6EXT_TESTS_TREE_H

#include "mt/renewal.h"
#include "mt/roster.h"
#include "random.h"

/* Peers are numbered in this order, and a set of them is a bit mask. */
#define HEAD		0
#define FIRST_TRANSIT	1
#define FIRST_EDGE	5
#define FIRST_RECEIVER	9
#define SOURCE		17
#define NOBODY		(-1)

#define ROUTERS		FIRST_RECEIVER
#define MAX_RESPONDERS	8
#define MAX_IN_FLIGHT	4096
#define MAX_KEPT	12
#define SILENCE		1000
#define LIFETIME	(SILENCE / 2)

/* What to take out of the protocol, to show that the model notices. */
enum sabotage { INTACT, NO_DIGEST, NO_STEP_BACK_RENEWAL, NO_SILENCE_RENEWAL, NO_EXPIRY };

enum frame_type { REQUEST, ANNOUNCEMENT, MESSAGE };

struct frame {
	enum frame_type type;
	/* Messages are from a name, which two routers may share, and go to the next hop. */
	int from, to;
	unsigned int connection;
	/* It was kept in one connection, and sent again in a later one. */
	bool stale;

	struct mt_stamp stamp;
	u32 psn;
	bool ack_request;
	/* The receivers that the TLVs list; none in a request whose receivers are announced. */
	unsigned long listed;
	struct mt_part part;

	struct mt_message msg;
};

struct kept_frame {
	struct mt_kept kept;
	struct frame frame;
	bool in_use, timely;
};

struct router {
	/* Its place in the network. Anycast twins have one name, the number of the first. */
	int name;
	unsigned long branches;
	/* Of the anycast SID's two routers, the one that this router's copies reach. */
	int twin_in_use;
	/* The next router on the way to the proxy, and its `upstream` if it has one. */
	int way_back, upstream;
	bool upstream_is_dead;

	/* Its group, which is lost in a restart. */
	bool has_group;
	unsigned long responders, optional;
	u32 used;
	struct mt_node node;
	struct mt_roster roster;
	struct mt_ack_state state[MAX_RESPONDERS];
	struct mt_ack_state *runs[MAX_RESPONDERS / MT_RUN];
	struct mt_repair repair;
	struct mt_repair_state repair_states[MAX_RESPONDERS];
	struct kept_frame store[MAX_KEPT];
};

struct receiver {
	int edge;
	u32 expected;
	bool nak_sent;
	bool cut_off;
};

struct world {
	struct rnd_state rnd;
	enum sabotage sabotage;
	const char *failure;
	u32 now;

	/* The odds of the faults: in percent for each packet, and per mille for each step. */
	unsigned int loss, duplication, reordering, full_queues;
	unsigned int upsets, early_timeouts;
	unsigned int in_flight;
	struct frame frames[MAX_IN_FLIGHT];

	struct router routers[ROUTERS];
	struct receiver receivers[SOURCE - FIRST_RECEIVER];
	/* How many requests a router may keep, and how many repairs all have sent. */
	unsigned int store_size, repairs;
	bool anycast;
	bool answers_every_duplicate;

	/* The group as the head has it. A burst loses all announcements after @queue_limit. */
	unsigned long in_group;
	bool announce;
	unsigned int queue_limit;
	struct mt_epoch config;
	bool config_used;
	atomic64_t counters;
	struct mt_renewal renewal;
	unsigned int head_connection;

	/* The source counts its packets from 0. One that @probes sends one after a timeout. */
	unsigned int connection;
	u32 first_psn, acked, next, sent, total;
	u32 timeout;
	bool probes, probing, skips_ahead;
	/* It has connected just below an aborted transfer, without waiting. */
	bool hasty;
};

static inline bool is_edge(int id)
{
	return id >= FIRST_EDGE && id < FIRST_RECEIVER;
}

static inline struct receiver *receiver_at(struct world *w, int id)
{
	return &w->receivers[id - FIRST_RECEIVER];
}

void tree_transmit(struct world *w, const struct frame *frame, int to);
void tree_router_input(struct world *w, const struct frame *frame);
void tree_router_timer(struct world *w, int id);
const char *tree_run(struct world *w, unsigned int seed, enum sabotage sabotage);

#endif /* _SEG6EXT_TESTS_TREE_H */

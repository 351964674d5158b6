// SPDX-License-Identifier: GPL-2.0
/*
 * A random tree of real aggregators between a go-back-N source and RC
 * receivers, under a random schedule of loss, duplication, reordering, restarts
 * and new epochs. Whatever happens, the source must never learn of a PSN that a
 * receiver lacks; and once the faults end, the transfer must complete.
 */
#include <kunit/test.h>

#include "mt/aggregator.h"
#include "random.h"

#define SCHEDULES	20000
#define MAX_NODES	48
#define MAX_CHILDREN	3
#define MAX_DEPTH	3
#define MAX_IN_FLIGHT	8192
#define PACKETS		24
#define WINDOW		8
#define FAULTY_STEPS	3000
/* Timeouts in a row, on a faultless network, that count as a hang. */
#define PATIENCE	4

enum peer_kind { HEAD, TRANSIT, EDGE, RECEIVER };
enum type { REQUEST, ANNOUNCEMENT, RESPONSE };

#define SOURCE	(-1)

struct peer {
	enum peer_kind kind;
	int parent;
	unsigned int nr_children;
	int child[MAX_CHILDREN];

	/* A router. It answers for the children in @known, which only an edge learns. */
	u16 epoch;
	unsigned long known;
	struct mt_aggregator agg;
	struct mt_responder responders[MAX_CHILDREN];
	struct mt_responder *runs[DIV_ROUND_UP(MAX_CHILDREN, MT_RUN)];

	/* A receiver. */
	bool member;
	u32 expected;
	bool nak_sent;
};

struct frame {
	enum type type;
	int from, to;
	u16 epoch;
	/* The receivers that TLVs list, by node. */
	u64 listed;
	bool ack_request;
	struct mt_response response;
};

struct world {
	struct kunit *test;
	struct rnd_state rnd;
	unsigned int seed;
	unsigned int loss, duplication, reordering, restarts;
	bool announce;

	unsigned int nr_nodes;
	struct peer node[MAX_NODES];
	u64 members;
	u16 epoch;

	u32 first_psn, acked, next;
	unsigned int in_flight;
	struct frame packet[MAX_IN_FLIGHT];
};

static u32 wire_psn(const struct world *w, u32 number)
{
	return (w->first_psn + number) & ROCE_NUMBER_MASK;
}

static void transmit(struct world *w, struct frame packet, int from, int to)
{
	unsigned int copies = 1 + random_percent(&w->rnd, w->duplication);

	if (random_percent(&w->rnd, w->loss))
		return;

	packet.from = from;
	packet.to = to;
	while (copies-- && w->in_flight < MAX_IN_FLIGHT)
		w->packet[w->in_flight++] = packet;
}

static int grow(struct world *w, enum peer_kind kind, int parent, unsigned int depth)
{
	int id = w->nr_nodes++;
	struct peer *node = &w->node[id];
	unsigned int wanted = kind == RECEIVER ? 0 : random_between(&w->rnd, 1, MAX_CHILDREN);

	*node = (struct peer){ .kind = kind, .parent = parent };
	while (node->nr_children < wanted &&
	       (!node->nr_children || w->nr_nodes + MAX_DEPTH + 1 <= MAX_NODES)) {
		bool deeper = depth + 1 < MAX_DEPTH && random_percent(&w->rnd, 50);
		enum peer_kind below = kind == EDGE ? RECEIVER : deeper ? TRANSIT : EDGE;

		node->child[node->nr_children++] = grow(w, below, id, depth + 1);
	}

	/* The tree is shared, so some branches have nobody of this group. */
	node->member = kind == RECEIVER && (!w->members || random_percent(&w->rnd, 80));
	w->members |= (u64)node->member << id;
	return id;
}

static void start_group(struct world *w, struct peer *node, u16 epoch, unsigned long known)
{
	unsigned int i;

	node->epoch = epoch;
	node->known = known;
	for (i = 0; i < ARRAY_SIZE(node->runs); i++)
		node->runs[i] = &node->responders[i * MT_RUN];
	memset(node->responders, 0, sizeof(node->responders));
	node->agg = (struct mt_aggregator) {
		.runs		= node->runs,
		.nr		= hweight_long(known),
		.size		= node->kind == HEAD ? hweight64(w->members) : 0,
		.wait_for_all	= node->kind == EDGE,
	};
}

static unsigned int responder_index(const struct peer *node, unsigned int child)
{
	return hweight_long(node->known & (BIT(child) - 1));
}

static void send_replies(struct world *w, int id, const struct mt_replies *replies)
{
	struct frame packet = { .type = RESPONSE, .epoch = w->node[id].epoch };
	unsigned int i;

	for (i = 0; i < replies->nr; i++) {
		packet.response = replies->reply[i];
		transmit(w, packet, id, w->node[id].parent);
	}
}

static void send_down(struct world *w, int id, const struct frame *packet)
{
	unsigned int i;

	for (i = 0; i < w->node[id].nr_children; i++)
		transmit(w, *packet, id, w->node[id].child[i]);
}

static struct mt_passage note_request(struct world *w, int id, const struct frame *packet)
{
	struct peer *node = &w->node[id];
	struct mt_passage passage;
	struct mt_replies replies;

	if (node->epoch != packet->epoch)
		start_group(w, node, packet->epoch, BIT(node->nr_children) - 1);
	mt_aggregator_request(&node->agg, packet->response.psn, 0, &passage, &replies);
	send_replies(w, id, &replies);
	return passage;
}

static void head_request(struct world *w, struct frame packet)
{
	bool first = w->node[0].epoch != w->epoch;
	struct mt_passage passage;

	packet.epoch = w->epoch;
	packet.listed = w->announce ? 0 : w->members;
	passage = note_request(w, 0, &packet);

	if (w->announce && (first || passage.stepped_back)) {
		struct frame part = { .type = ANNOUNCEMENT, .epoch = w->epoch };

		/* Two parts, so that an edge can know some of its receivers. */
		part.listed = w->members & 0x5555555555555555;
		send_down(w, 0, &part);
		part.listed ^= w->members;
		send_down(w, 0, &part);
	}
	send_down(w, 0, &packet);
}

static void edge_input(struct world *w, int id, const struct frame *packet)
{
	struct peer *node = &w->node[id];
	unsigned long known = node->epoch == packet->epoch ? node->known : 0;
	struct mt_passage passage;
	unsigned int i;

	for (i = 0; i < node->nr_children; i++)
		known |= (packet->listed >> node->child[i] & 1) << i;
	if (node->epoch != packet->epoch || known != node->known)
		start_group(w, node, packet->epoch, known);
	if (!known || packet->type == ANNOUNCEMENT)
		return;

	passage = note_request(w, id, packet);
	for_each_set_bit(i, &known, MAX_CHILDREN)
		if (!mt_aggregator_confirmed(&node->agg, responder_index(node, i), &passage))
			transmit(w, *packet, id, node->child[i]);
}

static void receiver_input(struct world *w, int id, const struct frame *request)
{
	struct frame packet = { .type = RESPONSE, .response.count = 1 };
	struct peer *node = &w->node[id];
	s32 ahead = roce_distance(request->response.psn, wire_psn(w, node->expected));
	u8 syndrome = ROCE_NO_CREDITS_FIELD;

	if (ahead > 0) {
		if (node->nak_sent)
			return;
		syndrome = ROCE_NAK_SEQUENCE;
	} else if (!ahead && random_percent(&w->rnd, w->loss / 2)) {
		syndrome = ROCE_KIND_RNR | random_below(&w->rnd, 32);
	} else if (!ahead) {
		node->expected++;
		node->nak_sent = false;
		if (!request->ack_request)
			return;
	}

	node->nak_sent |= syndrome != ROCE_NO_CREDITS_FIELD;
	packet.response.syndrome = syndrome;
	packet.response.psn = wire_psn(w, node->expected - (syndrome == ROCE_NO_CREDITS_FIELD));
	transmit(w, packet, id, node->parent);
}

static void router_response(struct world *w, int id, const struct frame *packet)
{
	struct peer *node = &w->node[id];
	struct mt_replies replies;
	unsigned int child = 0;

	while (node->child[child] != packet->from)
		child++;
	if (!node->epoch || !(node->known & BIT(child)) ||
	    (node->kind != EDGE && packet->epoch != node->epoch))
		return;

	mt_aggregator_response(&node->agg, responder_index(node, child), &packet->response, 0,
			       &replies);
	send_replies(w, id, &replies);
}

static void source_input(struct world *w, const struct mt_response *response)
{
	bool nak = response->syndrome & ROCE_SYNDROME_KIND;
	s32 confirmed = roce_distance(response->psn, w->first_psn) + !nak;
	unsigned int i;

	for (i = 0; i < w->nr_nodes; i++)
		if (w->node[i].member && confirmed > (s32)w->node[i].expected)
			KUNIT_FAIL_AND_ABORT(w->test, "schedule %u: %d confirmed, node %u has %u",
					     w->seed, confirmed, i, w->node[i].expected);

	if (confirmed < (s32)w->acked)
		return;
	w->acked = confirmed;
	if (nak || w->next < w->acked)
		w->next = w->acked;
}

static void source_send(struct world *w)
{
	struct frame packet = {
		.type		= REQUEST,
		.ack_request	= w->next % 4 == 3,
		.response.psn	= wire_psn(w, w->next),
	};

	w->next++;
	transmit(w, packet, SOURCE, 0);
}

static void deliver(struct world *w)
{
	unsigned int i = random_percent(&w->rnd, w->reordering) ?
			 random_below(&w->rnd, w->in_flight) : 0;
	struct frame packet = w->packet[i];

	memmove(&w->packet[i], &w->packet[i + 1], (--w->in_flight - i) * sizeof(packet));

	if (packet.to == SOURCE) {
		source_input(w, &packet.response);
	} else if (packet.type == RESPONSE) {
		router_response(w, packet.to, &packet);
	} else if (w->node[packet.to].kind == HEAD) {
		head_request(w, packet);
	} else if (w->node[packet.to].kind == TRANSIT) {
		if (packet.type == REQUEST)
			note_request(w, packet.to, &packet);
		send_down(w, packet.to, &packet);
	} else if (w->node[packet.to].kind == EDGE) {
		edge_input(w, packet.to, &packet);
	} else {
		receiver_input(w, packet.to, &packet);
	}
}

/* A router loses its state, or a receiver leaves, or the group is replaced. */
static void upset(struct world *w)
{
	unsigned int id = random_below(&w->rnd, w->nr_nodes);
	struct peer *node = &w->node[id];

	if (node->kind != RECEIVER) {
		node->epoch = 0;
	} else if (random_percent(&w->rnd, 30)) {
		if (w->members != BIT_ULL(id)) {
			node->member = false;
			w->members &= ~BIT_ULL(id);
		}
		w->epoch++;
		w->node[0].epoch = 0;
	}
}

static void create(struct world *w, unsigned int seed)
{
	struct rnd_state *rnd = &w->rnd;

	prandom_seed_state(rnd, seed);
	w->seed = seed;
	w->loss = random_below(rnd, 16);
	w->duplication = random_below(rnd, 8);
	w->reordering = random_below(rnd, 40);
	w->restarts = random_below(rnd, 20);
	w->announce = random_percent(rnd, 50);
	w->first_psn = random_percent(rnd, 50) ? -random_below(rnd, PACKETS) :
						 prandom_u32_state(rnd);
	w->nr_nodes = 0;
	w->members = 0;
	w->epoch = 1;
	w->acked = 0;
	w->next = 0;
	w->in_flight = 0;
	grow(w, HEAD, SOURCE, 0);
}

static void run(struct world *w)
{
	unsigned int step, timeouts = 0, acked = 0;

	for (step = 0; w->acked < PACKETS || w->in_flight; step++) {
		bool can_send = w->next < PACKETS && w->next < w->acked + WINDOW;

		if (step == FAULTY_STEPS) {
			w->loss = 0;
			w->duplication = 0;
			w->reordering = 0;
			w->restarts = 0;
		}
		if (step <= FAULTY_STEPS || w->acked != acked)
			timeouts = 0;
		acked = w->acked;

		if (random_below(&w->rnd, 1000) < w->restarts)
			upset(w);

		if (can_send && (!w->in_flight || random_percent(&w->rnd, 20))) {
			source_send(w);
		} else if (w->in_flight) {
			deliver(w);
		} else {
			if (++timeouts > PATIENCE)
				KUNIT_FAIL_AND_ABORT(w->test, "schedule %u hangs at %u", w->seed,
						     w->acked);
			w->next = w->acked;
		}
	}
}

static void never_overclaims_and_always_completes(struct kunit *test)
{
	struct world *w = kunit_kzalloc(test, sizeof(*w), GFP_KERNEL);
	unsigned int seed, i;

	KUNIT_ASSERT_NOT_NULL(test, w);
	w->test = test;

	for (seed = 1; seed <= SCHEDULES; seed++) {
		create(w, seed);
		run(w);
		for (i = 0; i < w->nr_nodes; i++)
			if (w->node[i].member)
				KUNIT_ASSERT_EQ_MSG(test, w->node[i].expected, PACKETS,
						    "schedule %u", seed);
		cond_resched();
	}
}

static struct kunit_case tree_cases[] = {
	KUNIT_CASE_SLOW(never_overclaims_and_always_completes),
	{}
};

static struct kunit_suite tree_suite = {
	.name		= "seg6ext-tree",
	.test_cases	= tree_cases,
};

kunit_test_suite(tree_suite);

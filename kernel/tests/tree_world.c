// SPDX-License-Identifier: GPL-2.0
/* The model's hosts and links, and all that goes wrong with them. */
#include "tree.h"

#define PACKETS		24
#define WINDOW		8
#define FAULTY_STEPS	1500
/* An RC queue pair gives up when it has retried this often without progress. */
#define MAX_RETRIES	7

#define LAST_TRANSIT	(FIRST_EDGE - 1)

void tree_transmit(struct world *w, const struct frame *frame, int to)
{
	unsigned int copies = 1 + random_percent(&w->rnd, w->duplication);

	if (random_percent(&w->rnd, w->loss))
		return;

	while (copies-- && w->in_flight < MAX_IN_FLIGHT) {
		w->frames[w->in_flight] = *frame;
		w->frames[w->in_flight++].to = to;
	}
}

static u32 wire_psn(const struct world *w, u32 number)
{
	return (w->first_psn + number) & ROCE_NUMBER_MASK;
}

static void receiver_input(struct world *w, const struct frame *request)
{
	struct frame frame = { .type = MESSAGE, .from = request->to, .connection = w->connection };
	struct receiver *receiver = receiver_at(w, request->to);
	s32 ahead = roce_distance(request->psn, wire_psn(w, receiver->expected));
	u8 syndrome = ROCE_NO_CREDITS_FIELD;

	if (receiver->cut_off || request->connection != w->connection)
		return;

	if (ahead > 0) {
		if (receiver->nak_sent)
			return;
		syndrome = ROCE_NAK_SEQUENCE;
	} else if (!ahead && random_percent(&w->rnd, w->loss / 2)) {
		syndrome = ROCE_KIND_RNR | random_below(&w->rnd, 32);
	} else if (!ahead) {
		if (request->stale)
			w->failure = "false data, from an earlier connection";
		receiver->expected++;
		receiver->nak_sent = false;
		if (!request->ack_request)
			return;
	} else if (!request->ack_request && !w->answers_every_duplicate) {
		return;
	}

	receiver->nak_sent |= syndrome != ROCE_NO_CREDITS_FIELD;
	frame.msg.response.syndrome = syndrome;
	frame.msg.response.psn = wire_psn(w, receiver->expected -
					     (syndrome == ROCE_NO_CREDITS_FIELD));
	tree_transmit(w, &frame, receiver->edge);
}

static void source_input(struct world *w, const struct mt_response *response)
{
	bool nak = response->syndrome & ROCE_SYNDROME_KIND;
	s32 confirmed = roce_distance(response->psn, w->first_psn) + !nak;
	int id;

	for_each_set_bit(id, &w->in_group, SOURCE)
		if (confirmed > (s32)receiver_at(w, id)->expected)
			w->failure = "a false acknowledgment";

	if (confirmed < (s32)w->acked || (confirmed == w->acked && !nak))
		return;
	w->acked = confirmed;
	w->probing = false;
	if (nak || (w->next < w->acked && w->skips_ahead))
		w->next = w->acked;
}

static struct frame source_next_request(struct world *w)
{
	struct frame frame = {
		.type		= REQUEST,
		.to		= HEAD,
		.connection	= w->connection,
		.psn		= wire_psn(w, w->next),
		.ack_request	= w->next % 4 == 3 || w->probing,
	};

	w->next++;
	w->sent = max(w->sent, w->next);
	return frame;
}

static void source_send(struct world *w)
{
	struct frame frame = source_next_request(w);

	tree_transmit(w, &frame, HEAD);
}

static void source_time_out(struct world *w)
{
	w->next = w->acked;
	w->probing = w->probes;
	source_send(w);
}

/*
 * Nothing can tell an earlier queue pair's packets from the present one's, so those at
 * the hosts' own links are gone with it. Whatever is inside the tree lives on.
 */
static bool is_gone(const struct world *w, const struct frame *frame)
{
	bool of_a_host = frame->type == MESSAGE ? frame->to == SOURCE || !frame->msg.boot :
						  frame->type == REQUEST && frame->to == HEAD;

	return of_a_host && frame->connection != w->connection;
}

static void deliver(struct world *w)
{
	unsigned int i = random_percent(&w->rnd, w->reordering) ?
			 random_below(&w->rnd, w->in_flight) : 0;
	struct frame frame = w->frames[i];

	memmove(&w->frames[i], &w->frames[i + 1], (--w->in_flight - i) * sizeof(frame));

	if (is_gone(w, &frame))
		return;
	if (frame.to == SOURCE)
		source_input(w, &frame.msg.response);
	else if (frame.to >= FIRST_RECEIVER)
		receiver_input(w, &frame);
	else
		tree_router_input(w, &frame);
}

/* Lets @duration pass, unless the source hears something new before. Returns whether it did. */
static bool run_timers(struct world *w, u32 duration)
{
	u32 end = w->now + duration, acked = w->acked, next = w->next;
	int id;

	while ((s32)(end - w->now) > 0 && w->acked == acked && w->next == next) {
		w->now += LIFETIME / 64;
		do {
			while (w->in_flight)
				deliver(w);
			for (id = HEAD; id < ROUTERS; id++)
				tree_router_timer(w, id);
		} while (w->in_flight);
	}
	return w->acked != acked || w->next != next;
}

/* Nothing moves meanwhile, which is the worst for what the routers remember. */
static void pause(struct world *w, u32 duration)
{
	int id, i;

	w->now += duration;
	for (id = HEAD; id < ROUTERS && w->sabotage == NO_EXPIRY; id++)
		for (i = 0; i < MAX_KEPT; i++)
			w->routers[id].store[i].kept.arrived += duration;
}

/* The head, or a transit router before @id, so that no way through the network is a loop. */
static int random_parent(struct world *w, int id)
{
	return random_below(&w->rnd, is_edge(id) ? FIRST_EDGE : w->routers[id].name);
}

/* Replacing a route makes the router forget. Both routers of an anycast SID get the change. */
static void set_branch(struct world *w, int parent, int child, bool on)
{
	int id;

	for (id = HEAD; id < FIRST_EDGE; id++) {
		struct router *r = &w->routers[id];

		if (r->name != w->routers[parent].name || !!(r->branches & BIT(child)) == on)
			continue;
		r->branches ^= BIT(child);
		r->has_group = false;
	}
}

static void choose_way_back(struct world *w, int id, int parent)
{
	struct router *r = &w->routers[id];

	r->way_back = random_percent(&w->rnd, 60) ? parent : random_parent(w, id);
	r->upstream = random_percent(&w->rnd, 15) ? parent : NOBODY;
	r->upstream_is_dead = random_percent(&w->rnd, 20);
}

static void add_parent(struct world *w, int id)
{
	int parent = random_parent(w, id);

	set_branch(w, parent, w->routers[id].name, true);
	choose_way_back(w, id, parent);
}

static void move_router(struct world *w, int id)
{
	int parent;

	for (parent = HEAD; parent < FIRST_EDGE; parent++)
		set_branch(w, parent, w->routers[id].name, false);
	add_parent(w, id);
}

static void change_group(struct world *w)
{
	w->config.membership = mt_next_counter(&w->counters, w->config.membership);
	w->config.counter = w->config.membership;
	w->config_used = false;
	w->routers[HEAD].has_group = false;
}

/* The counters start where the Tag is about to come round. */
static void boot_head(struct world *w)
{
	w->config.boot++;
	atomic64_set(&w->counters, 0x10000 - random_between(&w->rnd, 1, 8));
	change_group(w);
}

static u32 random_psn(struct world *w)
{
	return random_percent(&w->rnd, 50) ? -random_below(&w->rnd, PACKETS) :
					     prandom_u32_state(&w->rnd);
}

static void connect(struct world *w, u32 first_psn)
{
	int id;

	w->connection++;
	w->first_psn = first_psn & ROCE_NUMBER_MASK;
	w->acked = 0;
	w->next = 0;
	w->sent = 0;
	w->total = 4 * random_between(&w->rnd, 1, PACKETS / 4);
	w->probing = false;
	for (id = FIRST_RECEIVER; id < SOURCE; id++) {
		receiver_at(w, id)->expected = 0;
		receiver_at(w, id)->nak_sent = false;
	}
}

/*
 * In every way but the one that the protocol leaves: soon after an abort, with one of its
 * PSNs in the first request that reaches the head.
 */
static void reconnect(struct world *w)
{
	bool aborted = w->acked < w->sent, must_arrive = false;
	u32 psn = w->first_psn;
	struct frame first;

	switch (random_below(&w->rnd, 4)) {
	case 0:
		psn += w->sent + random_below(&w->rnd, BIT(24) - w->sent);
		aborted = false;
		break;
	case 1:
		psn -= random_between(&w->rnd, 1, PACKETS);
		must_arrive = aborted;
		aborted = false;
		break;
	case 2:
		psn += random_below(&w->rnd, w->sent + 1);
		break;
	}

	/* A transfer that the head has not seen complete may lie behind a short one. */
	aborted |= w->head_connection != w->connection;
	/* Nor has a head that started afresh between the last ACK and a retransmission. */
	aborted |= w->acked && w->acked == w->sent && !w->renewal.told;
	if (aborted && random_percent(&w->rnd, 30)) {
		pause(w, w->store_size ? LIFETIME : 0);
		change_group(w);
	} else if (aborted || random_percent(&w->rnd, 20)) {
		pause(w, SILENCE);
	}
	connect(w, psn);
	w->hasty = must_arrive;

	if (must_arrive) {
		first = source_next_request(w);
		tree_router_input(w, &first);
	}
}

/* A receiver can leave at any time, but join only while nothing is outstanding. */
static void join_or_leave(struct world *w, int id)
{
	if (w->in_group == BIT(id) || (!(w->in_group & BIT(id)) && w->acked < w->sent))
		return;

	if (!(w->in_group & BIT(id)))
		*receiver_at(w, id) = (struct receiver){ receiver_at(w, id)->edge, w->sent };
	w->in_group ^= BIT(id);
	change_group(w);
}

static void upset(struct world *w)
{
	int receiver = random_between(&w->rnd, FIRST_RECEIVER, SOURCE - 1);
	int id = random_between(&w->rnd, FIRST_TRANSIT, ROUTERS - 1);

	switch (random_below(&w->rnd, 12)) {
	case 0:
		w->routers[id].has_group = false;
		break;
	case 1:
		w->routers[HEAD].has_group = false;
		if (random_percent(&w->rnd, 50))
			boot_head(w);
		break;
	case 2:
	case 3:
		join_or_leave(w, receiver);
		break;
	case 4:
		move_router(w, id);
		break;
	case 5:
		add_parent(w, id);
		break;
	case 6:
	case 7:
		choose_way_back(w, id, random_parent(w, id));
		break;
	case 8:
		w->routers[random_below(&w->rnd, FIRST_EDGE)].twin_in_use =
			LAST_TRANSIT - random_below(&w->rnd, 2);
		break;
	case 9:
		receiver_at(w, receiver)->cut_off ^= true;
		break;
	default:
		reconnect(w);
	}
}

static void create_network(struct world *w)
{
	int id;

	w->anycast = random_percent(&w->rnd, 50);
	for (id = HEAD; id < ROUTERS; id++)
		w->routers[id] = (struct router) {
			.name		= id - (w->anycast && id == LAST_TRANSIT),
			.twin_in_use	= LAST_TRANSIT - random_below(&w->rnd, 2),
		};
	for (id = FIRST_TRANSIT; id < ROUTERS; id++)
		move_router(w, id);

	w->in_group = BIT(FIRST_RECEIVER);
	for (id = FIRST_RECEIVER; id < SOURCE; id++) {
		*receiver_at(w, id) = (struct receiver) {
			.edge = random_between(&w->rnd, FIRST_EDGE, ROUTERS - 1),
		};
		w->in_group |= (unsigned long)random_percent(&w->rnd, 60) << id;
	}
}

static void create(struct world *w, unsigned int seed)
{
	struct rnd_state *rnd = &w->rnd;

	prandom_seed_state(rnd, seed);
	w->failure = NULL;
	w->hasty = false;
	w->now = prandom_u32_state(rnd);
	w->in_flight = 0;
	w->loss = random_below(rnd, 10);
	w->duplication = random_below(rnd, 6);
	w->reordering = random_below(rnd, 30);
	w->full_queues = random_below(rnd, 5);
	w->store_size = random_percent(rnd, 75) ? random_between(rnd, 1, MAX_KEPT) : 0;
	w->upsets = random_below(rnd, 30);
	w->early_timeouts = random_below(rnd, 5);
	w->announce = random_percent(rnd, 50);
	w->queue_limit = random_between(rnd, 2, 6);
	w->timeout = random_percent(rnd, 75) ? SILENCE / 10 : SILENCE;
	w->answers_every_duplicate = random_percent(rnd, 50);
	w->probes = random_percent(rnd, 40);
	w->skips_ahead = random_percent(rnd, 50);

	create_network(w);
	boot_head(w);
	connect(w, random_psn(w));
	w->head_connection = w->connection;
}

static void end_faults(struct world *w)
{
	int id;

	w->loss = 0;
	w->duplication = 0;
	w->reordering = 0;
	w->full_queues = 0;
	w->upsets = 0;
	w->early_timeouts = 0;
	for (id = FIRST_RECEIVER; id < SOURCE; id++)
		receiver_at(w, id)->cut_off = false;
}

/* Lets one thing happen. Returns whether that was a timeout of the source. */
static bool step(struct world *w)
{
	bool can_send, outstanding;

	if (random_below(&w->rnd, 1000) < w->upsets)
		upset(w);

	can_send = !w->probing && w->next < w->total && w->next < w->acked + WINDOW;
	outstanding = w->acked < w->sent;
	w->now += random_percent(&w->rnd, 20);
	tree_router_timer(w, random_below(&w->rnd, ROUTERS));

	if (outstanding && random_below(&w->rnd, 1000) < w->early_timeouts) {
		source_time_out(w);
	} else if (can_send && (!w->in_flight || random_percent(&w->rnd, 15))) {
		source_send(w);
	} else if (w->in_flight) {
		deliver(w);
	} else if (outstanding) {
		if (run_timers(w, w->timeout))
			return false;
		source_time_out(w);
		return true;
	} else if (random_percent(&w->rnd, 50)) {
		reconnect(w);
	} else {
		join_or_leave(w, random_between(&w->rnd, FIRST_RECEIVER, SOURCE - 1));
		w->total += PACKETS / 2;
	}
	return false;
}

/* Runs the schedule of @seed. Returns NULL, or what went wrong. */
const char *tree_run(struct world *w, unsigned int seed, enum sabotage sabotage)
{
	unsigned int i, retries = 0;
	u32 acked;

	w->sabotage = sabotage;
	create(w, seed);
	for (i = 0; i < FAULTY_STEPS && !w->failure; i++)
		step(w);

	end_faults(w);
	while (w->acked < w->total && !w->failure) {
		acked = w->acked;
		if (step(w) && ++retries > MAX_RETRIES)
			return "a transfer that does not end";
		if (w->acked != acked)
			retries = 0;
	}
	return w->failure;
}

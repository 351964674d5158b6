// SPDX-License-Identifier: GPL-2.0
/* The model's routers: what head.c, replicate.c, edge.c and upstream.c do, less the skbs. */
#include "tree.h"

#define PART_RECEIVERS	2

static struct in6_addr address_of(int id)
{
	return (struct in6_addr){ .s6_addr = { 0xfc, [15] = id } };
}

static unsigned int rank(unsigned long set, int id)
{
	return hweight_long(set & (BIT(id) - 1));
}

static int responder_index(const struct router *r, int id)
{
	if (r->responders & BIT(id))
		return rank(r->responders, id);
	return r->optional & BIT(id) ? hweight_long(r->responders) + rank(r->optional, id) : -1;
}

static u64 hash_of(const struct world *w, unsigned long receivers)
{
	u64 sum = 0;
	int id;

	for_each_set_bit(id, &receivers, SOURCE) {
		struct in6_addr addr = address_of(id);

		sum += w->sabotage == NO_DIGEST ? 1 : mt_receiver_hash(&addr, 100 + id);
	}
	return sum;
}

static unsigned long receivers_behind(struct world *w, int edge, unsigned long receivers)
{
	unsigned long found = 0;
	int id;

	for_each_set_bit(id, &receivers, SOURCE)
		if (receiver_at(w, id)->edge == edge)
			found |= BIT(id);
	return found;
}

static unsigned long edges_of_group(struct world *w)
{
	unsigned long edges = 0;
	int id;

	for_each_set_bit(id, &w->in_group, SOURCE)
		edges |= BIT(receiver_at(w, id)->edge);
	return edges;
}

static void release_kept(struct mt_repair *repair, struct mt_kept *kept)
{
	container_of(kept, struct kept_frame, kept)->in_use = false;
}

static void start_store(struct router *r)
{
	unsigned int i;

	r->repair = (struct mt_repair) {
		.release = release_kept, .states = r->repair_states, .lifetime = LIFETIME,
	};
	for (i = 0; i < MAX_RESPONDERS; i++)
		r->repair_states[i] = (struct mt_repair_state) {
			.reachable = i < hweight_long(r->responders),
		};
	for (i = 0; i < MAX_KEPT; i++)
		r->store[i].in_use = false;
	r->node.repair = &r->repair;
}

static void keep(struct world *w, struct router *r, const struct frame *frame,
		 struct mt_request_info *info)
{
	struct kept_frame *slot = r->store;

	if (!w->store_size || !mt_node_should_keep(&r->node, info))
		return;
	if (!r->node.repair)
		start_store(r);

	mt_repair_expire(&r->repair, w->now);
	if (r->repair.nr_kept == w->store_size)
		mt_repair_drop(&r->repair, r->repair.first);
	while (slot->in_use)
		slot++;

	*slot = (struct kept_frame) {
		.kept.psn	= info->psn,
		.kept.arrived	= w->now,
		.kept.age	= frame->stamp.age_ms,
		.kept.asks	= frame->ack_request,
		.frame		= *frame,
		.in_use		= true,
	};
	/* What a link has delayed into the next connection is a danger to any RC transfer. */
	slot->timely = frame->connection == w->connection;
	mt_repair_keep(&r->repair, &slot->kept);
	if (info->retransmission)
		mt_repair_resume(&r->repair, &r->node.agg, info->psn, w->now);
	info->kept = true;
}

static void start_group(struct world *w, struct router *r, enum seg6ext_role role,
			const struct mt_epoch *epoch, unsigned long responders,
			unsigned long optional)
{
	unsigned int i;

	r->has_group = true;
	r->responders = responders;
	r->optional = optional & ~responders;
	r->used = w->now;
	memset(r->state, 0, sizeof(r->state));
	memset(&r->node, 0, sizeof(r->node));
	for (i = 0; i < ARRAY_SIZE(r->runs); i++)
		r->runs[i] = &r->state[i * MT_RUN];

	mt_node_init(&r->node, role, epoch);
	r->node.prunable = role != SEG6EXT_ROLE_HEAD;
	r->node.agg.runs = r->runs;
	r->node.agg.nr = hweight_long(responders | optional);
	r->node.agg.nr_optional = hweight_long(r->optional);
}

static void send_message(struct world *w, int id, const struct mt_message *msg, bool direct)
{
	const struct router *r = &w->routers[id];
	struct frame frame = {
		.type = MESSAGE, .from = r->name, .connection = w->head_connection, .msg = *msg,
	};

	frame.msg.sid = address_of(r->name);
	if (id == HEAD)
		tree_transmit(w, &frame, SOURCE);
	else if (r->upstream == NOBODY || direct)
		tree_transmit(w, &frame, r->way_back);
	else if (!r->upstream_is_dead)
		tree_transmit(w, &frame, r->upstream);
}

static void send_output(struct world *w, int id, const struct mt_output *out)
{
	struct mt_message msg = { .counter = out->counter, .boot = w->routers[id].node.epoch.boot };
	unsigned int i;

	if (out->prune) {
		msg.kind = MT_KIND_PRUNE;
		send_message(w, id, &msg, out->direct);
	}
	if (out->gap) {
		msg.kind = MT_KIND_GAP;
		msg.response = (struct mt_response){ .psn = out->gap_psn, .count = out->gap };
		send_message(w, id, &msg, out->direct);
	}
	for (i = 0; i < out->replies.nr; i++) {
		msg.kind = MT_KIND_RESPONSE;
		msg.response = out->replies.reply[i];
		send_message(w, id, &msg, out->direct);
	}
}

/* Returns false if the router's own queue drops the frame. */
static bool send_to(struct world *w, const struct router *r, const struct frame *frame, int name)
{
	if (random_percent(&w->rnd, w->full_queues))
		return false;

	tree_transmit(w, frame, w->anycast && name == FIRST_EDGE - 2 ? r->twin_in_use : name);
	return true;
}

static void send_copy(struct world *w, struct router *r, const struct frame *frame, int name,
		      const struct mt_request_info *info)
{
	int index = responder_index(r, name);

	if (info->kept && mt_repair_will_send(&r->repair, index, info->psn))
		return;
	if (!send_to(w, r, frame, name) && info->kept && mt_node_takes_repairs(&r->node, index))
		mt_repair_refused(&r->repair, index, info->psn);
}

static void send_down(struct world *w, int id, const struct frame *frame,
		      const struct mt_request_info *info)
{
	struct router *r = &w->routers[id];
	unsigned long branches = r->branches;
	int name;

	if (id == HEAD && !branches)
		branches = edges_of_group(w);
	for_each_set_bit(name, &branches, ROUTERS)
		if (info->needed & BIT(rank(branches, name)))
			send_copy(w, r, frame, name, info);
}

static bool resend(struct world *w, const struct router *r, struct mt_kept *kept, int name)
{
	const struct kept_frame *slot = container_of(kept, struct kept_frame, kept);
	struct frame frame = slot->frame;
	/* A loss hides a hasty reconnect from the routers behind it, which the protocol leaves. */
	bool unaware = w->hasty && r->node.epoch.counter != w->routers[HEAD].node.epoch.counter;

	frame.stamp = mt_node_stamp(&r->node);
	frame.stamp.age_ms = mt_kept_age(kept, w->now) + 1;
	if (slot->timely && frame.connection != w->connection) {
		frame.stale = !unaware;
		frame.connection = w->connection;
	}
	w->repairs++;
	return send_to(w, r, &frame, name);
}

/* One run of the router's timer, in which each responder gets at most one repair. */
void tree_router_timer(struct world *w, int id)
{
	struct router *r = &w->routers[id];
	struct mt_output out;
	int name;

	if (!r->has_group || !r->node.repair)
		return;

	mt_node_begin_output(&r->node, &out);
	mt_repair_check(&r->repair, &r->node.agg, w->now, &out.replies);
	if (id == HEAD)
		mt_renewal_pass_replies(&w->renewal, &r->node, w->now, &out.replies);
	send_output(w, id, &out);

	for_each_set_bit(name, &r->responders, SOURCE) {
		int index = responder_index(r, name);
		struct mt_kept *kept = mt_repair_next(&r->repair, &r->node.agg, index, w->now);

		if (kept && !resend(w, r, kept, name) && r->repair_states[index].mode == MT_LAGGING)
			mt_repair_refused(&r->repair, index, kept->psn);
	}
}

static bool note_request(struct world *w, int id, const struct frame *frame,
			 struct mt_request_info *info)
{
	struct router *r = &w->routers[id];
	struct mt_output out;

	if (!mt_node_request(&r->node, &frame->stamp, frame->psn, w->now, info, &out))
		return false;

	r->used = w->now;
	keep(w, r, frame, info);
	if (id == HEAD)
		mt_renewal_pass_replies(&w->renewal, &r->node, w->now, &out.replies);
	send_output(w, id, &out);
	return true;
}

/* Sends the part of @list that starts at @first: the list of @edge, or else the group's. */
static void announce_part(struct world *w, unsigned long list, unsigned int first, int edge)
{
	struct frame frame = {
		.type	= ANNOUNCEMENT,
		.stamp	= mt_node_stamp(&w->routers[HEAD].node),
		.part	= { .first = first, .total = hweight_long(list), .answer = edge != NOBODY },
	};
	int id;

	for_each_set_bit(id, &list, SOURCE)
		if (rank(list, id) >= first && rank(list, id) < first + PART_RECEIVERS)
			frame.listed |= BIT(id);
	frame.part.nr = hweight_long(frame.listed);
	if (edge != NOBODY) {
		frame.part.sid = address_of(edge);
		frame.part.name = frame.part.sid;
	}
	send_down(w, HEAD, &frame, &(struct mt_request_info){ .needed = U64_MAX });
}

static void head_start(struct world *w)
{
	struct router *head = &w->routers[HEAD];
	struct mt_epoch epoch = w->config;

	if (w->config_used)
		epoch.counter = mt_next_counter(&w->counters, epoch.membership);
	w->config_used = true;

	start_group(w, head, SEG6EXT_ROLE_HEAD, &epoch, head->branches ?: edges_of_group(w),
		    edges_of_group(w));
	head->node.agg.size = hweight_long(w->in_group);
	mt_node_set_hash(&head->node, hash_of(w, w->in_group));
	w->renewal = (struct mt_renewal){};
}

/* Hides from the head what the sabotaged renewal goes by. Returns the pause that it heeds. */
static u32 head_sabotage(struct world *w, struct mt_node *view, u32 psn)
{
	if (w->sabotage == NO_STEP_BACK_RENEWAL) {
		view->agg.previous = psn - 1;
		view->agg.acked = false;
	}
	return w->sabotage == NO_SILENCE_RENEWAL ? U32_MAX : SILENCE;
}

static void head_request(struct world *w, struct frame frame)
{
	unsigned int first, burst = 0, size = hweight_long(w->in_group);
	struct router *head = &w->routers[HEAD];
	bool starts = !head->has_group, renewed, repeats;
	struct mt_request_info info;
	struct mt_node view;

	if (starts)
		head_start(w);
	w->head_connection = frame.connection;

	view = head->node;
	renewed = mt_renewal_request(&w->renewal, &view, frame.psn, frame.ack_request, w->now,
				     head_sabotage(w, &view, frame.psn), &w->counters,
				     &frame.stamp);
	frame.listed = w->announce ? 0 : w->in_group;
	note_request(w, HEAD, &frame, &info);

	repeats = renewed && (size <= PART_RECEIVERS || mt_renewal_should_announce(&w->renewal));
	if (w->announce && (starts || repeats))
		for (first = 0; first < size && burst++ < w->queue_limit; first += PART_RECEIVERS)
			announce_part(w, w->in_group, first, NOBODY);

	if (burst < w->queue_limit)
		send_down(w, HEAD, &frame, &info);
}

/* Returns false for a packet of earlier receivers, and forgets a group of others. */
static bool follow_membership(struct router *r, const struct mt_epoch *epoch)
{
	if (r->has_group && mt_earlier_membership(epoch, &r->node.epoch))
		return false;

	r->has_group = r->has_group && mt_same_membership(epoch, &r->node.epoch);
	return true;
}

static void transit_input(struct world *w, int id, const struct frame *frame)
{
	struct mt_request_info info = { .needed = U64_MAX };
	struct router *r = &w->routers[id];

	if (frame->type == REQUEST && r->branches) {
		if (!follow_membership(r, &frame->stamp.epoch))
			return;
		if (!r->has_group) {
			start_group(w, r, SEG6EXT_ROLE_TRANSIT, &frame->stamp.epoch,
				    r->branches, 0);
			mt_node_set_branches(&r->node, BIT(hweight_long(r->branches)) - 1);
		}
		if (!note_request(w, id, frame, &info))
			return;
	}
	send_down(w, id, frame, &info);
}

static void edge_learn(struct world *w, int id, const struct frame *frame)
{
	unsigned long known = receivers_behind(w, id, frame->listed);
	struct mt_epoch epoch = frame->stamp.epoch;
	struct router *r = &w->routers[id];

	if (r->has_group && !(known & ~r->responders))
		return;

	if (r->has_group) {
		known |= r->responders;
		epoch.counter = max(epoch.counter, r->node.epoch.counter);
	} else {
		r->roster = (struct mt_roster){ .complete = !w->announce };
	}
	start_group(w, r, SEG6EXT_ROLE_EDGE, &epoch, known, 0);
	mt_node_set_hash(&r->node, hash_of(w, known));
	mt_node_set_branches(&r->node, known || w->announce);
}

static void edge_query(struct world *w, int id, const struct frame *frame)
{
	const struct mt_message query = {
		.response.count	= w->routers[id].roster.own_next,
		.counter	= frame->stamp.epoch.counter,
		.boot		= frame->stamp.epoch.boot,
		.kind		= MT_KIND_QUERY,
	};

	send_message(w, id, &query, frame->stamp.flags & MT_STAMP_DIRECT);
}

static void edge_input(struct world *w, int id, const struct frame *frame)
{
	struct in6_addr sid = address_of(id);
	struct router *r = &w->routers[id];
	struct mt_request_info info;
	int receiver;

	if (!follow_membership(r, &frame->stamp.epoch))
		return;
	edge_learn(w, id, frame);

	if (frame->type == ANNOUNCEMENT) {
		if (mt_roster_note(&r->roster, &frame->part, &sid, &sid, r->node.agg.nr))
			edge_query(w, id, frame);
		if (r->roster.complete && !r->responders)
			mt_node_set_branches(&r->node, 0);
		return;
	}

	if (!note_request(w, id, frame, &info))
		return;
	if (!r->roster.complete)
		edge_query(w, id, frame);
	for_each_set_bit(receiver, &r->responders, SOURCE)
		if (!mt_aggregator_confirmed(&r->node.agg, responder_index(r, receiver), &info))
			send_copy(w, r, frame, receiver, &info);
}

static enum seg6ext_stat take_message(struct world *w, int id, const struct frame *frame,
				      struct mt_output *out)
{
	struct router *r = &w->routers[id];
	int index = responder_index(r, frame->from);

	mt_node_begin_output(&r->node, out);
	if (frame->msg.kind == MT_KIND_RESPONSE)
		return mt_node_response(&r->node, index, &frame->msg, w->now, out);
	if (frame->msg.kind == MT_KIND_GAP)
		return mt_node_gap(&r->node, index, &frame->msg);
	if (!(r->branches & BIT(frame->from)))
		return SEG6EXT_DROP_MT_UNKNOWN_RESPONDER;
	return mt_node_prune(&r->node, index, rank(r->branches, frame->from), &frame->msg, out);
}

static void head_message(struct world *w, const struct frame *frame)
{
	const struct mt_message *msg = &frame->msg;
	struct router *head = &w->routers[HEAD];
	enum seg6ext_stat verdict;
	struct mt_output out;

	if (!head->has_group)
		return;

	if (msg->kind == MT_KIND_QUERY) {
		unsigned long list = receivers_behind(w, frame->from, w->in_group);

		if (mt_node_knows_membership(&head->node, msg))
			announce_part(w, list, min_t(u32, msg->response.count, hweight_long(list)),
				      frame->from);
	} else if (responder_index(head, frame->from) < 0) {
		mt_renewal_note_stranger(&w->renewal, &head->node, msg);
	} else {
		verdict = take_message(w, HEAD, frame, &out);
		mt_renewal_note_response(&w->renewal, &head->node, msg, verdict, w->now, &out);
		send_output(w, HEAD, &out);
	}
}

static void router_message(struct world *w, int id, const struct frame *frame)
{
	const struct mt_message *msg = &frame->msg;
	struct router *r = &w->routers[id];
	enum seg6ext_stat verdict;
	struct mt_output out;
	bool passes = true;

	if (r->has_group && msg->kind != MT_KIND_QUERY && responder_index(r, frame->from) >= 0) {
		verdict = take_message(w, id, frame, &out);
		send_output(w, id, &out);
		passes = verdict ? mt_node_may_pass_on(&r->node, msg, verdict) :
				   mt_node_must_pass_on(&r->node, msg, w->now - r->used, SILENCE);
	}
	if (passes)
		tree_transmit(w, frame, r->way_back);
}

void tree_router_input(struct world *w, const struct frame *frame)
{
	if (frame->type == MESSAGE && frame->to == HEAD)
		head_message(w, frame);
	else if (frame->type == MESSAGE)
		router_message(w, frame->to, frame);
	else if (frame->to == HEAD)
		head_request(w, *frame);
	else if (is_edge(frame->to))
		edge_input(w, frame->to, frame);
	else
		transit_input(w, frame->to, frame);
}

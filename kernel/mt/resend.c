// SPDX-License-Identifier: GPL-2.0
/* Which requests a group keeps, and the timer that sends them again. See repair.h. */
#include "resend.h"
#include "upstream.h"

/* One run of the timer tries at most so many packets, and so many in a row to one responder. */
#define MT_RESEND_BUDGET	256
#define MT_RESEND_TURN		4
/* Enough to keep a link busy. */
#define MT_MIN_BACKLOG		2

/* Leaves in @ctx what has become of the packet. */
static void mt_resend_packet(struct seg6ext_ctx *ctx, struct mt_group *group, unsigned int index,
			     struct mt_kept *kept, struct mt_stamp *stamp)
{
	enum seg6ext_stat reason = SEG6EXT_DROP_NO_DEVICE;
	const struct mt_kept_cb *cb = mt_kept_cb(kept);
	struct seg6ext_net *sn = group->mt->sn;

	*ctx = (struct seg6ext_ctx) {
		.sn	= sn,
		.route	= group->route,
		.dev	= dev_get_by_index_rcu(sn->net, cb->dev),
		/* With this device, the firewall sees a repair as it saw the first copy. */
		.in	= dev_get_by_index_rcu(sn->net, cb->in),
		.vrf	= group->vrf,
		.table	= group->table,
	};
	/* The clock may be about to tick, and an age of 0 would mean a request of the source. */
	stamp->age_ms = jiffies_to_msecs(mt_kept_age(kept, jiffies) + 1);
	if (ctx->dev && (ctx->in || !cb->in))
		reason = mt_group_route(group)->resend(ctx, group, mt_kept_skb(kept), index, stamp);
	if (reason)
		seg6ext_count_drop(sn, NULL, reason);
	else
		seg6ext_count(sn, ctx->queue_full ? SEG6EXT_MT_QUEUE_DROPS : SEG6EXT_MT_REPAIRS);
}

/*
 * All that waits in a queue behind a lost packet is sent in vain, and then again. If repairs
 * went out at once, each loss would double the queue of a busy link. So they keep it a little
 * shorter than they found it, and wait among the kept requests, until those grow old.
 */
static bool mt_resend_must_wait(const struct mt_store *store, const struct mt_repair_state *state)
{
	const struct mt_repair *repair = &store->repair;
	const struct net_device *dev;

	if (!state->max_backlog || !repair->first ||
	    mt_kept_age(repair->first, jiffies) > repair->lifetime * 3 / 4)
		return false;

	dev = dev_get_by_index_rcu(store->mt->sn->net, state->ifindex);
	return dev && seg6ext_backlog(dev) >= state->max_backlog;
}

static void mt_resend_note_queue(struct mt_repair_state *state, const struct seg6ext_ctx *ctx)
{
	if (!ctx->out || (state->max_backlog && !ctx->queue_full))
		return;

	state->ifindex = ctx->out->ifindex;
	state->max_backlog = clamp(seg6ext_backlog(ctx->out), 2U * MT_MIN_BACKLOG, 0U + U16_MAX) -
			     MT_MIN_BACKLOG;
}

/* Sends responder @index its next few packets, and returns how many. Each try costs @budget. */
static unsigned int mt_resend_turn(struct mt_group *group, unsigned int index, int *budget)
{
	struct mt_store *store = mt_group_store(group);
	struct mt_repair_state *state = &store->states[index];
	struct seg6ext_ctx ctx = {};
	unsigned int sent = 0;
	struct mt_kept *kept;

	spin_lock(&group->lock);
	while (!ctx.queue_full && sent < MT_RESEND_TURN && !mt_resend_must_wait(store, state)) {
		/* If the epoch ends while the lock is free, this marks the packet as too late. */
		struct mt_stamp stamp = mt_node_stamp(&group->node);

		kept = mt_repair_next(&store->repair, &group->node.agg, index, jiffies);
		if (!kept)
			break;

		skb_get(mt_kept_skb(kept));
		spin_unlock(&group->lock);
		mt_resend_packet(&ctx, group, index, kept, &stamp);
		spin_lock(&group->lock);

		/* A probe that the queue drops is a try like any other. */
		if (state->mode == MT_LAGGING) {
			mt_resend_note_queue(state, &ctx);
			if (ctx.queue_full)
				mt_repair_refused(&store->repair, index, kept->psn);
		}
		consume_skb(mt_kept_skb(kept));
		sent += !ctx.queue_full;
		--*budget;
	}
	state->repairs += sent;
	store->repairs += sent;
	spin_unlock(&group->lock);
	return sent;
}

/* The responders take turns, also from run to run, since they may share one short queue. */
static unsigned int mt_resend_all(struct mt_group *group)
{
	unsigned int sent = 0, passed = 0, nr = group->responders.nr;
	struct mt_store *store = mt_group_store(group);
	unsigned int index = store->turn;
	int budget = MT_RESEND_BUDGET;

	while (passed++ < nr && budget > 0) {
		unsigned int more = 0;

		if (READ_ONCE(store->states[index].mode) != MT_IN_STEP)
			more = mt_resend_turn(group, index, &budget);
		index = index + 1 < nr ? index + 1 : 0;
		if (more) {
			sent += more;
			store->turn = index;
			passed = 0;
		}
	}
	if (budget <= 0)
		store->turn = index;
	return sent;
}

/* After a run that has sent @sent packets and left others: about the time for one more. */
static u32 mt_resend_pause(struct mt_store *store, unsigned int sent)
{
	if (sent >= MT_RESEND_BUDGET)
		return 0;

	if (sent != 1)
		store->pause_ns = clamp_t(u32, sent ? store->pause_ns / 2 : store->pause_ns * 2,
					  MT_PAUSE_MIN_NS, MT_PAUSE_MAX_NS);
	return store->pause_ns;
}

static void mt_resend_run(struct mt_group *group, u64 start)
{
	struct mt_store *store = mt_group_store(group);
	struct mt_aggregator *agg = &group->node.agg;
	struct mt_net *mt = group->mt;
	unsigned int overdue, sent;
	struct mt_output out;

	spin_lock(&group->lock);
	mt_node_begin_output(&group->node, &out);
	overdue = mt_repair_check(&store->repair, agg, jiffies, &out.replies);
	mt_store_expire(store, jiffies);
	if (group->role == SEG6EXT_ROLE_HEAD)
		mt_renewal_pass_replies(&group->head->renewal, &group->node, jiffies, &out.replies);
	spin_unlock(&group->lock);

	while (overdue--)
		seg6ext_count(mt->sn, SEG6EXT_MT_REPAIR_TIMEOUTS);
	mt_upstream_send(group, &out, 0);
	sent = mt_resend_all(group);
	seg6ext_charge_cpu_time(mt->sn, &mt->repair_time, start);

	spin_lock(&group->lock);
	store->armed = false;
	store->sending = false;
	if (store->repair.nr_due || mt_repair_is_timing(&store->repair, agg))
		mt_store_arm(store, store->repair.nr_due ? mt_resend_pause(store, sent) : 0,
			     seg6ext_next_repeat(&mt->repair_time));
	spin_unlock(&group->lock);
}

static enum hrtimer_restart mt_resend_timer(struct hrtimer *timer)
{
	struct mt_group *group = container_of(timer, struct mt_store, timer)->group;

	/* The route and the namespace outlive their last group by a grace period. */
	rcu_read_lock();
	if (!READ_ONCE(group->removed))
		mt_resend_run(group, ktime_get_ns());
	rcu_read_unlock();
	return HRTIMER_NORESTART;
}

static struct mt_store *mt_resend_start(struct mt_group *group)
{
	struct mt_store *store = mt_store_alloc(group->mt, group->responders.nr);
	unsigned int i;

	if (!store) {
		seg6ext_count(group->mt->sn, SEG6EXT_MT_KEPT_EVICTED);
		return NULL;
	}

	store->group = group;
	store->pause_ns = MT_PAUSE_MIN_NS;
	hrtimer_setup(&store->timer, mt_resend_timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_SOFT);
	for (i = 0; i < group->responders.nr; i++) {
		store->states[i].reachable = group->role == SEG6EXT_ROLE_EDGE ||
					     mt_group_branch_of(group, i) >= 0;
		store->useful |= store->states[i].reachable;
	}
	group->node.repair = &store->repair;
	return store;
}

/* Under the group's lock, after its node has noted @pkt: keeps that, if it may be needed. */
void mt_resend_keep(struct mt_group *group, const struct seg6ext_ctx *ctx,
		    const struct mt_packet *pkt, struct mt_request_info *info)
{
	u32 limit = mt_group_route(group)->repair_size;
	struct mt_store *store;

	if (!limit || !mt_node_should_keep(&group->node, info))
		return;

	store = mt_group_store(group) ?: mt_resend_start(group);
	if (!store || !store->useful || !mt_store_keep(store, ctx, pkt, info->psn, limit))
		return;

	if (unlikely(info->retransmission))
		mt_repair_resume(&store->repair, &group->node.agg, info->psn, jiffies);
	info->kept = true;
	info->repairs_due = store->repair.nr_due;
	mt_store_schedule(store, &group->node.agg, 0);
}

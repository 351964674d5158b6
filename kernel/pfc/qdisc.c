// SPDX-License-Identifier: GPL-2.0
/* seg6pfc: a queue for each tenant and priority, which can be paused and can ask for pauses. */
#include <linux/module.h>
#include <net/inet_ecn.h>

#include "core/quota.h"
#include "qdisc.h"

/* Control packets in transit, which anyone can imitate; our own may take as many again. */
#define PFC_CONTROL_LIMIT	128
/* Beyond this, CNPs wait with the data. */
#define PFC_CNP_LIMIT		128
/* The default ramp of ECN ends at this depth at the latest. */
#define PFC_ECN_MAX		(1500 * SZ_1K)
#define PFC_ECN_PERCENT		10
/* Each pause for a port looks at all qdiscs. */
#define PFC_UNPRIVILEGED_QDISCS	256
/* A queue repeats its pause each time it loses this part of its headroom. */
#define PFC_ALARM_STEPS		4

/* A packet's truesize can change while it waits, so remember what it was charged. */
struct pfc_skb_cb {
	unsigned int charged;
};

static struct pfc_skb_cb *pfc_skb_cb(struct sk_buff *skb)
{
	qdisc_cb_private_validate(skb, sizeof(struct pfc_skb_cb));
	return (struct pfc_skb_cb *)qdisc_skb_cb(skb)->data;
}

static size_t pfc_tenant_bytes(void)
{
	return kmalloc_size_roundup(sizeof(struct pfc_tenant));
}

static void pfc_tenant_free(struct pfc_qdisc *q, struct pfc_tenant *tenant)
{
	kfree(tenant);
	seg6ext_uncharge(q->pfc->sn, pfc_tenant_bytes());
}

/* Any context. Returns NULL, with @reason set, for lack of memory. */
struct pfc_tenant *pfc_tenant_get(struct pfc_qdisc *q, u32 id, enum seg6ext_stat *reason)
{
	struct pfc_tenant *tenant = xa_load(&q->tenants, id), *winner = NULL;

	if (likely(tenant))
		return tenant;

	*reason = SEG6EXT_DROP_USERNS_MEMORY;
	if (!seg6ext_charge(q->pfc->sn, pfc_tenant_bytes()))
		return NULL;

	*reason = SEG6EXT_DROP_NO_MEMORY;
	tenant = kzalloc(sizeof(*tenant), GFP_ATOMIC | __GFP_NOWARN);
	if (tenant) {
		tenant->id = id;
		winner = xa_cmpxchg_bh(&q->tenants, id, NULL, tenant, GFP_ATOMIC | __GFP_NOWARN);
		if (!winner)
			return tenant;
	}
	pfc_tenant_free(q, tenant);
	return xa_is_err(winner) ? NULL : winner;
}

static int pfc_drop(struct sk_buff *skb, struct Qdisc *sch, struct sk_buff **to_free,
		    enum seg6ext_stat reason)
{
	const struct pfc_qdisc *q = qdisc_priv(sch);

	seg6ext_count_drop(q->pfc->sn, skb, reason);
	return qdisc_drop(skb, sch, to_free);
}

static bool pfc_charge(struct pfc_qdisc *q, struct sk_buff *skb)
{
	if (!seg6ext_charge(q->pfc->sn, skb->truesize))
		return false;

	pfc_skb_cb(skb)->charged = skb->truesize;
	q->charged += skb->truesize;
	return true;
}

static void pfc_uncharge(struct pfc_qdisc *q, size_t bytes)
{
	seg6ext_uncharge(q->pfc->sn, bytes);
	q->charged -= bytes;
}

static int pfc_admit(struct sk_buff *skb, struct Qdisc *sch, struct qdisc_skb_head *skbs)
{
	__qdisc_enqueue_tail(skb, skbs);
	qdisc_qstats_backlog_inc(sch, skb);
	WRITE_ONCE(sch->q.qlen, sch->q.qlen + 1);
	return NET_XMIT_SUCCESS;
}

/* @priority is lossless and above @xoff. */
static void pfc_congest(struct pfc_qdisc *q, struct pfc_tenant *tenant, unsigned int priority,
			u32 xoff)
{
	struct pfc_queue *queue = &tenant->queue[priority];

	if (!(tenant->congested & BIT(priority)))
		WRITE_ONCE(tenant->congested, tenant->congested | BIT(priority));
	else if (queue->depth > queue->alarm_depth)
		WRITE_ONCE(tenant->alarms, tenant->alarms + 1);
	else
		return;

	queue->alarm_depth = queue->depth + (q->config.limit - xoff) / PFC_ALARM_STEPS;
	pfc_signal(q->pfc);
}

/* As DCQCN expects: never up to one depth, then ever more often, and always above another. */
static bool pfc_should_mark(const struct pfc_config *config, u32 depth, u32 xoff)
{
	u32 low = config->ecn, high = config->ecn_max ?: low;

	high = high ?: min_t(u32, xoff / 2, PFC_ECN_MAX);
	low = low ?: high / 10;
	if (likely(depth <= low))
		return false;

	return depth > high ||
	       (reciprocal_scale(get_random_u32(), high - low) < depth - low &&
		reciprocal_scale(get_random_u32(), 100) < (config->ecn_percent ?: PFC_ECN_PERCENT));
}

static u8 pfc_paused(const struct pfc_qdisc *q, const struct pfc_tenant *tenant)
{
	return READ_ONCE(tenant->gate.paused) | READ_ONCE(q->port.paused);
}

/* For the first packet of a queue. */
static void pfc_activate(struct pfc_qdisc *q, struct pfc_tenant *tenant, unsigned int priority)
{
	int quantum = psched_mtu(qdisc_dev(q->sch));

	if (!tenant->backlogged) {
		list_add_tail(&tenant->active, &q->active);
		tenant->deficit = quantum;
	}
	tenant->queue[priority].deficit = quantum;
	WRITE_ONCE(tenant->backlogged, tenant->backlogged | BIT(priority));
	WRITE_ONCE(q->nr_backlogged[priority], q->nr_backlogged[priority] + 1);

	/* Only now does the pause hold anything, so the watchdog starts here. */
	if (unlikely(pfc_paused(q, tenant) & BIT(priority)))
		pfc_pause_review(q);
}

static int pfc_enqueue(struct sk_buff *skb, struct Qdisc *sch, struct sk_buff **to_free)
{
	struct pfc_qdisc *q = qdisc_priv(sch);
	const struct pfc_config *config = &q->config;
	unsigned int priority, len = qdisc_pkt_len(skb);
	u32 xoff, id = pfc_classify(q, skb);
	struct pfc_tenant *tenant;
	enum seg6ext_stat reason;
	struct pfc_queue *queue;
	bool lossless;

	if (unlikely(pfc_is_control(skb))) {
		if (q->control.qlen >= (skb->skb_iif ? 1 : 2) * PFC_CONTROL_LIMIT)
			return pfc_drop(skb, sch, to_free, SEG6EXT_DROP_PFC_QUEUE_FULL);
		if (!pfc_charge(q, skb))
			return pfc_drop(skb, sch, to_free, SEG6EXT_DROP_USERNS_MEMORY);
		return pfc_admit(skb, sch, &q->control);
	}

	tenant = id ? pfc_tenant_get(q, id, &reason) : q->default_tenant;
	if (unlikely(!tenant))
		return pfc_drop(skb, sch, to_free, reason);

	priority = pfc_prioritize(q, skb);
	if (pfc_is_cnp(skb) && !(pfc_paused(q, tenant) & BIT(priority)) &&
	    q->cnps.qlen < PFC_CNP_LIMIT && pfc_charge(q, skb))
		return pfc_admit(skb, sch, &q->cnps);

	queue = &tenant->queue[priority];
	lossless = config->lossless & BIT(priority);
	xoff = pfc_xoff(config, tenant);

	/* An empty queue takes any packet, or one above the limit could never pass. */
	if (queue->depth && (u64)queue->depth + len > (lossless ? config->limit : xoff)) {
		queue->drops++;
		return pfc_drop(skb, sch, to_free, SEG6EXT_DROP_PFC_QUEUE_FULL);
	}
	if (!pfc_charge(q, skb))
		return pfc_drop(skb, sch, to_free, SEG6EXT_DROP_USERNS_MEMORY);
	if (pfc_should_mark(config, queue->depth, xoff) && INET_ECN_set_ce(skb))
		queue->marks++;

	if (!queue->skbs.qlen)
		pfc_activate(q, tenant, priority);
	queue->depth += len;
	queue->peak = max(queue->peak, queue->depth);

	if (lossless && queue->depth > xoff)
		pfc_congest(q, tenant, priority, xoff);
	return pfc_admit(skb, sch, &queue->skbs);
}

/* Deficit round robin among the tenants with a priority that may send; those are @ready. */
static struct pfc_tenant *pfc_next_tenant(struct pfc_qdisc *q, int quantum, u8 *ready)
{
	struct pfc_tenant *tenant, *first_paused = NULL;

	while ((tenant = list_first_entry_or_null(&q->active, struct pfc_tenant, active)) &&
	       tenant != first_paused) {
		*ready = tenant->backlogged & ~pfc_paused(q, tenant);
		if (*ready && tenant->deficit > 0)
			return tenant;

		if (*ready) {
			tenant->deficit += quantum;
			first_paused = NULL;
		} else if (!first_paused) {
			first_paused = tenant;
		}
		list_move_tail(&tenant->active, &q->active);
	}
	return NULL;
}

static unsigned int pfc_next_priority(struct pfc_tenant *tenant, int quantum, u8 ready)
{
	for (;; tenant->turn = (tenant->turn + 1) % PFC_PRIORITIES) {
		struct pfc_queue *queue = &tenant->queue[tenant->turn];

		if (!(ready & BIT(tenant->turn)))
			continue;
		if (queue->deficit > 0)
			return tenant->turn;
		queue->deficit += quantum;
	}
}

static struct sk_buff *pfc_dequeue_data(struct pfc_qdisc *q)
{
	int quantum = max_t(int, psched_mtu(qdisc_dev(q->sch)), ETH_FRAME_LEN);
	struct pfc_tenant *tenant;
	unsigned int priority, len;
	struct pfc_queue *queue;
	struct sk_buff *skb;
	u8 ready;

	tenant = pfc_next_tenant(q, quantum, &ready);
	if (!tenant)
		return NULL;

	priority = pfc_next_priority(tenant, quantum, ready);
	queue = &tenant->queue[priority];
	skb = __qdisc_dequeue_head(&queue->skbs);
	len = qdisc_pkt_len(skb);

	tenant->deficit -= min_t(unsigned int, len, GSO_MAX_SIZE);
	queue->deficit -= min_t(unsigned int, len, GSO_MAX_SIZE);
	queue->depth -= len;
	queue->packets++;
	queue->bytes += len;

	if (!queue->skbs.qlen) {
		WRITE_ONCE(tenant->backlogged, tenant->backlogged & ~BIT(priority));
		WRITE_ONCE(q->nr_backlogged[priority], q->nr_backlogged[priority] - 1);
		if (!tenant->backlogged)
			list_del(&tenant->active);
	}

	if (unlikely(tenant->congested & BIT(priority)) &&
	    queue->depth <= pfc_xon(&q->config, pfc_xoff(&q->config, tenant))) {
		WRITE_ONCE(tenant->congested, tenant->congested & ~BIT(priority));
		pfc_signal(q->pfc);
	}
	return skb;
}

static struct sk_buff *pfc_dequeue(struct Qdisc *sch)
{
	struct pfc_qdisc *q = qdisc_priv(sch);
	struct sk_buff *skb = __qdisc_dequeue_head(&q->control);

	if (!skb)
		skb = __qdisc_dequeue_head(&q->cnps);
	if (!skb)
		skb = pfc_dequeue_data(q);
	if (skb) {
		pfc_uncharge(q, pfc_skb_cb(skb)->charged);
		qdisc_qstats_backlog_dec(sch, skb);
		qdisc_bstats_update(sch, skb);
		WRITE_ONCE(sch->q.qlen, sch->q.qlen - 1);
	}
	return skb;
}

/* Pauses that were received stay in force: they are the neighbour's state, not ours. */
static void pfc_reset(struct Qdisc *sch)
{
	struct pfc_qdisc *q = qdisc_priv(sch);
	struct pfc_tenant *tenant;
	unsigned long id;
	unsigned int i;

	pfc_uncharge(q, q->charged);
	__qdisc_reset_queue(&q->control);
	__qdisc_reset_queue(&q->cnps);
	memset(q->nr_backlogged, 0, sizeof(q->nr_backlogged));
	INIT_LIST_HEAD(&q->active);
	xa_for_each(&q->tenants, id, tenant) {
		for (i = 0; i < PFC_PRIORITIES; i++) {
			__qdisc_reset_queue(&tenant->queue[i].skbs);
			tenant->queue[i].depth = 0;
		}
		WRITE_ONCE(tenant->backlogged, 0);
		WRITE_ONCE(tenant->congested, 0);
	}
	pfc_signal(q->pfc);
}

static int pfc_init(struct Qdisc *sch, struct nlattr *opt, struct netlink_ext_ack *extack)
{
	struct seg6ext_net *sn = seg6ext_net(dev_net(qdisc_dev(sch)));
	struct pfc_qdisc *q = qdisc_priv(sch);
	enum seg6ext_stat reason;
	int err;

	/* pfc_destroy() runs even if this fails. */
	q->sch = sch;
	q->pfc = pfc_net(seg6ext_net_hold(sn));
	xa_init_flags(&q->tenants, XA_FLAGS_LOCK_BH);
	INIT_LIST_HEAD(&q->active);
	pfc_config_init(&q->config);
	pfc_pause_init(q);

	if (sn->unprivileged && q->pfc->nr_qdiscs >= PFC_UNPRIVILEGED_QDISCS)
		return seg6ext_refuse(extack, NULL, ENOSPC, "An unprivileged namespace has at most "
				      __stringify(PFC_UNPRIVILEGED_QDISCS) " seg6pfc qdiscs");

	q->default_tenant = pfc_tenant_get(q, 0, &reason);
	if (!q->default_tenant)
		return reason == SEG6EXT_DROP_NO_MEMORY ? -ENOMEM : seg6ext_refuse_quota(extack);

	err = pfc_qdisc_change(sch, opt, extack);
	if (err)
		return err;
	err = seg6ext_hook_get(sn, &q->pfc->scrub_hook);
	if (err)
		return err;

	err = xa_alloc_cyclic(&q->pfc->qdisc_ids, &q->id, q, xa_limit_31b, &q->pfc->next_qdisc_id,
			      GFP_KERNEL);
	if (err < 0) {
		seg6ext_hook_put(sn, &q->pfc->scrub_hook);
		return err;
	}

	q->pfc->nr_qdiscs++;
	mutex_lock(&sn->config_lock);
	hash_add_rcu(q->pfc->qdiscs, &q->node, pfc_qdisc_ifindex(q));
	mutex_unlock(&sn->config_lock);
	return 0;
}

static void pfc_destroy(struct Qdisc *sch)
{
	struct pfc_qdisc *q = qdisc_priv(sch);
	struct seg6ext_net *sn = q->pfc->sn;
	struct pfc_tenant *tenant;
	unsigned long id;

	if (hash_hashed(&q->node)) {
		q->pfc->nr_qdiscs--;
		xa_erase(&q->pfc->qdisc_ids, q->id);
		seg6ext_hook_put(sn, &q->pfc->scrub_hook);
	}

	mutex_lock(&sn->config_lock);
	hash_del_rcu(&q->node);
	mutex_unlock(&sn->config_lock);
	synchronize_net();

	hrtimer_cancel(&q->timer);
	xa_for_each(&q->tenants, id, tenant)
		pfc_tenant_free(q, tenant);
	xa_destroy(&q->tenants);
	seg6ext_net_put(sn);
}

struct Qdisc_ops pfc_qdisc_ops __read_mostly = {
	.id		= "seg6pfc",
	.priv_size	= sizeof(struct pfc_qdisc),
	.enqueue	= pfc_enqueue,
	.dequeue	= pfc_dequeue,
	.peek		= qdisc_peek_dequeued,
	.init		= pfc_init,
	.reset		= pfc_reset,
	.destroy	= pfc_destroy,
	.change		= pfc_qdisc_change,
	.dump		= pfc_qdisc_dump,
	.dump_stats	= pfc_qdisc_dump_stats,
	.owner		= THIS_MODULE,
};

// SPDX-License-Identifier: GPL-2.0
/*
 * Sending pauses. A qdisc cannot transmit from its enqueue or dequeue, so it only
 * marks its queues. This work item finds out afresh what each feeder should be
 * doing, and so is right however many queues and qdiscs share one.
 */
#include "qdisc.h"

/* However slow the link, a lost resume costs no more than this. */
#define PFC_LONGEST_PAUSE_NS	(100 * NSEC_PER_MSEC)
#define PFC_SHORTEST_REPEAT_NS	(20 * NSEC_PER_USEC)

/* The queues that a peer or port feeds: on one device or on all others, of some tenants or all. */
struct pfc_scope {
	struct pfc_net *pfc;
	const u32 *tenants;
	unsigned int nr_tenants;
	int ifindex;
	bool others;
};

struct pfc_demand {
	u8 congested;
	u32 alarms;
	u64 speed;
};

/* With @count, notes in the congested queues that a pause goes out for them. */
static void pfc_demand_add(struct pfc_demand *demand, struct pfc_qdisc *q,
			   struct pfc_tenant *tenant, bool count)
{
	unsigned long congested;
	unsigned int i;

	if (!tenant)
		return;

	congested = READ_ONCE(tenant->congested);
	demand->congested |= congested;
	demand->alarms += READ_ONCE(tenant->alarms);
	demand->speed = READ_ONCE(q->config.speed);
	if (count)
		for_each_set_bit(i, &congested, PFC_PRIORITIES)
			tenant->queue[i].pauses_out++;
}

static void pfc_survey_qdisc(struct pfc_demand *demand, struct pfc_qdisc *q,
			     const struct pfc_scope *scope, bool count)
{
	struct pfc_tenant *tenant;
	unsigned long i;

	if (!scope->nr_tenants)
		xa_for_each(&q->tenants, i, tenant)
			pfc_demand_add(demand, q, tenant, count);
	for (i = 0; i < scope->nr_tenants; i++)
		pfc_demand_add(demand, q, xa_load(&q->tenants, scope->tenants[i]), count);
}

static struct pfc_demand pfc_survey(const struct pfc_scope *scope, bool count)
{
	struct pfc_demand demand = { .speed = PFC_MIN_SPEED };
	struct pfc_qdisc *q;
	unsigned int bucket;

	if (scope->others) {
		hash_for_each_rcu(scope->pfc->qdiscs, bucket, q, node)
			if (pfc_qdisc_ifindex(q) != scope->ifindex)
				pfc_survey_qdisc(&demand, q, scope, count);
	} else {
		pfc_for_each_qdisc_on(scope->pfc, q, scope->ifindex)
			pfc_survey_qdisc(&demand, q, scope, count);
	}
	return demand;
}

/* Returns whether @feeder is due a frame, and then makes @pause that. */
static bool pfc_feeder_update(struct pfc_feeder *feeder, const struct pfc_scope *scope, u64 speed,
			      u64 now, struct pfc_pause *pause)
{
	u64 repeat_at = max(feeder->repeat_at, seg6ext_next_repeat(&scope->pfc->signal_time));
	struct pfc_demand demand = pfc_survey(scope, false);
	unsigned int i;
	u16 quanta;

	if (demand.congested == feeder->paused &&
	    (!feeder->paused || (demand.alarms == feeder->alarms && now < repeat_at)))
		return false;

	speed = speed ?: demand.speed;
	quanta = pfc_ns_to_quanta(PFC_LONGEST_PAUSE_NS, speed);
	pause->enabled = demand.congested | feeder->paused;
	for (i = 0; i < PFC_PRIORITIES; i++)
		pause->quanta[i] = demand.congested & BIT(i) ? quanta : 0;

	pfc_survey(scope, true);
	feeder->pauses += !!demand.congested;
	feeder->resumes += pause->enabled != demand.congested;
	WRITE_ONCE(feeder->paused, demand.congested);
	feeder->alarms = demand.alarms;
	feeder->repeat_at = now + max_t(u64, pfc_quanta_to_ns(quanta, speed) / 2,
					PFC_SHORTEST_REPEAT_NS);
	seg6ext_count(scope->pfc->sn, SEG6EXT_PFC_PAUSES_OUT);
	return true;
}

static u64 pfc_feeder_deadline(const struct pfc_feeder *feeder)
{
	return feeder->paused ? feeder->repeat_at : PFC_NEVER;
}

static void pfc_signal_peer(struct pfc_net *pfc, struct pfc_peer *peer, u64 now)
{
	struct pfc_scope scope = { pfc, &peer->key.tenant, 1, peer->key.ifindex, false };
	const struct net_device *dev;
	struct pfc_pause pause;
	struct sk_buff *skb;
	void *frame;

	if (!pfc_feeder_update(&peer->feeder, &scope, peer->options.speed, now, &pause))
		return;

	frame = pfc_peer_packet(peer, &skb, IPPROTO_ETHERNET, ETH_ZLEN);
	if (!frame)
		return;

	dev = dev_get_by_index_rcu(pfc->sn->net, peer->key.ifindex);
	pfc_frame_build(frame, dev && dev->addr_len == ETH_ALEN ? dev->dev_addr : NULL, &pause);
	pfc_peer_send(peer, skb);
}

static void pfc_signal_port(struct pfc_net *pfc, struct pfc_port *port, u64 now)
{
	struct pfc_scope scope = { pfc, port->tenants, port->nr_tenants, port->key, true };
	struct pfc_pause pause;

	if (port->tx &&
	    pfc_feeder_update(&port->feeder, &scope, READ_ONCE(port->speed), now, &pause))
		pfc_port_send(port, &pause);
}

/* Returns when the next repeat is due. */
static u64 pfc_signal_feeders(struct pfc_net *pfc, u64 now)
{
	struct pfc_peer *peer;
	struct pfc_port *port;
	u64 next = PFC_NEVER;
	unsigned long id;

	rcu_read_lock();
	seg6ext_table_for_each(&pfc->peers, id, peer) {
		pfc_signal_peer(pfc, peer, now);
		next = min(next, pfc_feeder_deadline(&peer->feeder));
	}
	seg6ext_table_for_each(&pfc->ports, id, port) {
		pfc_signal_port(pfc, port, now);
		next = min(next, pfc_feeder_deadline(&port->feeder));
	}
	rcu_read_unlock();
	return next;
}

static void pfc_signal_all(struct seg6ext_bh_work *work)
{
	struct pfc_net *pfc = container_of(work, struct pfc_net, signal);
	u64 now = ktime_get_ns(), next = seg6ext_next_run(&pfc->signal_time);

	if (xa_empty(&pfc->peers.ids) && xa_empty(&pfc->ports.ids))
		return;

	if (now >= next) {
		next = pfc_signal_feeders(pfc, now);
		seg6ext_charge_cpu_time(pfc->sn, &pfc->signal_time, now);
		/* Repeats can be due faster than they can be sent. */
		next = max(next, seg6ext_next_repeat(&pfc->signal_time));
	}
	if (next != PFC_NEVER)
		hrtimer_start(&pfc->repeat, ns_to_ktime(next), HRTIMER_MODE_ABS_SOFT);
}

static enum hrtimer_restart pfc_signal_timer(struct hrtimer *timer)
{
	pfc_signal(container_of(timer, struct pfc_net, repeat));
	return HRTIMER_NORESTART;
}

void pfc_signal_init(struct pfc_net *pfc)
{
	seg6ext_bh_work_init(&pfc->signal, pfc_signal_all);
	hrtimer_setup(&pfc->repeat, pfc_signal_timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_SOFT);
}

/* The last feeder went a grace period ago, so the work sets the timer no more. */
void pfc_signal_destroy(struct pfc_net *pfc)
{
	hrtimer_cancel(&pfc->repeat);
	seg6ext_bh_work_cancel(&pfc->signal);
}

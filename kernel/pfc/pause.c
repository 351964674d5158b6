// SPDX-License-Identifier: GPL-2.0
/* Obeying pauses: from a frame, and from the passing of time, to a qdisc's gates. */
#include "qdisc.h"

static void pfc_pause_set_timer(struct pfc_qdisc *q)
{
	u64 when = max(q->deadline, q->not_before);

	if (when != PFC_NEVER)
		hrtimer_start(&q->timer, ns_to_ktime(when), HRTIMER_MODE_ABS_SOFT);
}

static void pfc_pause_review_at(struct pfc_qdisc *q, u64 when)
{
	lockdep_assert_held(&q->gate_lock);

	if (when < q->deadline) {
		q->deadline = when;
		pfc_pause_set_timer(q);
	}
}

/* The priorities that have packets behind @gate. */
static u8 pfc_gate_backlog(const struct pfc_qdisc *q, const struct pfc_gate *gate)
{
	u8 priorities = 0;
	unsigned int i;

	if (gate != &q->port)
		return READ_ONCE(container_of(gate, struct pfc_tenant, gate)->backlogged);

	for (i = 0; i < PFC_PRIORITIES; i++)
		priorities |= !!READ_ONCE(q->nr_backlogged[i]) << i;
	return priorities;
}

/* Applies @pause, or without one lets time pass. */
static void pfc_gate_step(struct pfc_qdisc *q, struct pfc_gate *gate, const struct pfc_pause *pause)
{
	u64 now, next, watchdog_ns = (u64)q->config.watchdog_us * NSEC_PER_USEC;
	u8 paused = gate->paused;

	if (!pause && !(paused | gate->storm))
		return;

	now = ktime_get_ns();
	pfc_gate_hold(gate, pfc_gate_backlog(q, gate), now);
	if (pause)
		next = pfc_gate_apply(gate, pause, q->config.speed, now, watchdog_ns);
	else
		next = pfc_gate_update(gate, now, watchdog_ns);

	/* Only the timer reports storms, which keeps the events in order. */
	if (pause && (gate->storm_begun || (gate->storm_reported && !gate->storm)))
		next = now;
	pfc_pause_review_at(q, next);

	if (paused & ~gate->paused)
		__netif_schedule(qdisc_root(q->sch));
}

static void pfc_gate_review(struct pfc_qdisc *q, struct pfc_gate *gate, u32 tenant)
{
	u8 begun, storm;
	bool reported;

	spin_lock(&q->gate_lock);
	pfc_gate_step(q, gate, NULL);
	begun = gate->storm_begun;
	storm = gate->storm;
	reported = gate->storm_reported;
	gate->storm_begun = 0;
	gate->storm_reported = storm;
	spin_unlock(&q->gate_lock);

	if (!begun && !reported)
		return;

	if (begun) {
		if (reported)
			pfc_report_storm(q, tenant, 0);
		seg6ext_count(q->pfc->sn, SEG6EXT_PFC_STORMS);
		pfc_report_storm(q, tenant, begun | storm);
	}
	if (!storm)
		pfc_report_storm(q, tenant, 0);
}

/* Ends the pauses that are over. The next can end sooner than all tenants are looked at. */
static enum hrtimer_restart pfc_pause_timer(struct hrtimer *timer)
{
	struct pfc_qdisc *q = container_of(timer, struct pfc_qdisc, timer);
	u64 start = ktime_get_ns();
	struct pfc_tenant *tenant;
	unsigned long id;

	spin_lock(&q->gate_lock);
	q->deadline = PFC_NEVER;
	q->not_before = PFC_NEVER;
	spin_unlock(&q->gate_lock);

	rcu_read_lock();
	pfc_gate_review(q, &q->port, PFC_ALL_TENANTS);
	xa_for_each(&q->tenants, id, tenant)
		pfc_gate_review(q, &tenant->gate, id);
	rcu_read_unlock();

	seg6ext_charge_cpu_time(q->pfc->sn, &q->timer_time, start);
	spin_lock(&q->gate_lock);
	q->not_before = seg6ext_next_repeat(&q->timer_time);
	pfc_pause_set_timer(q);
	spin_unlock(&q->gate_lock);
	return HRTIMER_NORESTART;
}

/* For when the watchdog has changed, or a paused queue has got its first packet. */
void pfc_pause_review(struct pfc_qdisc *q)
{
	spin_lock_bh(&q->gate_lock);
	pfc_pause_review_at(q, ktime_get_ns());
	spin_unlock_bh(&q->gate_lock);
}

void pfc_pause_init(struct pfc_qdisc *q)
{
	spin_lock_init(&q->gate_lock);
	hrtimer_setup(&q->timer, pfc_pause_timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_SOFT);
	q->deadline = PFC_NEVER;
}

static enum seg6ext_stat pfc_pause_qdisc(struct pfc_qdisc *q, const struct pfc_pause *pause, u32 id)
{
	struct pfc_gate *gate = &q->port;

	if (id != PFC_ALL_TENANTS) {
		enum seg6ext_stat reason;
		struct pfc_tenant *tenant = pfc_tenant_get(q, id, &reason);

		if (!tenant)
			return reason;
		gate = &tenant->gate;
	}

	spin_lock(&q->gate_lock);
	pfc_gate_step(q, gate, pause);
	spin_unlock(&q->gate_lock);
	return SEG6EXT_OK;
}

/* Reads the frame whose Ethernet header is at @offset, which is negative if it was pulled. */
bool pfc_pause_parse(struct pfc_pause *pause, const struct sk_buff *skb, int offset)
{
	struct pfc_frame frame;

	return !skb_copy_bits(skb, offset, &frame, sizeof(frame)) && pfc_frame_parse(pause, &frame);
}

/* Applies @pause to the queues of @tenant, or PFC_ALL_TENANTS; or says why it had no effect. */
enum seg6ext_stat pfc_pause_device(struct pfc_net *pfc, const struct pfc_pause *pause, int ifindex,
				   u32 tenant)
{
	enum seg6ext_stat reason = SEG6EXT_DROP_PFC_NO_QDISC;
	struct pfc_qdisc *q;

	pfc_for_each_qdisc_on(pfc, q, ifindex) {
		reason = pfc_pause_qdisc(q, pause, tenant);
		if (reason)
			break;
	}
	return reason;
}

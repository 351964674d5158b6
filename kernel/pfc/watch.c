// SPDX-License-Identifier: GPL-2.0
/* The periodic look at all peers: expiry, probes, and the headroom that they call for. */
#include "qdisc.h"

#define PFC_WATCH_PERIOD	(HZ / 4)

/* What the peer can send in one round trip is still to come after a pause. */
static void pfc_headroom_add(struct pfc_net *pfc, const struct pfc_peer *peer)
{
	u32 rtt_us = READ_ONCE(peer->rtt_us);
	enum seg6ext_stat reason;
	struct pfc_qdisc *q;

	if (!rtt_us)
		return;

	pfc_for_each_qdisc_on(pfc, q, peer->key.ifindex) {
		struct pfc_tenant *tenant = pfc_tenant_get(q, peer->key.tenant, &reason);
		u64 speed = peer->options.speed ?: READ_ONCE(q->config.speed);

		if (tenant)
			tenant->needed_sum += mul_u64_u32_div(speed, rtt_us,
							      BITS_PER_BYTE * USEC_PER_SEC);
	}
}

static void pfc_headroom_commit(struct pfc_qdisc *q)
{
	struct pfc_config config = pfc_qdisc_config(q);
	struct pfc_tenant *tenant;
	unsigned long id;

	xa_for_each(&q->tenants, id, tenant) {
		u32 headroom;
		bool is_short;

		WRITE_ONCE(tenant->needed, min_t(u64, tenant->needed_sum, U32_MAX));
		tenant->needed_sum = 0;

		headroom = config.limit - pfc_xoff(&config, tenant);
		is_short = headroom < tenant->needed;
		if (is_short && !tenant->short_of_headroom &&
		    q == pfc_qdisc_first(q->pfc, pfc_qdisc_ifindex(q)))
			pfc_report_headroom(q, tenant, headroom);
		tenant->short_of_headroom = is_short;
	}
}

static bool pfc_peer_expire(const struct seg6ext_object *obj, const void *unused)
{
	const struct pfc_peer *peer = (const struct pfc_peer *)obj;

	if (!obj->learned || time_before(jiffies, READ_ONCE(peer->expires)))
		return false;

	seg6ext_count(obj->table->sn, SEG6EXT_PFC_PEERS_EXPIRED);
	pfc_report_peer(peer, SEG6EXT_EVENT_EXPIRED);
	return true;
}

/* Returns the jiffies until it wants to be called again. */
static unsigned long pfc_watch_peers(struct pfc_net *pfc)
{
	unsigned long id, delay = PFC_WATCH_PERIOD;
	struct pfc_peer *peer;
	struct pfc_qdisc *q;
	unsigned int bucket;

	rcu_read_lock();
	seg6ext_table_for_each(&pfc->peers, id, peer) {
		delay = min(delay, pfc_probe_peer(peer));
		pfc_headroom_add(pfc, peer);
	}
	hash_for_each_rcu(pfc->qdiscs, bucket, q, node)
		pfc_headroom_commit(q);
	rcu_read_unlock();
	return delay;
}

static void pfc_watch(struct work_struct *work)
{
	struct pfc_net *pfc = container_of(to_delayed_work(work), struct pfc_net, watch);
	u64 now = ktime_get_ns(), next_run = seg6ext_next_run(&pfc->watch_time);
	unsigned long delay;

	/* Even without peers: the last one's headroom is still to be given back. */
	if (now < next_run) {
		queue_delayed_work(seg6ext_wq, &pfc->watch, nsecs_to_jiffies(next_run - now) + 1);
		return;
	}

	mutex_lock(&pfc->sn->config_lock);
	seg6ext_table_remove_if(&pfc->peers, pfc_peer_expire, NULL);
	mutex_unlock(&pfc->sn->config_lock);

	/* Time asleep is not time taken. */
	now = ktime_get_ns();
	delay = pfc_watch_peers(pfc);
	seg6ext_charge_cpu_time(pfc->sn, &pfc->watch_time, now);

	if (!xa_empty(&pfc->peers.ids))
		queue_delayed_work(seg6ext_wq, &pfc->watch, delay);
}

void pfc_watch_init(struct pfc_net *pfc)
{
	INIT_DELAYED_WORK(&pfc->watch, pfc_watch);
}

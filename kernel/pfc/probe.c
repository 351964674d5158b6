// SPDX-License-Identifier: GPL-2.0
/* Keeping an eye on peers: probes, expiry, and the headroom that their distance calls for. */
#include <linux/icmpv6.h>
#include <net/ip6_checksum.h>

#include "qdisc.h"
#include "quota.h"

#define PFC_WATCH_PERIOD	(HZ / 4)
#define PFC_PROBES_TO_DOWN	3
#define PFC_MAX_RTT_US		(10 * USEC_PER_SEC)

/* An echo request. Only this node reads what follows the ICMPv6 header. */
struct pfc_probe {
	struct icmp6hdr icmp;
	struct pfc_peer_key key;
	u64 cookie;
	u64 sent_ns;
};

static void pfc_probe_send(struct pfc_peer *peer)
{
	struct pfc_probe probe = {
		.icmp.icmp6_type	= ICMPV6_ECHO_REQUEST,
		.key			= peer->key,
		.cookie			= peer->cookie,
		.sent_ns		= ktime_get_ns(),
	};
	struct sk_buff *skb;
	void *payload;

	payload = pfc_peer_packet(peer, &skb, IPPROTO_ICMPV6, sizeof(probe));
	if (!payload)
		return;

	probe.icmp.icmp6_cksum = csum_ipv6_magic(&ipv6_hdr(skb)->saddr, &peer->key.sid,
						 sizeof(probe), IPPROTO_ICMPV6,
						 csum_partial(&probe, sizeof(probe), 0));
	memcpy(payload, &probe, sizeof(probe));
	pfc_peer_send(peer, skb);
}

static unsigned int pfc_probe_hook(void *priv, struct sk_buff *skb,
				   const struct nf_hook_state *state)
{
	struct pfc_net *pfc = priv;
	struct pfc_probe probe;
	struct pfc_peer *peer;
	u32 rtt_us;
	u64 sample;

	if (ipv6_hdr(skb)->nexthdr != IPPROTO_ICMPV6 ||
	    skb->len != sizeof(struct ipv6hdr) + sizeof(probe) ||
	    skb_copy_bits(skb, sizeof(struct ipv6hdr), &probe, sizeof(probe)) ||
	    probe.icmp.icmp6_type != ICMPV6_ECHO_REPLY)
		return NF_ACCEPT;

	peer = seg6ext_table_find(&pfc->peers, &probe.key);
	if (!peer || probe.cookie != peer->cookie)
		return NF_ACCEPT;

	sample = DIV_ROUND_UP_ULL(ktime_get_ns() - probe.sent_ns, NSEC_PER_USEC);
	if (sample <= PFC_MAX_RTT_US) {
		/* Too little headroom loses packets, so follow a rise at once and a fall slowly. */
		rtt_us = READ_ONCE(peer->rtt_us);
		WRITE_ONCE(peer->rtt_us, max_t(u32, sample, (3 * rtt_us + sample) / 4));
		atomic_set(&peer->unanswered, 0);
	}
	consume_skb(skb);
	return NF_STOLEN;
}

static void pfc_probe_judge(struct pfc_peer *peer)
{
	bool down = atomic_read(&peer->unanswered) >= PFC_PROBES_TO_DOWN;
	bool up = !down && READ_ONCE(peer->rtt_us);

	if (down && !peer->down)
		pfc_report_peer(peer, SEG6EXT_EVENT_PEER_DOWN);
	if (up && !peer->up)
		pfc_report_peer(peer, SEG6EXT_EVENT_PEER_UP);
	WRITE_ONCE(peer->down, down);
	peer->up = up;
}

/* Returns the jiffies until it wants to be called again. */
static unsigned long pfc_probe_peer(struct pfc_peer *peer)
{
	unsigned long now = jiffies;

	if (!peer->options.probe_us)
		return PFC_WATCH_PERIOD;

	if (time_after_eq(now, peer->probe_at)) {
		/* Only now has the last probe had its time. */
		pfc_probe_judge(peer);
		peer->probe_at = now + usecs_to_jiffies(peer->options.probe_us);
		atomic_add_unless(&peer->unanswered, 1, PFC_PROBES_TO_DOWN);
		local_bh_disable();
		pfc_probe_send(peer);
		local_bh_enable();
	} else if (!atomic_read(&peer->unanswered)) {
		pfc_probe_judge(peer);
	}
	return peer->probe_at - now;
}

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
	struct pfc_tenant *tenant;
	unsigned long id;

	spin_lock_bh(&q->gate_lock);
	xa_for_each(&q->tenants, id, tenant) {
		u32 headroom;
		bool is_short;

		WRITE_ONCE(tenant->needed, min_t(u64, tenant->needed_sum, U32_MAX));
		tenant->needed_sum = 0;

		headroom = q->config.limit - pfc_xoff(&q->config, tenant);
		is_short = headroom < tenant->needed;
		if (is_short && !tenant->short_of_headroom &&
		    q == pfc_qdisc_first(q->pfc, pfc_qdisc_ifindex(q)))
			pfc_report_headroom(q, tenant, headroom);
		tenant->short_of_headroom = is_short;
	}
	spin_unlock_bh(&q->gate_lock);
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
	u64 now = ktime_get_ns();
	unsigned long delay;

	if (now < pfc->watch_rest_until) {
		delay = nsecs_to_jiffies(pfc->watch_rest_until - now) + 1;
	} else {
		mutex_lock(&pfc->sn->config_lock);
		seg6ext_table_remove_if(&pfc->peers, pfc_peer_expire, NULL);
		mutex_unlock(&pfc->sn->config_lock);

		/* Time asleep is not time taken. */
		now = ktime_get_ns();
		delay = pfc_watch_peers(pfc);
		pfc->watch_rest_until = seg6ext_rest(pfc->sn, now);
	}

	if (!xa_empty(&pfc->peers.ids))
		queue_delayed_work(seg6ext_wq, &pfc->watch, delay);
}

void pfc_probe_init(struct pfc_net *pfc)
{
	INIT_DELAYED_WORK(&pfc->watch, pfc_watch);
	seg6ext_hook_add_point(&pfc->probe_hook, NFPROTO_IPV6, NF_INET_LOCAL_IN, pfc_probe_hook,
			       pfc);
	seg6ext_hook_add_point(&pfc->learn_hook, NFPROTO_IPV6, NF_INET_LOCAL_IN, pfc_probe_hook,
			       pfc);
}

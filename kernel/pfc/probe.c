// SPDX-License-Identifier: GPL-2.0
/* Measuring whether a peer is reachable, and how far away, with ICMPv6 echo. */
#include <linux/icmpv6.h>
#include <net/ip6_checksum.h>

#include "state.h"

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
unsigned long pfc_probe_peer(struct pfc_peer *peer)
{
	unsigned long now = jiffies;

	if (!peer->options.probe_us)
		return MAX_JIFFY_OFFSET;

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

void pfc_probe_init(struct pfc_net *pfc)
{
	seg6ext_hook_add_point(&pfc->probe_hook, NFPROTO_IPV6, NF_INET_LOCAL_IN, pfc_probe_hook,
			       pfc);
	seg6ext_hook_add_point(&pfc->learn_hook, NFPROTO_IPV6, NF_INET_LOCAL_IN, pfc_probe_hook,
			       pfc);
}

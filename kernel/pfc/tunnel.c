// SPDX-License-Identifier: GPL-2.0
/* The packets that go to a peer. */
#include <linux/pkt_sched.h>

#include "datapath/copy.h"
#include "datapath/srh.h"
#include "state.h"

/**
 * pfc_peer_packet() - start a packet for the tunnel to a peer
 * @peer: the peer
 * @skb: on return, the packet, for pfc_peer_send()
 * @nexthdr: the type of its payload
 * @len: the size of that
 *
 * Return: the payload to fill in, or NULL after counting the failure.
 */
void *pfc_peer_packet(const struct pfc_peer *peer, struct sk_buff **skb, u8 nexthdr,
		      unsigned int len)
{
	const struct seg6ext_ctx ctx = { .sn = peer->obj.table->sn };
	unsigned int srh_len, nr = peer->nr_segs;
	enum seg6ext_stat reason;
	struct in6_addr saddr;

	srh_len = nr ? sizeof(struct ipv6_sr_hdr) + (nr + 1) * sizeof(struct in6_addr) : 0;
	reason = seg6ext_tunnel_source(&ctx, &saddr);
	*skb = reason ? NULL : seg6ext_alloc(sizeof(struct ipv6hdr) + srh_len + len);
	if (!*skb) {
		seg6ext_count_drop(ctx.sn, NULL, reason ?: SEG6EXT_DROP_NO_MEMORY);
		return NULL;
	}

	(*skb)->priority = TC_PRIO_CONTROL;
	seg6ext_put_header(__skb_put(*skb, sizeof(struct ipv6hdr)), peer->options.dscp << 2,
			   peer->options.flowlabel, srh_len + len, nr ? NEXTHDR_ROUTING : nexthdr,
			   &saddr, nr ? &peer->segs[0] : &peer->key.sid);
	if (nr)
		seg6ext_srh_init(__skb_put(*skb, srh_len), srh_len, nexthdr, peer->segs, nr,
				 &peer->key.sid);
	return __skb_put(*skb, len);
}

/* Under RCU, with bottom halves off. */
void pfc_peer_send(struct pfc_peer *peer, struct sk_buff *skb)
{
	struct seg6ext_ctx ctx = { .sn = peer->obj.table->sn };

	seg6ext_send(&ctx, skb, &peer->cache);
}

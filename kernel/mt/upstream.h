/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_UPSTREAM_H
#define _SEG6EXT_MT_UPSTREAM_H

#include "group.h"

/**
 * struct mt_offer - a message, and where it comes from
 * @msg: the message
 * @groups: those with its key, from mt_groups_lookup()
 * @from: the name of its sender
 * @vrf: the table of the VRF that it is in, or 0
 * @sender: the role that sends it, if that is on this node
 * @skb: the packet that it came in, if it did
 * @elsewhere: it is being tunnelled to another node
 */
struct mt_offer {
	const struct mt_message *msg;
	struct rhlist_head *groups;
	const struct in6_addr *from;
	u32 vrf;
	const struct mt_group *sender;
	struct sk_buff *skb;
	bool elsewhere;
};

static inline bool mt_group_hears_vrf(const struct mt_group *group, u32 vrf)
{
	return vrf == group->vrf || vrf == group->table;
}

/* All under RCU, with bottom halves off and without any group's lock. */
enum seg6ext_stat mt_upstream_offer(const struct mt_offer *offer);
void mt_message_send(struct mt_group *group, const struct mt_message *msg, bool direct);
void mt_upstream_send(struct mt_group *group, const struct mt_output *out, unsigned int depth);
void mt_upstream_query(struct mt_group *group, const struct mt_packet *pkt, unsigned int first);
enum hrtimer_restart mt_upstream_cnp_timer(struct hrtimer *timer);
enum seg6ext_stat mt_message_counter(const struct mt_message *msg, bool in);

#endif /* _SEG6EXT_MT_UPSTREAM_H */

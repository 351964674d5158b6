/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_PFC_STATE_H
#define _SEG6EXT_PFC_STATE_H

#include <linux/hashtable.h>

#include "core/cpu_time.h"
#include "core/object.h"
#include "datapath/forward.h"
#include "frame.h"
#include "stats.h"

/**
 * struct pfc_net - flow control in one namespace
 * @sn: the namespace
 * @qdiscs: struct pfc_qdisc by ifindex, under RCU and the configuration lock
 * @qdisc_ids: the same in an order that dumps can resume in
 * @next_qdisc_id: for @qdisc_ids
 * @peers: struct pfc_peer
 * @learn: the rules that make peers
 * @ports: struct pfc_port
 * @rules: the rules that give packets a tenant
 * @probe_hook: catches the answers to probes, for configured peers
 * @learn_hook: reads SRHs, and does the same for learned peers
 * @scrub_hook: clears the tenants that arriving packets claim; each qdisc is a user
 * @sid_tenants: those that any SID has ever named, and so a packet may claim
 * @nr_qdiscs: the length of @qdiscs, under RTNL
 * @signal_time: the CPU time of @signal, which sends only changes until it may repeat
 * @watch_time: that of @watch
 * @learn_serial: tells a rule from all earlier ones
 * @signal: sends all pauses, so it alone touches each struct pfc_feeder
 * @repeat: runs @signal before the pauses run out
 * @watch: probes, expiry and headroom, while there are peers
 * @speed_work: reads the speeds of the links again
 */
struct pfc_net {
	struct seg6ext_net *sn;
	DECLARE_HASHTABLE(qdiscs, 4);
	struct xarray qdisc_ids;
	u32 next_qdisc_id;
	struct seg6ext_table peers;
	struct seg6ext_table learn;
	struct seg6ext_table ports;
	struct seg6ext_table rules;
	struct seg6ext_hook probe_hook;
	struct seg6ext_hook learn_hook;
	struct seg6ext_hook scrub_hook;
	DECLARE_BITMAP(sid_tenants, SEG6EXT_MAX_TENANT + 1);
	unsigned int nr_qdiscs;
	struct seg6ext_cpu_account signal_time;
	struct seg6ext_cpu_account watch_time;
	u32 learn_serial;
	struct seg6ext_bh_work signal;
	struct hrtimer repeat;
	struct delayed_work watch;
	struct work_struct speed_work;
};

/**
 * struct pfc_feeder - what a peer or port has been told
 * @paused: the priorities to hold
 * @alarms: the sum of pfc_tenant.alarms at that time
 * @repeat_at: when to say it again
 * @pauses: how many frames have paused a priority
 * @resumes: how many have resumed one
 */
struct pfc_feeder {
	u8 paused;
	u32 alarms;
	u64 repeat_at;
	u64 pauses;
	u64 resumes;
};

/* Options of a peer, or of all that a rule learns. A @speed of 0 is the qdisc's. */
struct pfc_tunnel_options {
	u64 speed;
	u32 probe_us;
	u32 flowlabel;
	u8 dscp;
};

/* The attributes of those options, which peers and learn rules number differently. */
struct pfc_tunnel_attrs {
	u16 speed;
	u16 probe;
	u16 dscp;
	u16 flowlabel;
	u16 pad;
};

struct pfc_peer_key {
	struct in6_addr sid;
	int ifindex;
	u32 tenant;
};

/**
 * struct pfc_peer - an upstream SID that feeds one tenant's queues on one device
 * @obj: in pfc_net.peers
 * @key: its SID, and the device and tenant whose queues it feeds
 * @options: how its tunnel is marked, and how it is probed
 * @nr_segs: the number of @segs
 * @segs: the way to the SID, without it
 * @cache: the route to the first of them
 * @feeder: what it has been told to pause
 * @rule_id: of the rule that learned it
 * @rule_serial: tells that rule from a later one with its id
 * @expires: for a learned one, in jiffies
 * @cookie: in its probes, so that only their answers count
 * @probe_at: jiffies of the next probe
 * @unanswered: probes since the last answer
 * @rtt_us: the round trip; 0 until it is measured
 * @up: it was last reported as reachable
 * @down: it was last reported as unreachable
 */
struct pfc_peer {
	struct seg6ext_object obj;
	struct pfc_peer_key key;
	struct pfc_tunnel_options options;
	unsigned int nr_segs;
	struct in6_addr segs[SEG6EXT_MAX_SEGS];
	struct seg6ext_dst_cache cache;
	struct pfc_feeder feeder;

	u32 rule_id;
	u32 rule_serial;
	unsigned long expires;

	u64 cookie;
	unsigned long probe_at;
	atomic_t unanswered;
	u32 rtt_us;
	bool up;
	bool down;
};

/**
 * struct pfc_port - a device that exchanges native frames
 * @obj: in pfc_net.ports
 * @key: its index
 * @tenants: whose queues it feeds
 * @nr_tenants: their number, or 0 for all
 * @rx: obey its pauses
 * @tx: send it pauses
 * @listening: the device receives the frames' address because of this port
 * @auto_speed: @speed was not given, and is the link's
 * @speed: at which its neighbour counts quanta
 * @feeder: what its neighbour has been told to pause
 */
struct pfc_port {
	struct seg6ext_object obj;
	u32 key;
	u32 tenants[SEG6EXT_MAX_PORT_TENANTS];
	unsigned int nr_tenants;
	bool rx;
	bool tx;
	bool listening;
	bool auto_speed;
	u64 speed;
	struct pfc_feeder feeder;
};

static inline struct pfc_net *pfc_net(const struct seg6ext_net *sn)
{
	return sn->state[PFC_PROTOCOL];
}

extern const struct seg6ext_behavior_ops pfc_sid_ops;
extern const struct seg6ext_object_ops pfc_peer_ops, pfc_learn_ops, pfc_port_ops, pfc_rule_ops;
extern struct packet_type pfc_packet_type;

/* options.c */
int pfc_get_speed(u64 *speed, const struct nlattr *attr, struct netlink_ext_ack *extack);

/* speed.c */
extern struct notifier_block pfc_netdev_notifier;
void pfc_speed_init(struct pfc_net *pfc);
void pfc_speeds_changed(struct pfc_net *pfc);

/* peer.c */
int pfc_tunnel_options_parse(struct pfc_tunnel_options *options,
			     const struct pfc_tunnel_attrs *attrs, const struct genl_info *info);
int pfc_tunnel_options_fill(struct sk_buff *skb, const struct pfc_tunnel_options *options,
			    const struct pfc_tunnel_attrs *attrs);
void pfc_peer_start(struct pfc_peer *peer);

/* tunnel.c */
void *pfc_peer_packet(const struct pfc_peer *peer, struct sk_buff **skb, u8 nexthdr,
		      unsigned int len);
void pfc_peer_send(struct pfc_peer *peer, struct sk_buff *skb);

/* learn.c */
void pfc_learn_init(struct pfc_net *pfc);
void pfc_learn_forget(const struct pfc_peer *peer);

/* probe.c */
void pfc_probe_init(struct pfc_net *pfc);
unsigned long pfc_probe_peer(struct pfc_peer *peer);

/* watch.c */
void pfc_watch_init(struct pfc_net *pfc);

static inline void pfc_watch_now(struct pfc_net *pfc)
{
	mod_delayed_work(seg6ext_wq, &pfc->watch, 0);
}

/* port.c */
void pfc_port_send(const struct pfc_port *port, const struct pfc_pause *pause);

/* rule.c */
u32 pfc_rules_match(struct pfc_net *pfc, const struct sk_buff *skb, int ifindex);

/* signal.c */
void pfc_signal_init(struct pfc_net *pfc);
void pfc_signal_destroy(struct pfc_net *pfc);

/* Any context. */
static inline void pfc_signal(struct pfc_net *pfc)
{
	seg6ext_bh_work_queue(&pfc->signal);
}

/* report.c */
void pfc_report_peer(const struct pfc_peer *peer, enum seg6ext_event event);

#endif /* _SEG6EXT_PFC_STATE_H */

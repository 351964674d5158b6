// SPDX-License-Identifier: GPL-2.0
/* Queues and events as user space sees them. */
#include <net/sock.h>

#include "core/family.h"
#include "qdisc.h"

/* So many fit a qdisc's message, which has to fit a page. */
#define PFC_XSTATS_QUEUES	12

/* What the gates say of one queue. */
struct pfc_queue_view {
	u32 limit;
	u32 xoff;
	u32 xon;
	u64 pauses_in;
	u64 paused_ns;
	bool lossless;
	bool paused;
	bool storm;
};

/* Returns false for a queue that has seen neither a packet nor a pause. */
static bool pfc_queue_view(struct pfc_queue_view *view, struct pfc_qdisc *q,
			   const struct pfc_tenant *tenant, unsigned int priority)
{
	const struct pfc_gate *own = &tenant->gate, *port = &q->port;
	u64 now;

	spin_lock_bh(&q->gate_lock);
	now = ktime_get_ns();
	view->lossless = q->config.lossless & BIT(priority);
	view->xoff = pfc_xoff(&q->config, tenant);
	view->xon = pfc_xon(&q->config, view->xoff);
	view->limit = view->lossless ? q->config.limit : view->xoff;
	view->pauses_in = own->prio[priority].pauses + port->prio[priority].pauses;
	view->paused_ns = pfc_gate_time_paused(own, priority, now) +
			  pfc_gate_time_paused(port, priority, now);
	view->paused = (own->paused | port->paused) & BIT(priority);
	view->storm = (own->storm | port->storm) & BIT(priority);
	spin_unlock_bh(&q->gate_lock);

	return view->pauses_in || READ_ONCE(tenant->queue[priority].peak);
}

static int pfc_put_u64(struct sk_buff *skb, int type, u64 value)
{
	return nla_put_u64_64bit(skb, type, value, SEG6EXT_A_QUEUE_PAD);
}

static int pfc_queue_fill(struct sk_buff *skb, const struct pfc_queue_view *view,
			  const struct pfc_qdisc *q, const struct pfc_tenant *tenant,
			  unsigned int priority)
{
	const struct pfc_queue *queue = &tenant->queue[priority];

	return nla_put_u32(skb, SEG6EXT_A_QUEUE_IFINDEX, pfc_qdisc_ifindex(q)) ||
	       nla_put_u32(skb, SEG6EXT_A_QUEUE_HANDLE, q->sch->handle) ||
	       nla_put_u32(skb, SEG6EXT_A_QUEUE_TENANT, tenant->id) ||
	       nla_put_u32(skb, SEG6EXT_A_QUEUE_PRIORITY, priority) ||
	       nla_put_u32(skb, SEG6EXT_A_QUEUE_DEPTH, READ_ONCE(queue->depth)) ||
	       nla_put_u32(skb, SEG6EXT_A_QUEUE_PEAK, READ_ONCE(queue->peak)) ||
	       nla_put_u32(skb, SEG6EXT_A_QUEUE_LIMIT, view->limit) ||
	       (view->lossless && (nla_put_flag(skb, SEG6EXT_A_QUEUE_LOSSLESS) ||
				   nla_put_u32(skb, SEG6EXT_A_QUEUE_XOFF, view->xoff) ||
				   nla_put_u32(skb, SEG6EXT_A_QUEUE_XON, view->xon))) ||
	       pfc_put_u64(skb, SEG6EXT_A_QUEUE_PACKETS, READ_ONCE(queue->packets)) ||
	       pfc_put_u64(skb, SEG6EXT_A_QUEUE_BYTES, READ_ONCE(queue->bytes)) ||
	       pfc_put_u64(skb, SEG6EXT_A_QUEUE_DROPS, READ_ONCE(queue->drops)) ||
	       pfc_put_u64(skb, SEG6EXT_A_QUEUE_MARKS, READ_ONCE(queue->marks)) ||
	       pfc_put_u64(skb, SEG6EXT_A_QUEUE_PAUSES_IN, view->pauses_in) ||
	       pfc_put_u64(skb, SEG6EXT_A_QUEUE_PAUSES_OUT, READ_ONCE(queue->pauses_out)) ||
	       pfc_put_u64(skb, SEG6EXT_A_QUEUE_TIME_PAUSED,
			   div_u64(view->paused_ns, NSEC_PER_USEC)) ||
	       (view->paused && nla_put_flag(skb, SEG6EXT_A_QUEUE_PAUSED)) ||
	       (READ_ONCE(tenant->congested) & BIT(priority) &&
		nla_put_flag(skb, SEG6EXT_A_QUEUE_CONGESTED)) ||
	       (view->storm && nla_put_flag(skb, SEG6EXT_A_QUEUE_STORM));
}

/* Finds the first queue in use at or after @index, which counts through all tenants. */
static struct pfc_tenant *pfc_queue_find(struct pfc_qdisc *q, unsigned long *index,
					 struct pfc_queue_view *view)
{
	struct pfc_tenant *tenant;
	unsigned long id;

	xa_for_each_start(&q->tenants, id, tenant, *index / PFC_PRIORITIES)
		for (*index = max(*index, id * PFC_PRIORITIES); *index / PFC_PRIORITIES == id;
		     ++*index)
			if (pfc_queue_view(view, q, tenant, *index % PFC_PRIORITIES))
				return tenant;
	return NULL;
}

int pfc_qdisc_dump_stats(struct Qdisc *sch, struct gnet_dump *d)
{
	struct nlattr *stats = nla_nest_start_noflag(d->skb, TCA_STATS_APP);
	struct pfc_qdisc *q = qdisc_priv(sch);
	struct pfc_queue_view view;
	struct pfc_tenant *tenant;
	unsigned long index = 0;
	unsigned int nr;

	if (!stats)
		return -EMSGSIZE;

	for (nr = 0; nr < PFC_XSTATS_QUEUES && (tenant = pfc_queue_find(q, &index, &view)); nr++) {
		struct nlattr *nest = nla_nest_start(d->skb, SEG6EXT_A_XSTATS_QUEUE);

		if (!nest || pfc_queue_fill(d->skb, &view, q, tenant, index++ % PFC_PRIORITIES)) {
			nla_nest_cancel(d->skb, stats);
			return -EMSGSIZE;
		}
		nla_nest_end(d->skb, nest);
	}
	return nla_nest_end(d->skb, stats);
}

static int pfc_dump_qdisc(struct sk_buff *skb, struct netlink_callback *cb, struct pfc_qdisc *q)
{
	unsigned long index = cb->args[1];
	struct pfc_queue_view view;
	struct pfc_tenant *tenant;

	for (; (tenant = pfc_queue_find(q, &index, &view)); index++) {
		void *hdr = seg6ext_dump_put(skb, cb, SEG6EXT_CMD_QUEUE_GET);

		if (!hdr || pfc_queue_fill(skb, &view, q, tenant, index % PFC_PRIORITIES)) {
			genlmsg_cancel(skb, hdr);
			cb->args[1] = index;
			return -EMSGSIZE;
		}
		genlmsg_end(skb, hdr);
	}
	cb->args[1] = 0;
	return 0;
}

/* It resumes by key: cb->args holds the id of a qdisc, and the index of a queue in it. */
int seg6ext_nl_queue_get_dumpit(struct sk_buff *skb, struct netlink_callback *cb)
{
	struct pfc_net *pfc = pfc_net(seg6ext_net(sock_net(skb->sk)));
	struct pfc_qdisc *q;
	unsigned long id;

	rcu_read_lock();
	xa_for_each_start(&pfc->qdisc_ids, id, q, cb->args[0]) {
		if (id != cb->args[0])
			cb->args[1] = 0;
		cb->args[0] = id;
		if (pfc_dump_qdisc(skb, cb, q))
			break;
		cb->args[0]++;
	}
	rcu_read_unlock();
	return skb->len;
}

/* Under RCU: puts the queue that the request names into @skb. */
static int pfc_queue_get(struct sk_buff *skb, struct genl_info *info)
{
	const struct nlattr *handle = info->attrs[SEG6EXT_A_QUEUE_HANDLE];
	struct pfc_net *pfc = pfc_net(seg6ext_net(genl_info_net(info)));
	u32 priority = nla_get_u32(info->attrs[SEG6EXT_A_QUEUE_PRIORITY]);
	int ifindex = nla_get_u32(info->attrs[SEG6EXT_A_QUEUE_IFINDEX]);
	u32 id = seg6ext_get_u32(info->attrs[SEG6EXT_A_QUEUE_TENANT], 0);
	struct pfc_qdisc *q, *found = NULL;
	const struct pfc_tenant *tenant;
	struct pfc_queue_view view;

	pfc_for_each_qdisc_on(pfc, q, ifindex) {
		if (handle && q->sch->handle != nla_get_u32(handle))
			continue;
		if (found)
			return seg6ext_refuse(info->extack, handle, EINVAL,
					      "The device has several qdiscs; give the handle of one");
		found = q;
	}

	tenant = found ? xa_load(&found->tenants, id) : NULL;
	if (!tenant || !pfc_queue_view(&view, found, tenant, priority))
		return seg6ext_refuse(info->extack, NULL, ENOENT, "No such queue has been used");
	return pfc_queue_fill(skb, &view, found, tenant, priority) ? -EMSGSIZE : 0;
}

int seg6ext_nl_queue_get_doit(struct sk_buff *request, struct genl_info *info)
{
	struct sk_buff *skb;
	int err;

	if (!info->attrs[SEG6EXT_A_QUEUE_IFINDEX] || !info->attrs[SEG6EXT_A_QUEUE_PRIORITY])
		return seg6ext_refuse(info->extack, NULL, EINVAL,
				      "A queue is named by its device and priority");

	skb = seg6ext_reply_new(info);
	if (!skb)
		return -ENOMEM;

	rcu_read_lock();
	err = pfc_queue_get(skb, info);
	rcu_read_unlock();
	return seg6ext_reply_send(info, skb, err);
}

static struct sk_buff *pfc_event_new(struct net *net, enum seg6ext_event event, int ifindex,
				     u32 tenant)
{
	struct sk_buff *skb = seg6ext_event_new(net, SEG6EXT_CMD_PFC_NTF);

	/* A new message has room for these. */
	if (skb) {
		nla_put_u32(skb, SEG6EXT_A_PFC_EVENT, event);
		nla_put_u32(skb, SEG6EXT_A_PFC_IFINDEX, ifindex);
		if (tenant != PFC_ALL_TENANTS)
			nla_put_u32(skb, SEG6EXT_A_PFC_TENANT, tenant);
	}
	return skb;
}

void pfc_report_peer(const struct pfc_peer *peer, enum seg6ext_event event)
{
	struct net *net = peer->obj.table->sn->net;
	struct sk_buff *skb = pfc_event_new(net, event, peer->key.ifindex, peer->key.tenant);

	if (skb)
		seg6ext_event_send(net, skb, nla_put_in6_addr(skb, SEG6EXT_A_PFC_SID,
							      &peer->key.sid));
}

/* Without @priorities, the storm is over. */
void pfc_report_storm(const struct pfc_qdisc *q, u32 tenant, u8 priorities)
{
	struct net *net = q->pfc->sn->net;
	struct sk_buff *skb;

	skb = pfc_event_new(net, priorities ? SEG6EXT_EVENT_STORM : SEG6EXT_EVENT_STORM_OVER,
			    pfc_qdisc_ifindex(q), tenant);
	if (skb)
		seg6ext_event_send(net, skb, priorities &&
				   nla_put_u32(skb, SEG6EXT_A_PFC_PRIORITIES, priorities));
}

void pfc_report_headroom(const struct pfc_qdisc *q, const struct pfc_tenant *tenant, u32 headroom)
{
	struct net *net = q->pfc->sn->net;
	struct sk_buff *skb;

	skb = pfc_event_new(net, SEG6EXT_EVENT_HEADROOM, pfc_qdisc_ifindex(q), tenant->id);
	if (skb)
		seg6ext_event_send(net, skb,
				   nla_put_u32(skb, SEG6EXT_A_PFC_NEEDED, tenant->needed) ||
				   nla_put_u32(skb, SEG6EXT_A_PFC_HEADROOM, headroom));
}

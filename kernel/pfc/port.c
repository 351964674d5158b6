// SPDX-License-Identifier: GPL-2.0
/* Ports: IEEE 802.1Qbb frames to and from a neighbour on the link. */
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include "core/object_cmd.h"
#include "link.h"
#include "qdisc.h"

#define to_port(ptr)	container_of(ptr, struct pfc_port, obj)

/* A frame's way up from @link. @result is the best outcome so far. */
struct pfc_arrival {
	struct pfc_net *pfc;
	struct net_device *link;
	struct pfc_pause pause;
	enum seg6ext_stat result;
};

/* Returns whether the link is at or below @dev. With @obey, pauses every device between. */
static bool pfc_stack_receive(struct pfc_arrival *arrival, struct net_device *dev, bool obey)
{
	bool reached = dev == arrival->link;
	struct net_device *lower;
	struct list_head *iter;

	pfc_for_each_lower(dev, lower, iter)
		reached |= pfc_stack_receive(arrival, lower, obey);

	if (reached && obey &&
	    !pfc_pause_device(arrival->pfc, &arrival->pause, dev->ifindex, PFC_ALL_TENANTS))
		arrival->result = SEG6EXT_OK;
	return reached;
}

static int pfc_port_receive(struct sk_buff *skb, struct net_device *dev, struct packet_type *type,
			    struct net_device *orig_dev)
{
	struct seg6ext_net *sn = seg6ext_net(dev_net(dev));
	struct pfc_arrival arrival = {
		.pfc	= pfc_net(sn),
		.link	= net_eq(dev_net(orig_dev), sn->net) ? orig_dev : dev,
		.result	= SEG6EXT_DROP_PFC_NO_QDISC,
	};
	bool sound = pfc_pause_parse(&arrival.pause, skb, skb_mac_offset(skb));
	bool has_port = false, wanted = false;
	const struct pfc_port *port;
	unsigned long ifindex;

	seg6ext_table_for_each(&arrival.pfc->ports, ifindex, port) {
		dev = dev_get_by_index_rcu(sn->net, ifindex);
		/* A macvlan gets a second copy of what its link has got. */
		if (dev && pfc_is_link(arrival.link) &&
		    pfc_stack_receive(&arrival, dev, port->rx && sound)) {
			has_port = true;
			wanted |= port->rx;
		}
	}
	if (!has_port) {
		kfree_skb_reason(skb, SKB_DROP_REASON_UNHANDLED_PROTO);
		return NET_RX_DROP;
	}

	if (!wanted)
		arrival.result = SEG6EXT_DROP_PFC_RX_OFF;
	else if (!sound)
		arrival.result = SEG6EXT_DROP_PFC_BAD_FRAME;
	if (arrival.result) {
		seg6ext_count_drop(sn, skb, arrival.result);
		seg6ext_free_dropped(skb, arrival.result);
		return NET_RX_DROP;
	}

	seg6ext_count(sn, SEG6EXT_PFC_PAUSES_IN);
	consume_skb(skb);
	return NET_RX_SUCCESS;
}

struct packet_type pfc_packet_type __read_mostly = {
	.type	= cpu_to_be16(ETH_P_PAUSE),
	.func	= pfc_port_receive,
};

/* Sends the frame on each link at or below @dev, so that it gets no VLAN tag. */
static void pfc_stack_send(const struct seg6ext_net *sn, struct net_device *dev,
			   const struct pfc_pause *pause)
{
	struct net_device *lower;
	struct list_head *iter;
	struct sk_buff *skb;

	if (!dev || !netif_running(dev) || dev->type != ARPHRD_ETHER) {
		seg6ext_count_drop(sn, NULL, SEG6EXT_DROP_NO_DEVICE);
		return;
	}

	if (!pfc_is_link(dev)) {
		pfc_for_each_lower(dev, lower, iter)
			pfc_stack_send(sn, lower, pause);
		return;
	}

	skb = netdev_alloc_skb(dev, ETH_ZLEN + dev->needed_tailroom);
	if (!skb) {
		seg6ext_count_drop(sn, NULL, SEG6EXT_DROP_NO_MEMORY);
		return;
	}

	pfc_frame_build(__skb_put(skb, ETH_ZLEN), dev->dev_addr, pause);
	skb_set_network_header(skb, ETH_HLEN);
	skb->protocol = htons(ETH_P_PAUSE);
	skb->priority = TC_PRIO_CONTROL;
	dev_queue_xmit(skb);
}

/* Under RCU. */
void pfc_port_send(const struct pfc_port *port, const struct pfc_pause *pause)
{
	const struct seg6ext_net *sn = port->obj.table->sn;

	pfc_stack_send(sn, dev_get_by_index_rcu(sn->net, port->key), pause);
}

static int pfc_port_parse_key(struct seg6ext_object *obj, const struct genl_info *info)
{
	int err = seg6ext_object_get_device(obj, info->attrs[SEG6EXT_A_PORT_IFINDEX], info->extack);

	to_port(obj)->key = obj->ifindex;
	return err;
}

/* Under RCU: warns if a bridge is in the way, and returns whether any device has our qdisc. */
static bool pfc_stack_check(struct pfc_net *pfc, struct net_device *dev,
			    struct netlink_ext_ack *extack)
{
	bool has_qdisc = pfc_qdisc_first(pfc, dev->ifindex);
	struct net_device *lower;
	struct list_head *iter;

	if (netif_is_any_bridge_port(dev))
		seg6ext_warn(extack, "A bridge discards the pauses that arrive on its ports");
	pfc_for_each_lower(dev, lower, iter)
		has_qdisc |= pfc_stack_check(pfc, lower, extack);
	return has_qdisc;
}

static int pfc_port_attach(struct pfc_port *port, struct net_device *dev,
			   struct netlink_ext_ack *extack)
{
	int err;

	if (!dev || dev->type != ARPHRD_ETHER)
		return seg6ext_refuse(extack, NULL, EOPNOTSUPP,
				      "A port must be an Ethernet device");

	netdev_lock_ops(dev);
	port->auto_speed = !port->speed;
	if (port->auto_speed)
		port->speed = pfc_link_speed(dev);
	netdev_unlock_ops(dev);
	if (!port->rx)
		return 0;

	rcu_read_lock();
	if (!pfc_stack_check(pfc_net(port->obj.table->sn), dev, extack))
		seg6ext_warn(extack, "The device has no seg6pfc qdisc yet, so arriving pauses have no effect");
	rcu_read_unlock();

	err = dev_mc_add(dev, pfc_multicast_addr);
	port->listening = !err;
	return err;
}

static int pfc_port_parse_tenants(struct pfc_port *port, const struct genl_info *info)
{
	struct nlattr **tb = info->attrs;
	const struct nlattr *attr;
	int rem;

	if (!!tb[SEG6EXT_A_PORT_TENANT] + !!tb[SEG6EXT_A_PORT_TENANTS] +
	    !!tb[SEG6EXT_A_PORT_ALL_TENANTS] > 1)
		return seg6ext_refuse(info->extack, NULL, EINVAL,
				      "A port has only one of tenant, tenants and all-tenants");

	/* Each pause looks at all the queues that the port feeds, in one softirq. */
	if (tb[SEG6EXT_A_PORT_ALL_TENANTS] && port->obj.table->sn->unprivileged)
		return seg6ext_refuse(info->extack, NULL, EPERM,
				      "An unprivileged namespace must list the tenants");
	if (tb[SEG6EXT_A_PORT_ALL_TENANTS])
		return 0;

	seg6ext_genl_for_each(attr, SEG6EXT_A_PORT_TENANTS, info, rem) {
		if (port->nr_tenants == SEG6EXT_MAX_PORT_TENANTS)
			return seg6ext_refuse(info->extack, attr, E2BIG, "A port lists at most "
					      __stringify(SEG6EXT_MAX_PORT_TENANTS) " tenants");
		port->tenants[port->nr_tenants++] = nla_get_u32(attr);
	}
	if (!port->nr_tenants)
		port->tenants[port->nr_tenants++] = seg6ext_get_u32(tb[SEG6EXT_A_PORT_TENANT], 0);
	return 0;
}

static int pfc_port_parse(struct seg6ext_object *obj, const struct genl_info *info)
{
	struct pfc_port *port = to_port(obj);
	struct nlattr **tb = info->attrs;
	int err;

	port->rx = seg6ext_get_u32(tb[SEG6EXT_A_PORT_RX], 1);
	port->tx = seg6ext_get_u32(tb[SEG6EXT_A_PORT_TX], 1);
	err = pfc_port_parse_tenants(port, info);
	if (err)
		return err;
	err = pfc_get_speed(&port->speed, tb[SEG6EXT_A_PORT_SPEED], info->extack);
	if (err)
		return err;

	rtnl_lock();
	err = pfc_port_attach(port, __dev_get_by_index(obj->table->sn->net, port->key),
			      info->extack);
	rtnl_unlock();
	return err;
}

static void pfc_port_changed(struct seg6ext_object *new, struct seg6ext_object *old)
{
	if (!new)
		return;

	pfc_signal(pfc_net(new->table->sn));
	/* The link may have changed since the port was parsed. */
	pfc_speeds_changed(pfc_net(new->table->sn));
}

/* Namespace exit waits for this, so the namespace is still there. */
static void pfc_port_destroy(struct seg6ext_object *obj)
{
	struct net_device *dev;

	if (!to_port(obj)->listening)
		return;

	dev = dev_get_by_index(obj->table->sn->net, obj->ifindex);
	if (dev)
		dev_mc_del(dev, pfc_multicast_addr);
	dev_put(dev);
}

static int pfc_port_fill_tenants(struct sk_buff *skb, const struct pfc_port *port)
{
	int type = port->nr_tenants == 1 ? SEG6EXT_A_PORT_TENANT : SEG6EXT_A_PORT_TENANTS;
	unsigned int i;

	for (i = 0; i < port->nr_tenants; i++)
		if (nla_put_u32(skb, type, port->tenants[i]))
			return -EMSGSIZE;
	return port->nr_tenants ? 0 : nla_put_flag(skb, SEG6EXT_A_PORT_ALL_TENANTS);
}

static int pfc_port_fill(struct sk_buff *skb, struct seg6ext_object *obj)
{
	const struct pfc_port *port = to_port(obj);

	return nla_put_u32(skb, SEG6EXT_A_PORT_IFINDEX, port->key) ||
	       pfc_port_fill_tenants(skb, port) ||
	       nla_put_u32(skb, SEG6EXT_A_PORT_RX, port->rx) ||
	       nla_put_u32(skb, SEG6EXT_A_PORT_TX, port->tx) ||
	       nla_put_u64_64bit(skb, SEG6EXT_A_PORT_SPEED, READ_ONCE(port->speed),
				 SEG6EXT_A_PORT_PAD) ||
	       (port->auto_speed && nla_put_flag(skb, SEG6EXT_A_PORT_AUTO_SPEED)) ||
	       nla_put_u32(skb, SEG6EXT_A_PORT_PAUSED, READ_ONCE(port->feeder.paused)) ||
	       nla_put_u64_64bit(skb, SEG6EXT_A_PORT_PAUSES, READ_ONCE(port->feeder.pauses),
				 SEG6EXT_A_PORT_PAD) ||
	       nla_put_u64_64bit(skb, SEG6EXT_A_PORT_RESUMES, READ_ONCE(port->feeder.resumes),
				 SEG6EXT_A_PORT_PAD);
}

const struct seg6ext_object_ops pfc_port_ops = {
	SEG6EXT_OBJECT(struct pfc_port, "port", SEG6EXT_MAX_PORTS),
	.numbered	= true,
	.change_ntf	= SEG6EXT_CMD_PORT_CHANGE_NTF,
	.del_ntf	= SEG6EXT_CMD_PORT_DEL_NTF,
	.parse_key	= pfc_port_parse_key,
	.parse		= pfc_port_parse,
	.changed	= pfc_port_changed,
	.destroy	= pfc_port_destroy,
	.fill		= pfc_port_fill,
};

SEG6EXT_DEFINE_OBJECT_COMMANDS(port, pfc_port_ops)

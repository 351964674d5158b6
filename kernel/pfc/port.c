// SPDX-License-Identifier: GPL-2.0
/* Ports: IEEE 802.1Qbb frames to and from a neighbour on the link. */
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include "main.h"
#include "qdisc.h"

#define to_port(ptr)	container_of(ptr, struct pfc_port, obj)

static int pfc_port_receive(struct sk_buff *skb, struct net_device *dev, struct packet_type *type,
			    struct net_device *orig_dev)
{
	struct seg6ext_net *sn = seg6ext_net(dev_net(dev));
	enum seg6ext_stat reason = SEG6EXT_DROP_PFC_RX_OFF;
	const struct pfc_port *port;

	/* Pauses belong to a link, so a member of a bond may be the port. */
	port = seg6ext_table_by_number(&sn->pfc->ports, orig_dev->ifindex);
	if (!port)
		port = seg6ext_table_by_number(&sn->pfc->ports, dev->ifindex);
	if (!port) {
		kfree_skb(skb);
		return NET_RX_DROP;
	}

	if (port->rx)
		reason = pfc_pause_input(sn->pfc, skb, skb_mac_offset(skb), port->key,
					 PFC_ALL_TENANTS);
	if (reason) {
		seg6ext_count_drop(sn, skb, reason);
		kfree_skb(skb);
		return NET_RX_DROP;
	}
	consume_skb(skb);
	return NET_RX_SUCCESS;
}

struct packet_type pfc_packet_type __read_mostly = {
	.type	= cpu_to_be16(ETH_P_PAUSE),
	.func	= pfc_port_receive,
};

/* Under RCU. */
void pfc_port_send(const struct pfc_port *port, const struct pfc_pause *pause)
{
	struct seg6ext_net *sn = port->obj.table->sn;
	struct net_device *dev = dev_get_by_index_rcu(sn->net, port->key);
	struct sk_buff *skb;

	if (!dev || !netif_running(dev)) {
		seg6ext_count_drop(sn, NULL, SEG6EXT_DROP_NO_DEVICE);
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

const struct nla_policy pfc_port_key_policy[SEG6EXT_A_PORT_IFINDEX + 1] = {
	[SEG6EXT_A_PORT_IFINDEX]	= { .type = NLA_U32 },
};

const struct nla_policy pfc_port_policy[SEG6EXT_A_PORT_SPEED + 1] = {
	[SEG6EXT_A_PORT_IFINDEX]	= { .type = NLA_U32 },
	[SEG6EXT_A_PORT_TENANT]		= { .type = NLA_U32 },
	[SEG6EXT_A_PORT_RX]		= NLA_POLICY_MAX(NLA_U32, 1),
	[SEG6EXT_A_PORT_TX]		= NLA_POLICY_MAX(NLA_U32, 1),
	[SEG6EXT_A_PORT_SPEED]		= { .type = NLA_U64 },
};

static int pfc_port_parse_key(struct seg6ext_object *obj, const struct genl_info *info)
{
	int err = seg6ext_object_get_device(obj, info->attrs[SEG6EXT_A_PORT_IFINDEX], info->extack);

	to_port(obj)->key = obj->ifindex;
	return err;
}

static int pfc_port_attach(struct pfc_port *port, struct net_device *dev,
			   struct netlink_ext_ack *extack)
{
	int err;

	if (!dev || dev->type != ARPHRD_ETHER)
		return seg6ext_refuse(extack, NULL, EOPNOTSUPP,
				      "A port must be an Ethernet device");

	netdev_lock_ops(dev);
	port->speed = port->speed ?: pfc_link_speed(dev);
	netdev_unlock_ops(dev);
	if (!port->rx)
		return 0;

	err = dev_mc_add(dev, pfc_multicast_addr);
	port->listening = !err;
	return err;
}

static int pfc_port_parse(struct seg6ext_object *obj, const struct genl_info *info)
{
	struct pfc_port *port = to_port(obj);
	struct nlattr **tb = info->attrs;
	int err;

	port->rx = seg6ext_get_u32(tb[SEG6EXT_A_PORT_RX], 1);
	port->tx = seg6ext_get_u32(tb[SEG6EXT_A_PORT_TX], 1);
	err = pfc_get_tenant(&port->tenant, tb[SEG6EXT_A_PORT_TENANT], info->extack);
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
	if (new)
		pfc_signal(new->table->sn->pfc);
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

static int pfc_port_fill(struct sk_buff *skb, struct seg6ext_object *obj)
{
	const struct pfc_port *port = to_port(obj);

	return nla_put_u32(skb, SEG6EXT_A_PORT_IFINDEX, port->key) ||
	       nla_put_u32(skb, SEG6EXT_A_PORT_TENANT, port->tenant) ||
	       nla_put_u32(skb, SEG6EXT_A_PORT_RX, port->rx) ||
	       nla_put_u32(skb, SEG6EXT_A_PORT_TX, port->tx) ||
	       nla_put_u64_64bit(skb, SEG6EXT_A_PORT_SPEED, port->speed, SEG6EXT_A_PORT_PAD) ||
	       pfc_feeder_fill(skb, &port->feeder, SEG6EXT_A_PORT_PAUSED, SEG6EXT_A_PORT_PAD);
}

const struct seg6ext_object_ops pfc_port_ops = {
	SEG6EXT_OBJECT(struct pfc_port, "port", SEG6EXT_MAX_PORTS),
	.numbered	= true,
	.add_cmd	= SEG6EXT_CMD_PORT_ADD,
	.parse_key	= pfc_port_parse_key,
	.parse		= pfc_port_parse,
	.changed	= pfc_port_changed,
	.destroy	= pfc_port_destroy,
	.fill		= pfc_port_fill,
};

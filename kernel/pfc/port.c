// SPDX-License-Identifier: GPL-2.0
/* Ports: IEEE 802.1Qbb frames to and from a neighbour on the link. */
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include "core/object_cmd.h"
#include "qdisc.h"

#define to_port(ptr)	container_of(ptr, struct pfc_port, obj)

static int pfc_port_receive(struct sk_buff *skb, struct net_device *dev, struct packet_type *type,
			    struct net_device *orig_dev)
{
	struct seg6ext_net *sn = seg6ext_net(dev_net(dev));
	enum seg6ext_stat reason = SEG6EXT_DROP_PFC_RX_OFF;
	const struct pfc_port *port;

	/* Pauses belong to a link, so a member of a bond may be the port. */
	port = seg6ext_table_by_number(&pfc_net(sn)->ports, orig_dev->ifindex);
	if (!port)
		port = seg6ext_table_by_number(&pfc_net(sn)->ports, dev->ifindex);
	if (!port) {
		kfree_skb_reason(skb, SKB_DROP_REASON_UNHANDLED_PROTO);
		return NET_RX_DROP;
	}

	if (port->rx)
		reason = pfc_pause_input(pfc_net(sn), skb, skb_mac_offset(skb), port->key,
					 PFC_ALL_TENANTS);
	if (reason) {
		seg6ext_count_drop(sn, skb, reason);
		seg6ext_free_dropped(skb, reason);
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
	port->auto_speed = !port->speed;
	if (port->auto_speed)
		port->speed = pfc_link_speed(dev);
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
	port->tenant = seg6ext_get_u32(tb[SEG6EXT_A_PORT_TENANT], 0);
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
		pfc_signal(pfc_net(new->table->sn));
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

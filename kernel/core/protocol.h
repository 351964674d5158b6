/* SPDX-License-Identifier: GPL-2.0 */
/* All that the core knows of a protocol. Each describes itself, and main.c lists them. */
#ifndef _SEG6EXT_PROTOCOL_H
#define _SEG6EXT_PROTOCOL_H

#include <linux/skbuff.h>

#define SEG6EXT_MAX_PROTOCOLS	8
#define SEG6EXT_STAT_NAME_SIZE	32

struct seg6ext_behavior_ops;
struct seg6ext_net;
struct seg6ext_object_ops;

/**
 * struct seg6ext_route_attr - an attribute of RTA_ENCAP that takes more than its policy says
 * @type: the attribute
 * @repeats: a request may have several
 * @dump_only: it is ignored in requests, since `ip route flush` sends a dump back as it came
 * @is_device: it is the index of the one device that the route follows; see seg6ext_route
 * @out_of_range: the message for a number that its policy refuses
 */
struct seg6ext_route_attr {
	u16 type;
	bool repeats;
	bool dump_only;
	bool is_device;
	const char *out_of_range;
};

/* A kind of keyed object with its commands, and where the protocol's state has its table. */
struct seg6ext_table_desc {
	const struct seg6ext_object_ops *ops;
	size_t offset;
};

struct seg6ext_stat_desc {
	char name[SEG6EXT_STAT_NAME_SIZE];
	enum skb_drop_reason drop_reason;
};

#define __SEG6EXT_EVENT_DESC(name)		{ #name, SKB_DROP_REASON_NOT_SPECIFIED },
#define __SEG6EXT_DROP_DESC(name, reason)	{ "DROP_" #name, SKB_DROP_REASON_##reason },
/* The rows of seg6ext_protocol.stats, from a list as stat_id.h describes it. */
#define SEG6EXT_STAT_DESCS(list)		list(__SEG6EXT_EVENT_DESC, __SEG6EXT_DROP_DESC)

/**
 * struct seg6ext_protocol - one protocol; every member is optional
 * @behaviors: what its routes can do; ends with NULL
 * @attrs: the attributes of those routes that need a description; ends with an empty row
 * @tables: its kinds of keyed object; ends with an empty row
 * @stats: its counters; the core turns their names to lower case
 * @nr_stats: the number of @stats
 * @net_size: the size of its state in each namespace, which the core allocates
 * @init: check its parameters, and allocate what all namespaces share
 * @exit: undo @init
 * @attach: register with other parts of the kernel, once all namespaces are ready
 * @detach: undo @attach
 * @net_init: prepare its state, which is zeroed but for @tables
 * @net_stop: drop the state outside tables, and accept no more; a grace period follows
 * @net_free: undo @net_init; the namespace may be gone
 *
 * The operations of the netlink family are generated from its specification. A protocol
 * defines the handlers of its own, and SEG6EXT_DEFINE_OBJECT_COMMANDS() does so for a table.
 */
struct seg6ext_protocol {
	const struct seg6ext_behavior_ops * const *behaviors;
	const struct seg6ext_route_attr *attrs;
	const struct seg6ext_table_desc *tables;
	struct seg6ext_stat_desc *stats;
	unsigned int nr_stats;
	size_t net_size;

	int (*init)(void);
	void (*exit)(void);
	int (*attach)(void);
	void (*detach)(void);
	int (*net_init)(struct seg6ext_net *sn);
	void (*net_stop)(struct seg6ext_net *sn);
	void (*net_free)(struct seg6ext_net *sn);
};

/* By their numbers, which leave no gap; ends with NULL. */
extern const struct seg6ext_protocol *const seg6ext_protocols[SEG6EXT_MAX_PROTOCOLS + 1];

#define seg6ext_for_each_protocol(protocol, id) \
	for ((id) = 0; ((protocol) = seg6ext_protocols[id]); (id)++)

#endif /* _SEG6EXT_PROTOCOL_H */

/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_RGB_STATE_H
#define _SEG6EXT_RGB_STATE_H

#include "forward.h"
#include "object.h"
#include "option.h"
#include "table.h"

#define RGB_MAX_BFR_ID		65535
#define RGB_MAX_SUBDOMAIN	255

/**
 * struct rgb_bift - a bit index forwarding table
 * @obj: in rgb_net.bifts
 * @key: the BIFT-id
 * @words: the size of its bit strings
 * @subdomain: its sub-domain
 * @si: its set
 * @bfr_id: this node's, or 0
 * @own_bit: the bit for @bfr_id, or -1 if that is not of this set
 * @table: its neighbours; replaced whole, so each packet sees one version
 */
struct rgb_bift {
	struct seg6ext_object obj;
	u32 key;
	unsigned int words;
	u32 subdomain;
	u32 si;
	u32 bfr_id;
	int own_bit;
	struct rgb_table __rcu *table;
};

/**
 * struct rgb_neighbor - a neighbour in one BIFT
 * @obj: in rgb_net.neighbors
 * @key: the BIFT-id and its SID
 * @base: BFR-ids below the window that @mask covers; a multiple of RGB_MAX_BSL
 * @mask: its BFR-ids
 * @cache: the route to it, for lookups that follow the rules
 */
struct rgb_neighbor {
	struct seg6ext_object obj;
	struct {
		u32 bift;
		struct in6_addr sid;
	} key;
	unsigned int base;
	struct rgb_bits mask;
	struct seg6ext_dst_cache cache;
};

/* Every route is a user of @hook. */
struct rgb_net {
	struct seg6ext_table bifts;
	struct seg6ext_table neighbors;
	struct seg6ext_hook hook;
};

extern u8 rgb_option_type;
extern const struct seg6ext_object_ops rgb_bift_ops, rgb_neighbor_ops;

int rgb_get_subdomain(u32 *subdomain, const struct nlattr *attr, struct netlink_ext_ack *extack);
int rgb_ranges_check(const struct nlattr *attr, unsigned int *lowest, unsigned int *highest,
		     struct netlink_ext_ack *extack);
void rgb_ranges_to_bits(const struct nlattr *attr, unsigned int base, u64 *words);

void rgb_guard_init(struct seg6ext_net *sn);

#endif /* _SEG6EXT_RGB_STATE_H */

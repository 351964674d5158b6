/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_RGB_STATE_H
#define _SEG6EXT_RGB_STATE_H

#include "core/object.h"
#include "datapath/forward.h"
#include "datapath/probe.h"
#include "option.h"
#include "table.h"

#define RGB_MAX_BFR_ID	65535

/**
 * struct rgb_bift - a bit index forwarding table
 * @obj: in rgb_net.bifts
 * @key: the BIFT-id
 * @words: the size of its bit strings
 * @subdomain: its sub-domain
 * @si: its set
 * @bfr_id: this node's, or 0
 * @own_bit: the bit for @bfr_id, or -1 if that is not of this set
 * @managed: a program keeps it current, so it is not saved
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
	bool managed;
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

/**
 * struct rgb_audience - a set of egresses
 * @nr: the bits that are set in @ids
 * @words: the size of @ids, a multiple of RGB_MAX_WORDS
 * @ids: bit 0 is BFR-id 1
 */
struct rgb_audience {
	unsigned int nr;
	unsigned int words;
	u64 ids[];
};

/* An unspecified source stands for any. */
struct rgb_channel_key {
	struct in6_addr group;
	struct in6_addr source;
	u32 subdomain;
};

/* Every route is a user of @hook. */
struct rgb_net {
	struct seg6ext_table bifts;
	struct seg6ext_table neighbors;
	struct seg6ext_table channels;
	struct seg6ext_hook hook;
};

static inline struct rgb_net *rgb_net(const struct seg6ext_net *sn)
{
	return sn->state[RGB_PROTOCOL];
}

static inline struct rgb_net *rgb_net_of(const struct seg6ext_object *obj)
{
	return rgb_net(obj->table->sn);
}

static inline struct rgb_table *rgb_bift_table(struct rgb_bift *bift)
{
	return rcu_dereference_protected(bift->table,
					 lockdep_is_held(&bift->obj.table->sn->config_lock));
}

/* The BFR-ids below its set. */
static inline unsigned int rgb_bift_base(const struct rgb_bift *bift)
{
	return bift->si * bift->words * RGB_WORD_BITS;
}

/* A set never straddles a window, since its size divides RGB_MAX_BSL. */
static inline const u64 *rgb_neighbor_words(const struct rgb_neighbor *neighbor,
					    const struct rgb_bift *bift)
{
	return neighbor->mask.word + rgb_bift_base(bift) % RGB_MAX_BSL / RGB_WORD_BITS;
}

extern u8 rgb_option_type;
extern const struct seg6ext_behavior_ops rgb_endpoint_ops, rgb_ingress_ops;
extern const struct seg6ext_object_ops rgb_bift_ops, rgb_neighbor_ops, rgb_channel_ops;

/* bift.c */
struct rgb_table *rgb_bift_compile(const struct rgb_bift *bift, gfp_t gfp);
int rgb_get_words(unsigned int *words, const struct nlattr *attr, struct netlink_ext_ack *extack);
int rgb_get_bift_id(u32 *id, const struct nlattr *attr, struct netlink_ext_ack *extack);

/* ranges.c */
int rgb_ranges_check(const struct nlattr *attr, unsigned int *lowest, unsigned int *highest,
		     struct netlink_ext_ack *extack);
void rgb_ranges_to_bits(const struct nlattr *attr, unsigned int base, u64 *words);
int rgb_ranges_fill(struct sk_buff *skb, int type, const u64 *words, unsigned int nr,
		    unsigned int base);
size_t rgb_audience_size(unsigned int highest);
void rgb_audience_init(struct rgb_audience *audience, const struct nlattr *attr,
		       unsigned int highest);

/* channel.c */
const struct rgb_audience *rgb_channel_audience(const struct seg6ext_net *sn,
						const struct rgb_channel_key *key);

/* endpoint.c */
void rgb_answer_probe(const struct seg6ext_ctx *ctx, struct seg6ext_probing *probing, u8 flags,
		      const u64 *words, unsigned int nr, unsigned int base);
u8 rgb_probe_leaf_flag(const struct seg6ext_ctx *ctx, const struct seg6ext_probing *probing);

/* guard.c */
void rgb_guard_init(struct seg6ext_net *sn);

#endif /* _SEG6EXT_RGB_STATE_H */

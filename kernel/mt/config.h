/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_CONFIG_H
#define _SEG6EXT_MT_CONFIG_H

#include <linux/netlink.h>

#include "datapath/srh.h"
#include "state.h"

/* The head's SRH without its TLVs: the branch and the proxy. */
#define MT_SRH_FIXED_LEN	(sizeof(struct ipv6_sr_hdr) + 2 * sizeof(struct in6_addr))
#define MT_SRH_TLV_ROOM		(SEG6EXT_SRH_MAX_LEN - MT_SRH_FIXED_LEN)

struct mt_encoded {
	const u8 *data;
	unsigned int len;
};

#define MT_PSN_KNOWN	BIT(31)

/**
 * struct mt_config - a group as the user gave it to the head
 * @obj: in mt_net.configs, or in mt_net.drafts until it has @size receivers
 * @key: the group
 * @source: the only sender
 * @source_qpn: where its responses go
 * @tlvs: whether the receivers travel in each request or in announcements
 * @token: the secret of the program that manages it, or 0
 * @next_psn: with a token, the PSN after the highest so far, and MT_PSN_KNOWN; or 0
 * @size: of a draft, the number of receivers that it is to have
 * @membership: the counter of its first epoch
 * @used: a head group has begun that epoch
 * @encoded: one allocation with the data of @plain and @with_memory
 * @plain: the inline TLVs; no data unless both fit an SRH
 * @with_memory: the same for packets with a RETH or IETH
 * @nr_edges: the distinct edges of @entries
 * @nr: the number of @entries
 * @entries: the receivers, by edge once it is installed
 */
struct mt_config {
	struct seg6ext_object obj;
	struct mt_key key;
	struct in6_addr source;
	u32 source_qpn;
	enum seg6ext_tlvs tlvs;
	u64 token;
	u32 next_psn;
	unsigned int size;
	u64 membership;
	atomic_t used;
	u8 *encoded;
	struct mt_encoded plain;
	struct mt_encoded with_memory;
	unsigned int nr_edges;
	unsigned int nr;
	struct mt_receiver_entry entries[];
};

extern const struct seg6ext_object_ops mt_config_ops;
extern const struct seg6ext_object_ops mt_draft_ops;

/* Under RCU or the configuration lock. */
static inline struct mt_config *mt_config_find(struct mt_net *mt, const struct mt_key *key)
{
	return seg6ext_table_find(&mt->configs, key);
}

static inline struct mt_config *mt_draft_find(struct mt_net *mt, const struct mt_key *key)
{
	return seg6ext_table_find(&mt->drafts, key);
}

/* Is entry @i the first of its edge? */
static inline bool mt_config_starts_edge(const struct mt_config *config, unsigned int i)
{
	return !i || !ipv6_addr_equal(&config->entries[i].edge, &config->entries[i - 1].edge);
}

struct mt_config *mt_config_alloc(struct seg6ext_table *table, const struct mt_config *like,
				  unsigned int capacity);
void mt_config_sort_by_address(struct mt_config *config);
struct mt_receiver_entry *mt_config_search(struct mt_config *config, const struct in6_addr *addr);
unsigned int mt_config_find_edge(const struct mt_config *config, const struct in6_addr *edge,
				 const struct mt_receiver_entry **first);
const struct in6_addr *mt_config_find_taken(struct mt_config *config);
int mt_config_install(struct mt_config *config, struct netlink_ext_ack *extack);
int mt_config_fill(struct sk_buff *skb, const struct mt_config *config);
int mt_config_fill_options(struct sk_buff *skb, const struct mt_config *config);

#endif /* _SEG6EXT_MT_CONFIG_H */

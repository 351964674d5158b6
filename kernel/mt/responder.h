/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The responders of a group, by ascending address. A head's optional ones, which it
 * hears only when responses bypass their parents, follow in an order of their own.
 *
 * They are kept in small blocks. One array would waste up to half of what
 * kmalloc() rounds it to, and a large group could not get it atomically. The
 * first blocks are part of the group, which saves a request a miss in the TLB.
 */
#ifndef _SEG6EXT_MT_RESPONDER_H
#define _SEG6EXT_MT_RESPONDER_H

#include "datapath/forward.h"
#include "aggregator.h"
#include "cnp.h"
#include "tlv.h"

/**
 * struct mt_responder - what a request needs of a responder
 * @receiver: its address; the rest at an edge only
 * @cache: at an edge, and at a head without branches, the route to it
 * @icrc_change: at an edge, what readdressing does to the ICRC of a plain request,
 *	and in the upper half 1 + the length of payload for which that holds
 * @edge_hash: at the head, the sum of the hashes of its receivers if it is an edge; else 0
 */
struct mt_responder {
	struct mt_receiver receiver;
	struct seg6ext_dst_cache cache;
	union {
		atomic64_t icrc_change;
		u64 edge_hash;
	};
};

struct mt_block {
	struct mt_ack_state acks[MT_RUN];
	struct mt_cnp_sender cnps[MT_RUN];
	struct mt_responder responders[MT_RUN];
};

#define MT_OWN_BLOCKS	2

/**
 * struct mt_responders - the blocks of one group
 * @runs: each block's responders, as the aggregator wants them
 * @few: serves as @runs if it is long enough
 * @nr_blocks: the length of @runs
 * @capacity: how many responders there may be
 * @nr: the responders so far
 * @nr_optional: how many of the last ones are optional
 */
struct mt_responders {
	struct mt_ack_state **runs;
	struct mt_ack_state *few[MT_OWN_BLOCKS];
	u16 nr_blocks;
	u16 capacity;
	u16 nr;
	u16 nr_optional;
};

static inline struct mt_block *mt_block_of(const struct mt_responders *responders,
					   unsigned int index)
{
	return container_of(responders->runs[index / MT_RUN], struct mt_block, acks[0]);
}

static inline struct mt_responder *mt_responder_at(const struct mt_responders *responders,
						   unsigned int index)
{
	return &mt_block_of(responders, index)->responders[index % MT_RUN];
}

static inline bool mt_responder_is_optional(const struct mt_responders *responders,
					    unsigned int index)
{
	return index >= responders->nr - responders->nr_optional;
}

/* Under the group's lock. */
static inline struct mt_cnp_sender *mt_responder_cnp(const struct mt_responders *responders,
						     unsigned int index)
{
	return &mt_block_of(responders, index)->cnps[index % MT_RUN];
}

size_t mt_responders_size(unsigned int capacity);
bool mt_responders_alloc(struct mt_responders *responders, unsigned int capacity,
			 struct mt_block *own);
void mt_responders_free(struct mt_responders *responders);
bool mt_responders_add(struct mt_responders *responders, const struct mt_receiver *receiver,
		       bool optional);
int mt_responders_find(const struct mt_responders *responders, const struct in6_addr *addr);

/* Our head lists receivers in the order in which we keep them, so try @guess first. */
static inline int mt_responders_find_near(const struct mt_responders *responders,
					  const struct in6_addr *addr, unsigned int guess)
{
	if (guess < responders->nr &&
	    ipv6_addr_equal(addr, &mt_responder_at(responders, guess)->receiver.addr))
		return guess;
	return mt_responders_find(responders, addr);
}

int mt_responders_module_init(void);
void mt_responders_module_exit(void);

#endif /* _SEG6EXT_MT_RESPONDER_H */

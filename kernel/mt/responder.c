// SPDX-License-Identifier: GPL-2.0
#include <linux/slab.h>

#include "core/addr.h"
#include "responder.h"

/* With its share of the pointers and of the slab, a responder stays within 128 octets. */
static_assert(sizeof(struct mt_block) <= 120 * MT_RUN);

static struct kmem_cache *mt_block_cache __ro_after_init;

/* The memory that mt_responders_alloc() takes, at most. */
size_t mt_responders_size(unsigned int capacity)
{
	unsigned int nr_blocks = DIV_ROUND_UP(capacity, MT_RUN);

	if (nr_blocks <= MT_OWN_BLOCKS)
		return 0;
	return (nr_blocks - MT_OWN_BLOCKS) * sizeof(struct mt_block) +
	       kmalloc_size_roundup(nr_blocks * sizeof(struct mt_ack_state *));
}

/*
 * @own are as many of the first MT_OWN_BLOCKS as @capacity needs, zeroed like
 * @responders. Even after a failure that needs mt_responders_free().
 */
bool mt_responders_alloc(struct mt_responders *responders, unsigned int capacity,
			 struct mt_block *own)
{
	unsigned int nr_blocks = DIV_ROUND_UP(capacity, MT_RUN);
	const gfp_t gfp = GFP_ATOMIC | __GFP_NOWARN;

	responders->capacity = capacity;
	responders->runs = nr_blocks <= MT_OWN_BLOCKS ? responders->few :
			   kmalloc_array(nr_blocks, sizeof(*responders->runs), gfp);
	if (!responders->runs)
		return false;

	while (responders->nr_blocks < nr_blocks) {
		struct mt_block *block = responders->nr_blocks < MT_OWN_BLOCKS ? own++ :
					 kmem_cache_zalloc(mt_block_cache, gfp);

		if (!block)
			return false;
		responders->runs[responders->nr_blocks++] = block->acks;
	}
	return true;
}

void mt_responders_free(struct mt_responders *responders)
{
	unsigned int i;

	for (i = 0; i < responders->nr; i++)
		seg6ext_dst_cache_destroy(&mt_responder_at(responders, i)->cache);
	for (i = MT_OWN_BLOCKS; i < responders->nr_blocks; i++)
		kmem_cache_free(mt_block_cache, mt_block_of(responders, i * MT_RUN));
	if (responders->runs != responders->few)
		kfree(responders->runs);
}

static __always_inline int mt_responders_search(const struct mt_responders *responders,
						const struct in6_addr *addr, unsigned int low,
						unsigned int high)
{
	while (low < high) {
		unsigned int middle = (low + high) / 2;
		int order = seg6ext_addr_cmp(addr,
					     &mt_responder_at(responders, middle)->receiver.addr);

		if (!order)
			return middle;
		if (order < 0)
			high = middle;
		else
			low = middle + 1;
	}
	return -1;
}

/* The index of the responder with this address, or -1. */
int mt_responders_find(const struct mt_responders *responders, const struct in6_addr *addr)
{
	unsigned int first_optional = responders->nr - responders->nr_optional;
	int index = mt_responders_search(responders, addr, 0, first_optional);

	return index >= 0 ? index :
			    mt_responders_search(responders, addr, first_optional, responders->nr);
}

/*
 * Before the group is installed, within its capacity, and the optional ones last. Returns
 * false if the address is there already. Our head lists receivers in order, so few move.
 */
bool mt_responders_add(struct mt_responders *responders, const struct mt_receiver *receiver,
		       bool optional)
{
	unsigned int i, first = optional ? responders->nr - responders->nr_optional : 0;

	if (mt_responders_find(responders, &receiver->addr) >= 0)
		return false;

	responders->nr_optional += optional;
	for (i = responders->nr++; i > first; i--) {
		const struct mt_receiver *before = &mt_responder_at(responders, i - 1)->receiver;

		if (seg6ext_addr_cmp(&before->addr, &receiver->addr) < 0)
			break;
		mt_responder_at(responders, i)->receiver = *before;
	}
	mt_responder_at(responders, i)->receiver = *receiver;
	return true;
}

int mt_responders_module_init(void)
{
	mt_block_cache = kmem_cache_create("seg6ext_responders", sizeof(struct mt_block), 0, 0,
					   NULL);
	return mt_block_cache ? 0 : -ENOMEM;
}

void mt_responders_module_exit(void)
{
	kmem_cache_destroy(mt_block_cache);
}

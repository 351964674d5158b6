// SPDX-License-Identifier: GPL-2.0
#include <linux/slab.h>

#include "core/addr.h"
#include "member.h"

/* With its share of the pointers and of the slab, a responder stays within 128 octets. */
static_assert(sizeof(struct mt_block) <= 120 * MT_RUN);

static struct kmem_cache *mt_block_cache __ro_after_init;

/* The memory that mt_members_alloc() takes, at most. */
size_t mt_members_size(unsigned int capacity)
{
	unsigned int nr_blocks = DIV_ROUND_UP(capacity, MT_RUN);

	if (nr_blocks <= MT_OWN_BLOCKS)
		return 0;
	return (nr_blocks - MT_OWN_BLOCKS) * sizeof(struct mt_block) +
	       kmalloc_size_roundup(nr_blocks * sizeof(struct mt_responder *));
}

/*
 * @own are as many of the first MT_OWN_BLOCKS as @capacity needs, zeroed like
 * @members. Even after a failure that needs mt_members_free().
 */
bool mt_members_alloc(struct mt_members *members, unsigned int capacity, struct mt_block *own)
{
	unsigned int nr_blocks = DIV_ROUND_UP(capacity, MT_RUN);
	const gfp_t gfp = GFP_ATOMIC | __GFP_NOWARN;

	members->capacity = capacity;
	members->runs = nr_blocks <= MT_OWN_BLOCKS ? members->few :
			kmalloc_array(nr_blocks, sizeof(*members->runs), gfp);
	if (!members->runs)
		return false;

	while (members->nr_blocks < nr_blocks) {
		struct mt_block *block = members->nr_blocks < MT_OWN_BLOCKS ? own++ :
					 kmem_cache_zalloc(mt_block_cache, gfp);

		if (!block)
			return false;
		members->runs[members->nr_blocks++] = block->responders;
	}
	return true;
}

void mt_members_free(struct mt_members *members)
{
	unsigned int i;

	for (i = 0; i < members->nr; i++)
		seg6ext_dst_cache_destroy(&mt_member_at(members, i)->cache);
	for (i = MT_OWN_BLOCKS; i < members->nr_blocks; i++)
		kmem_cache_free(mt_block_cache, mt_block_of(members, i * MT_RUN));
	if (members->runs != members->few)
		kfree(members->runs);
}

static __always_inline int mt_members_search(const struct mt_members *members,
					     const struct in6_addr *addr, unsigned int low,
					     unsigned int high)
{
	while (low < high) {
		unsigned int middle = (low + high) / 2;
		int order = seg6ext_addr_cmp(addr, &mt_member_at(members, middle)->receiver.addr);

		if (!order)
			return middle;
		if (order < 0)
			high = middle;
		else
			low = middle + 1;
	}
	return -1;
}

/* The index of the member with this address, or -1. */
int mt_members_find(const struct mt_members *members, const struct in6_addr *addr)
{
	unsigned int first_optional = members->nr - members->nr_optional;
	int index = mt_members_search(members, addr, 0, first_optional);

	return index >= 0 ? index : mt_members_search(members, addr, first_optional, members->nr);
}

/*
 * Before the group is installed, within its capacity, and the optional ones last. Returns
 * false if the address is there already. Our head lists receivers in order, so few move.
 */
bool mt_members_add(struct mt_members *members, const struct mt_receiver *receiver, bool optional)
{
	unsigned int i, first = optional ? members->nr - members->nr_optional : 0;

	if (mt_members_find(members, &receiver->addr) >= 0)
		return false;

	members->nr_optional += optional;
	for (i = members->nr++; i > first; i--) {
		const struct mt_receiver *before = &mt_member_at(members, i - 1)->receiver;

		if (seg6ext_addr_cmp(&before->addr, &receiver->addr) < 0)
			break;
		mt_member_at(members, i)->receiver = *before;
	}
	mt_member_at(members, i)->receiver = *receiver;
	return true;
}

int __init mt_members_module_init(void)
{
	mt_block_cache = kmem_cache_create("seg6ext_members", sizeof(struct mt_block), 0, 0, NULL);
	return mt_block_cache ? 0 : -ENOMEM;
}

void mt_members_module_exit(void)
{
	kmem_cache_destroy(mt_block_cache);
}

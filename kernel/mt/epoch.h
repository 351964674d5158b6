/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Epochs and digests, which make an acknowledgment a proof. The epoch says which
 * requests a response is about, and the digest says whose response it is.
 */
#ifndef _SEG6EXT_MT_EPOCH_H
#define _SEG6EXT_MT_EPOCH_H

#include <linux/atomic.h>
#include <linux/in6.h>
#include <linux/types.h>

/**
 * struct mt_epoch - a stretch of a group's life in which confirmations may be remembered
 * @counter: rises with every renewal and every change of the group; 48 bits
 * @membership: the @counter with which the present receivers began
 * @boot: random for each namespace of a head, and never 0. A head that sends no
 *	epoch TLV is given 0 here, and its Tag in the other two fields.
 */
struct mt_epoch {
	u64 counter;
	u64 membership;
	u32 boot;
};

/* Transit nodes do not merge, and no response is tunnelled. It lasts for the epoch. */
#define MT_STAMP_DIRECT		0x01
/* The source has gone back, and the head has not been able to answer it since. */
#define MT_STAMP_WAITING	0x02
/* The group's owner cannot look at the nodes, so they tell the head what stalls them. */
#define MT_STAMP_REPORT		0x04
/* This request's PSN has been acknowledged, so its connection may end at any moment. */
#define MT_STAMP_SETTLED	0x08

/**
 * struct mt_stamp - what the head tells the tree in every packet
 * @epoch: the epoch that the packet belongs to
 * @highest: the highest PSN that the source has sent, since the head last began that afresh
 * @flags: MT_STAMP_*
 * @age_ms: 0 if the source has just sent it; in a repair, how long nodes have kept it
 */
struct mt_stamp {
	struct mt_epoch epoch;
	u32 highest;
	u8 flags;
	u16 age_ms;
};

/* The SRH Tag, which is all that nodes of release 0.1.0 know of an epoch. */
static inline u16 mt_epoch_tag(const struct mt_epoch *epoch)
{
	return epoch->counter;
}

static inline struct mt_epoch mt_epoch_of_tag(u16 tag)
{
	return (struct mt_epoch){ .counter = tag, .membership = tag };
}

static inline bool mt_same_membership(const struct mt_epoch *a, const struct mt_epoch *b)
{
	return a->membership == b->membership && a->boot == b->boot;
}

/* Epochs of different boots have no order, so neither is earlier. */
static inline bool mt_earlier_membership(const struct mt_epoch *a, const struct mt_epoch *b)
{
	return a->boot && a->boot == b->boot && a->membership < b->membership;
}

/*
 * The digest of the receivers whose hashes add up to @hash. The factor is odd and so
 * loses nothing, and the digests of two sets add up to that of their union.
 */
static inline u64 mt_digest(u64 counter, u64 hash)
{
	return (2 * counter + 1) * hash;
}

u64 mt_receiver_hash(const struct in6_addr *addr, u32 qpn);
u64 mt_next_counter(atomic64_t *last, u64 previous);

#endif /* _SEG6EXT_MT_EPOCH_H */

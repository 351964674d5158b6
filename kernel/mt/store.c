// SPDX-License-Identifier: GPL-2.0
#include "core/quota.h"
#include "store.h"

#define MT_KEPT_MAX_MS	500

static_assert(sizeof(struct mt_kept_cb) <= sizeof_field(struct sk_buff, cb));

static bool mt_store_charge(struct mt_net *mt, size_t bytes)
{
	if (!seg6ext_charge(mt->sn, bytes))
		return false;
	if (seg6ext_add_within(&mt->repair_bytes, bytes, READ_ONCE(mt_params.repair_memory_kb)))
		return true;

	seg6ext_uncharge(mt->sn, bytes);
	return false;
}

static void mt_store_uncharge(struct mt_net *mt, size_t bytes)
{
	atomic_long_sub(bytes, &mt->repair_bytes);
	seg6ext_uncharge(mt->sn, bytes);
}

static void mt_store_release(struct mt_repair *repair, struct mt_kept *kept)
{
	struct sk_buff *skb = mt_kept_skb(kept);

	container_of(repair, struct mt_store, repair)->held -= skb->truesize;
	consume_skb(skb);
}

/* A new connection may reuse PSNs after mt_silence_ms, and must not meet a kept packet then. */
static u32 mt_store_lifetime(void)
{
	return msecs_to_jiffies(min_t(u32, READ_ONCE(mt_params.silence_ms) / 2, MT_KEPT_MAX_MS));
}

/* The caller sets up the timer, and says which responders are reachable. */
struct mt_store *mt_store_alloc(struct mt_net *mt, unsigned int nr_responders)
{
	struct mt_store *store;
	size_t size = kmalloc_size_roundup(struct_size(store, states, nr_responders));

	if (!mt_store_charge(mt, size))
		return NULL;

	store = kzalloc(size, GFP_ATOMIC | __GFP_NOWARN);
	if (!store) {
		mt_store_uncharge(mt, size);
		return NULL;
	}

	store->mt = mt;
	store->size = size;
	store->repair.release = mt_store_release;
	store->repair.states = store->states;
	store->repair.lifetime = mt_store_lifetime();
	return store;
}

/* When nothing can reach the group any more. It may sleep. */
void mt_store_free(struct mt_store *store)
{
	hrtimer_cancel(&store->timer);
	mt_repair_forget(&store->repair, 0);
	mt_store_uncharge(store->mt, store->size + store->charged);
	kfree(store);
}

void mt_store_expire(struct mt_store *store, u32 now)
{
	unsigned int expired = mt_repair_expire(&store->repair, now);

	while (unlikely(expired--))
		seg6ext_count(store->mt->sn, SEG6EXT_MT_KEPT_EXPIRED);
}

/* Frees what has expired, and leaves the memory that is not in use to other groups. */
void mt_store_trim(struct mt_store *store)
{
	store->repair.lifetime = mt_store_lifetime();
	mt_store_expire(store, jiffies);
	if (store->charged > store->held)
		mt_store_uncharge(store->mt, store->charged - store->held);
	store->charged = store->held;
}

/* Drops the oldest packets until @bytes more are within @limit and the namespace's. */
static bool mt_store_make_room(struct mt_store *store, u32 bytes, u32 limit)
{
	for (;;) {
		u64 needed = (u64)store->held + bytes;

		if (likely(needed <= store->charged))
			return true;
		if (needed <= limit && mt_store_charge(store->mt, needed - store->charged)) {
			store->charged = needed;
			return true;
		}

		seg6ext_count(store->mt->sn, SEG6EXT_MT_KEPT_EVICTED);
		if (!store->repair.first)
			return false;
		mt_repair_drop(&store->repair, store->repair.first);
	}
}

/* Keeps @pkt, whose unwrapped PSN is @psn, within @limit octets. Returns whether it could. */
bool mt_store_keep(struct mt_store *store, const struct seg6ext_ctx *ctx,
		   const struct mt_packet *pkt, u32 psn, u32 limit)
{
	u32 age = unlikely(pkt->stamp.age_ms) ? msecs_to_jiffies(pkt->stamp.age_ms) : 0;
	struct mt_kept_cb *cb;
	struct sk_buff *skb;
	u32 now = jiffies;

	if (age >= store->repair.lifetime)
		return false;
	skb = pkt->only_read ? skb_get(pkt->skb) : skb_clone(pkt->skb, GFP_ATOMIC | __GFP_NOWARN);
	if (!skb)
		return false;

	/* A kept packet must not hold on to a socket, a route, a connection or a device. */
	skb_orphan(skb);
	skb_dst_drop(skb);
	nf_reset_ct(skb);
	skb_ext_reset(skb);
	skb->dev = NULL;

	mt_store_expire(store, now);
	if (!mt_store_make_room(store, skb->truesize, limit)) {
		consume_skb(skb);
		return false;
	}

	cb = (struct mt_kept_cb *)skb->cb;
	cb->kept.psn = psn;
	cb->kept.arrived = now;
	cb->kept.age = age;
	cb->kept.asks = pkt->roce->bth.psn & htonl(ROCE_BTH_ACK_REQUEST);
	cb->dev = ctx->dev->ifindex;
	cb->in = ctx->in ? ctx->in->ifindex : 0;
	store->held += skb->truesize;
	mt_repair_keep(&store->repair, &cb->kept);
	return true;
}

/* Starts the timer, not before @earliest. @delay_ns counts only if repairs are due. */
void mt_store_arm(struct mt_store *store, u64 delay_ns, u64 earliest)
{
	store->armed = true;
	store->sending = store->repair.nr_due;
	if (!store->sending)
		delay_ns = (u64)mt_repair_period(&store->repair) * TICK_NSEC;
	hrtimer_start(&store->timer, ns_to_ktime(max(ktime_get_ns() + delay_ns, earliest)),
		      HRTIMER_MODE_ABS_SOFT);
}

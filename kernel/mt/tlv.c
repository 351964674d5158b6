// SPDX-License-Identifier: GPL-2.0
#include "core/addr.h"
#include "datapath/option_size.h"
#include "tlv.h"

#define TLV_PADN	4

struct mt_memory_tlv {
	u8 type;
	u8 len;
	u8 reserved[2];
	u8 edge[16];
	struct mt_memory_entry {
		u8 va[8];
		u8 rkey[4];
	} entry[];
};

struct mt_epoch_tlv {
	u8 type;
	u8 len;
	u8 flags;
	u8 highest[3];
	u8 age[2];
	u8 boot[4];
	u8 counter[6];
	u8 membership[6];
};

static_assert(sizeof(struct mt_tlv) == MT_TLV_EMPTY_LEN);
static_assert(sizeof(struct mt_epoch_tlv) == MT_TLV_EPOCH_LEN);

static unsigned int mt_tlv_size(unsigned int nr)
{
	return sizeof(struct mt_tlv) + nr * sizeof(struct mt_tlv_entry);
}

static unsigned int mt_memory_tlv_size(unsigned int nr)
{
	return sizeof(struct mt_memory_tlv) + nr * sizeof(struct mt_memory_entry);
}

bool mt_tlvs_present(const struct mt_tlv_types *types, const u8 *start, const u8 *end)
{
	unsigned int size;

	for (; start < end && (size = seg6ext_option_size(start, end)); start += size)
		if (*start == types->receivers)
			return true;
	return false;
}

/*
 * Moves @cursor to the next End.MT TLV, with its memory TLV if one follows. At
 * the end cursor->tlv is NULL.
 */
static enum seg6ext_stat mt_tlvs_step(const struct mt_tlvs *tlvs, struct mt_tlv_cursor *cursor)
{
	const struct mt_memory_tlv *memory = NULL;
	const u8 *pos = cursor->pos ?: tlvs->start;
	const struct mt_tlv *tlv = NULL;
	unsigned int size;

	cursor->tlv = NULL;
	for (; pos < tlvs->end; pos += size) {
		size = seg6ext_option_size(pos, tlvs->end);
		if (!size)
			return SEG6EXT_DROP_MT_TLV_TRUNCATED;

		if (*pos == tlvs->types->receivers) {
			if (tlv)
				break;
			if (size < sizeof(*tlv))
				return SEG6EXT_DROP_MT_TLV_TRUNCATED;
			tlv = (const struct mt_tlv *)pos;
			if (size != mt_tlv_size(tlv->nr))
				return SEG6EXT_DROP_MT_TLV_INCONSISTENT;
		} else if (*pos == tlvs->types->memory) {
			if (size < sizeof(*memory))
				return SEG6EXT_DROP_MT_TLV_TRUNCATED;
			if (!tlv || memory)
				return SEG6EXT_DROP_MT_TLV_INCONSISTENT;
			memory = (const struct mt_memory_tlv *)pos;
			if (size != mt_memory_tlv_size(tlv->nr) ||
			    memcmp(memory->edge, tlv->edge, sizeof(tlv->edge)))
				return SEG6EXT_DROP_MT_TLV_INCONSISTENT;
		}
	}

	*cursor = (struct mt_tlv_cursor){ .pos = pos, .tlv = tlv, .memory = memory };
	return SEG6EXT_OK;
}

static bool mt_tlv_is_for(const struct mt_tlv *tlv, const struct in6_addr *name)
{
	struct in6_addr edge;

	memcpy(&edge, tlv->edge, sizeof(edge));
	return ipv6_addr_equal(&edge, name);
}

static bool mt_tlv_is_ours(const struct mt_tlvs *tlvs, const struct mt_tlv *tlv)
{
	return mt_tlv_is_for(tlv, tlvs->names[0]) || mt_tlv_is_for(tlv, tlvs->names[1]);
}

/* Checks the framing of all TLVs, and fills in the rest of @tlvs. */
enum seg6ext_stat mt_tlvs_check(struct mt_tlvs *tlvs)
{
	static const struct in6_addr unspecified;
	struct mt_tlv_cursor cursor = {};
	enum seg6ext_stat reason;

	tlvs->listed = 0;
	tlvs->announced = false;
	while (!(reason = mt_tlvs_step(tlvs, &cursor)) && cursor.tlv) {
		if (mt_tlv_is_ours(tlvs, cursor.tlv))
			tlvs->listed += cursor.tlv->nr;
		else if (!cursor.tlv->nr && mt_tlv_is_for(cursor.tlv, &unspecified))
			tlvs->announced = true;
	}
	return reason;
}

/* Moves @cursor to this edge's next End.MT TLV among checked ones; false after the last. */
bool mt_tlvs_next_own(const struct mt_tlvs *tlvs, struct mt_tlv_cursor *cursor)
{
	do {
		if (mt_tlvs_step(tlvs, cursor) || !cursor->tlv)
			return false;
	} while (!mt_tlv_is_ours(tlvs, cursor->tlv));
	return true;
}

/* Reads this edge's next receiver from checked TLVs; false after the last. */
bool mt_tlvs_next(const struct mt_tlvs *tlvs, struct mt_tlv_cursor *cursor,
		  struct mt_receiver *receiver)
{
	const struct mt_tlv_entry *entry;

	while (!cursor->tlv || cursor->index == cursor->tlv->nr)
		if (!mt_tlvs_next_own(tlvs, cursor))
			return false;

	entry = &cursor->tlv->entry[cursor->index];
	*receiver = (struct mt_receiver){ .qpn = get_unaligned_be24(entry->qpn) };
	memcpy(&receiver->addr, entry->addr, sizeof(receiver->addr));
	if (cursor->memory) {
		receiver->has_memory = true;
		receiver->va = get_unaligned_be64(cursor->memory->entry[cursor->index].va);
		receiver->rkey = get_unaligned_be32(cursor->memory->entry[cursor->index].rkey);
	}
	cursor->index++;
	return true;
}

static void mt_tlv_put(const struct mt_tlv_types *types, struct mt_tlv *tlv,
		       const struct mt_receiver_entry *entries, unsigned int nr)
{
	unsigned int i;

	memset(tlv, 0, mt_tlv_size(nr));
	tlv->type = types->receivers;
	tlv->len = mt_tlv_size(nr) - SEG6EXT_OPTION_HEADER_LEN;
	tlv->nr = nr;
	if (nr)
		memcpy(tlv->edge, &entries->edge, sizeof(tlv->edge));
	for (i = 0; i < nr; i++) {
		memcpy(tlv->entry[i].addr, &entries[i].receiver.addr, sizeof(tlv->entry[i].addr));
		put_unaligned_be24(entries[i].receiver.qpn, tlv->entry[i].qpn);
	}
}

static void mt_memory_tlv_put(const struct mt_tlv_types *types, struct mt_memory_tlv *tlv,
			      const struct mt_receiver_entry *entries, unsigned int nr)
{
	unsigned int i;

	*tlv = (struct mt_memory_tlv) {
		.type	= types->memory,
		.len	= mt_memory_tlv_size(nr) - SEG6EXT_OPTION_HEADER_LEN,
	};
	memcpy(tlv->edge, &entries->edge, sizeof(tlv->edge));
	for (i = 0; i < nr; i++) {
		put_unaligned_be64(entries[i].receiver.va, tlv->entry[i].va);
		put_unaligned_be32(entries[i].receiver.rkey, tlv->entry[i].rkey);
	}
}

static unsigned int mt_tlv_pair_size(unsigned int nr, bool memory)
{
	return mt_tlv_size(nr) + (memory ? mt_memory_tlv_size(nr) : 0);
}

/* How many of the first @nr entries share one TLV within @room octets. */
static unsigned int mt_tlv_run(const struct mt_receiver_entry *entries, unsigned int nr,
			       bool memory, unsigned int room)
{
	unsigned int run = 0;

	while (run < nr && run < MT_TLV_MAX_RECEIVERS &&
	       mt_tlv_pair_size(run + 1, memory) <= room &&
	       ipv6_addr_equal(&entries[run].edge, &entries->edge) &&
	       entries[run].receiver.has_memory == entries->receiver.has_memory)
		run++;
	return run;
}

/**
 * mt_tlvs_encode() - write as many receivers as fit
 * @types: the code points
 * @entries: the receivers, those of one edge together
 * @nr: their number; on return, the number that fitted
 * @with_memory: add memory TLVs for the receivers that have memory
 * @buf: where to, or NULL to measure only
 * @room: its size, a multiple of 8
 *
 * Return: the octets used, padded to a multiple of 8.
 */
unsigned int mt_tlvs_encode(const struct mt_tlv_types *types,
			    const struct mt_receiver_entry *entries, unsigned int *nr,
			    bool with_memory, u8 *buf, unsigned int room)
{
	unsigned int done = 0, len = 0, pad;

	while (done < *nr) {
		const struct mt_receiver_entry *first = &entries[done];
		bool memory = with_memory && first->receiver.has_memory;
		unsigned int run = mt_tlv_run(first, *nr - done, memory, room - len);

		if (!run)
			break;
		if (buf)
			mt_tlv_put(types, (void *)buf + len, first, run);
		if (buf && memory)
			mt_memory_tlv_put(types, (void *)buf + len + mt_tlv_size(run), first, run);
		len += mt_tlv_pair_size(run, memory);
		done += run;
	}
	*nr = done;

	/* Both kinds are multiples of 4 long, so Pad1 is never needed. */
	pad = -len % 8;
	if (buf && pad) {
		memset(buf + len, 0, pad);
		buf[len] = TLV_PADN;
		buf[len + 1] = pad - SEG6EXT_OPTION_HEADER_LEN;
	}
	return len + pad;
}

/* Writes the MT_TLV_EMPTY_LEN octets that say "the receivers were announced". */
void mt_tlvs_encode_announced(const struct mt_tlv_types *types, u8 *buf)
{
	mt_tlv_put(types, (struct mt_tlv *)buf, NULL, 0);
}

/* Writes the MT_TLV_EPOCH_LEN octets of an epoch TLV. */
void mt_stamp_encode(const struct mt_tlv_types *types, const struct mt_stamp *stamp, u8 *buf)
{
	struct mt_epoch_tlv *tlv = (struct mt_epoch_tlv *)buf;

	*tlv = (struct mt_epoch_tlv) {
		.type	= types->epoch,
		.len	= sizeof(*tlv) - SEG6EXT_OPTION_HEADER_LEN,
		.flags	= stamp->flags,
	};
	put_unaligned_be24(stamp->highest, tlv->highest);
	put_unaligned_be16(stamp->age_ms, tlv->age);
	put_unaligned_be32(stamp->epoch.boot, tlv->boot);
	put_unaligned_be48(stamp->epoch.counter, tlv->counter);
	put_unaligned_be48(stamp->epoch.membership, tlv->membership);
}

/*
 * Reads the epoch TLV, which is the first if there is one. The type is experimental, so
 * a TLV that does not look like ours, or does not fit the SRH's @tag, is somebody else's.
 */
bool mt_stamp_decode(const struct mt_tlv_types *types, const u8 *start, const u8 *end, u16 tag,
		     struct mt_stamp *stamp)
{
	const struct mt_epoch_tlv *tlv = (const struct mt_epoch_tlv *)start;

	if (end - start < MT_TLV_EPOCH_LEN || tlv->type != types->epoch ||
	    tlv->len != sizeof(*tlv) - SEG6EXT_OPTION_HEADER_LEN)
		return false;

	stamp->flags = tlv->flags;
	stamp->highest = get_unaligned_be24(tlv->highest);
	stamp->age_ms = get_unaligned_be16(tlv->age);
	stamp->epoch.boot = get_unaligned_be32(tlv->boot);
	stamp->epoch.counter = get_unaligned_be48(tlv->counter);
	stamp->epoch.membership = get_unaligned_be48(tlv->membership);
	return tag && tag == mt_epoch_tag(&stamp->epoch) && stamp->epoch.boot;
}

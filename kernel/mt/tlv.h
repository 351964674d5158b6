/* SPDX-License-Identifier: GPL-2.0 */
/* The End.MT TLV, the memory TLV and the epoch TLV of a segment routing header. */
#ifndef _SEG6EXT_MT_TLV_H
#define _SEG6EXT_MT_TLV_H

#include <linux/in6.h>
#include <linux/types.h>

#include "epoch.h"
#include "stats.h"

/* What the 8-bit length of a TLV, and of an SRH, leave room for. */
#define MT_TLV_MAX_RECEIVERS	11
#define MT_SRH_MAX_RECEIVERS	96

/* An End.MT TLV without receivers. */
#define MT_TLV_EMPTY_LEN	24
#define MT_TLV_EPOCH_LEN	24

struct mt_tlv_types {
	u8 receivers;
	u8 memory;
	u8 epoch;
};

/* Pad1 can put a TLV at any offset, so its fields are all octets. */
struct mt_tlv {
	u8 type;
	u8 len;
	u8 reserved1[2];
	u8 edge[16];
	u8 nr;
	u8 reserved2[3];
	struct mt_tlv_entry {
		u8 addr[16];
		u8 qpn[3];
		u8 reserved;
	} entry[];
};

struct mt_receiver {
	struct in6_addr addr;
	u64 va;
	u32 rkey;
	u32 qpn:24;
	u32 has_memory:1;
	/* For the edge: it is outside `allow-receivers`. */
	u32 denied:1;
};

/* A receiver as the head knows it. */
struct mt_receiver_entry {
	struct mt_receiver receiver;
	struct in6_addr edge;
};

/**
 * struct mt_tlvs - the TLVs of a packet, as one edge reads them
 * @types: the code points
 * @start: the first TLV
 * @end: the end of the SRH
 * @names: the two addresses by which a TLV can mean this edge
 * @listed: set by mt_tlvs_check(): how many receivers they give this edge
 * @announced: set by mt_tlvs_check(): there is the empty TLV that stands for announcements
 */
struct mt_tlvs {
	const struct mt_tlv_types *types;
	const u8 *start;
	const u8 *end;
	const struct in6_addr *names[2];
	unsigned int listed;
	bool announced;
};

/* A position among this edge's receivers; start it zeroed. */
struct mt_tlv_cursor {
	const u8 *pos;
	const struct mt_tlv *tlv;
	const struct mt_memory_tlv *memory;
	unsigned int index;
};

bool mt_tlvs_present(const struct mt_tlv_types *types, const u8 *start, const u8 *end);
enum seg6ext_stat mt_tlvs_check(struct mt_tlvs *tlvs);
bool mt_tlvs_next_own(const struct mt_tlvs *tlvs, struct mt_tlv_cursor *cursor);
bool mt_tlvs_next(const struct mt_tlvs *tlvs, struct mt_tlv_cursor *cursor,
		  struct mt_receiver *receiver);

unsigned int mt_tlvs_encode(const struct mt_tlv_types *types,
			    const struct mt_receiver_entry *entries, unsigned int *nr,
			    bool with_memory, u8 *buf, unsigned int room);
void mt_tlvs_encode_announced(const struct mt_tlv_types *types, u8 *buf);

void mt_stamp_encode(const struct mt_tlv_types *types, const struct mt_stamp *stamp, u8 *buf);
bool mt_stamp_decode(const struct mt_tlv_types *types, const u8 *start, const u8 *end, u16 tag,
		     struct mt_stamp *stamp);

#endif /* _SEG6EXT_MT_TLV_H */

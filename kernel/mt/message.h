/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _SEG6EXT_MT_MESSAGE_H
#define _SEG6EXT_MT_MESSAGE_H

#include "group.h"

struct mt_wire_response {
	struct roce_hdr hdr;
	union {
		struct {
			__be32 aeth;
			__le32 icrc;
		} ack;
		struct {
			u8 reserved[ROCE_CNP_PAD_LEN];
			__le32 icrc;
		} cnp;
	};
};

/* A response between the wire and an aggregator, or between two roles of this node. */
struct mt_message {
	struct mt_response response;
	bool cnp;
	u8 tclass;
	u16 epoch;
	unsigned int depth;
};

static inline unsigned int mt_wire_len(bool cnp)
{
	return sizeof(struct roce_hdr) + (cnp ? ROCE_CNP_PAD_LEN : ROCE_AETH_LEN) + ROCE_ICRC_LEN;
}

void mt_message_encode(const struct mt_group *group, const struct mt_message *msg,
		       struct mt_wire_response *wire);
enum seg6ext_stat mt_message_decode(struct mt_message *msg, const struct sk_buff *skb,
				    unsigned int offset, bool cnp);

#endif /* _SEG6EXT_MT_MESSAGE_H */

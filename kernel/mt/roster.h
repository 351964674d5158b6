/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Whether an edge has been told of all its receivers.
 *
 * Each announcement is a numbered part of a list: either of the whole group's, or of
 * the list of one edge. An edge that has missed a part queries the head, which
 * answers with one part of that edge's own list. That draws the next query, so no
 * queue on the way ever holds more than one answer for an edge.
 */
#ifndef _SEG6EXT_MT_ROSTER_H
#define _SEG6EXT_MT_ROSTER_H

#include <linux/in6.h>
#include <linux/types.h>

/**
 * struct mt_part - what an announcement holds
 * @first: the position in the list of its first receiver
 * @nr: the number of its receivers
 * @total: the length of the list
 * @answer: it answers a query, so the next part comes only if it is asked for
 * @sid: of the edge whose list it is, or unspecified for the whole group's
 * @name: that edge's node address, or else its SID again
 */
struct mt_part {
	u16 first;
	u16 nr;
	u16 total;
	bool answer;
	struct in6_addr sid;
	struct in6_addr name;
};

/* The same, as it follows the BTH of an announcement. */
struct mt_wire_part {
	__be16 first;
	__be16 nr;
	__be16 total;
	u8 flags;
	u8 reserved;
	struct in6_addr sid;
	struct in6_addr name;
};

/**
 * struct mt_roster - how far an edge has followed the two lists; start it zeroed
 * @group_next: it has seen the whole group's list up to here, without a gap
 * @own_next: the same for its own list
 * @complete: it knows all its receivers, if it has any
 */
struct mt_roster {
	u16 group_next;
	u16 own_next;
	bool complete;
};

void mt_part_encode(const struct mt_part *part, struct mt_wire_part *wire);
bool mt_part_decode(struct mt_part *part, const struct mt_wire_part *wire);
bool mt_roster_note(struct mt_roster *roster, const struct mt_part *part,
		    const struct in6_addr *sid, const struct in6_addr *name, unsigned int known);

#endif /* _SEG6EXT_MT_ROSTER_H */

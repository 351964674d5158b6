// SPDX-License-Identifier: GPL-2.0
#include <net/ipv6.h>

#include "roster.h"

#define MT_PART_ANSWER	0x01

void mt_part_encode(const struct mt_part *part, struct mt_wire_part *wire)
{
	*wire = (struct mt_wire_part) {
		.first	= htons(part->first),
		.nr	= htons(part->nr),
		.total	= htons(part->total),
		.flags	= part->answer ? MT_PART_ANSWER : 0,
		.sid	= part->sid,
		.name	= part->name,
	};
}

/* Returns false if the part does not lie within its list. */
bool mt_part_decode(struct mt_part *part, const struct mt_wire_part *wire)
{
	*part = (struct mt_part) {
		.first	= ntohs(wire->first),
		.nr	= ntohs(wire->nr),
		.total	= ntohs(wire->total),
		.answer	= wire->flags & MT_PART_ANSWER,
		.sid	= wire->sid,
		.name	= wire->name,
	};
	return part->first + part->nr <= part->total;
}

static bool mt_roster_advance(u16 *next, const struct mt_part *part)
{
	if (part->first > *next || part->first + part->nr <= *next)
		return false;

	*next = part->first + part->nr;
	return true;
}

/**
 * mt_roster_note() - follow an announcement whose receivers the edge has learned
 * @roster: the edge's
 * @part: the announcement
 * @sid: the address at which the edge gets the group's packets
 * @name: the edge's node address, or else @sid
 * @known: how many receivers the edge knows from announcements now
 *
 * Return: whether to ask for the part that starts at roster->own_next.
 */
bool mt_roster_note(struct mt_roster *roster, const struct mt_part *part,
		    const struct in6_addr *sid, const struct in6_addr *name, unsigned int known)
{
	bool advanced;

	if (ipv6_addr_any(&part->sid)) {
		mt_roster_advance(&roster->group_next, part);
		roster->complete |= roster->group_next == part->total;
		return false;
	}
	if (!ipv6_addr_equal(&part->sid, sid) || !ipv6_addr_equal(&part->name, name))
		return false;

	advanced = mt_roster_advance(&roster->own_next, part);
	roster->complete |= max_t(unsigned int, known, roster->own_next) >= part->total;
	/* Only progress draws a query, so a duplicate does not start a second series. */
	return advanced && part->answer && !roster->complete;
}

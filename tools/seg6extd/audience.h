/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Soft state: who wants which channel, and until when. At an ingress the members are
 * egresses. At an egress each channel has one, which stands for all its viewers.
 */
#ifndef SEG6EXTD_AUDIENCE_H
#define SEG6EXTD_AUDIENCE_H

#include "join_message.h"

struct member {
	int64_t expires_ms;
	uint16_t bfr_id;
	bool ask_again;		/* at an egress: a viewer has left, and one more query is due */
};

/* Its members are sorted by BFR-id. */
struct audience {
	struct channel channel;
	struct member *members;
	size_t count;
	bool has_changed;
};

/* Sorted by group, and then by source. An audience moves when another is added or removed. */
struct audiences {
	struct audience *list;
	size_t count, member_count;
};

/* The first audience that does not sort before @channel. It may be the end of the list. */
struct audience *audiences_seek(const struct audiences *all, const struct channel *channel);
struct audience *audiences_find(const struct audiences *all, const struct channel *channel);

/* Adds a member or keeps it for longer. Returns false if that would exceed a limit. */
bool audiences_join(struct audiences *all, const struct channel *channel, unsigned int bfr_id,
		    int64_t expires_ms, size_t max_channels);
void audiences_leave(struct audiences *all, const struct channel *channel, unsigned int bfr_id);
void audiences_expire(struct audiences *all, int64_t now_ms);

/*
 * Calls @apply for each audience that has changed, and then forgets those that are empty.
 * One for which @apply fails is offered again the next time.
 */
void audiences_settle(struct audiences *all, bool (*apply)(const struct audience *audience));

#endif

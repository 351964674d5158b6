/* SPDX-License-Identifier: GPL-2.0 */
/* The parts that keep End.RGB and MRH in step with the network. */
#ifndef SEG6EXTD_MULTICAST_H
#define SEG6EXTD_MULTICAST_H

#include "daemon.h"
#include "join_message.h"

enum join_refusal {
	JOIN_VIEWERS_LIMIT,
	JOIN_INGRESS_LIMIT,
	JOIN_OUTSIDE_DOMAIN,
	JOIN_NOT_INGRESS,
	JOIN_MALFORMED,
	JOIN_REFUSALS
};

/* For the metrics. */
extern struct multicast_figures {
	unsigned int reachable_routers, viewer_channels, ingress_channels, broken_trees;
	uint64_t route_dumps, refusals[JOIN_REFUSALS];
} figures;

/* Adds a BFR-id that is above all in the @count ranges, and returns their new number. */
static inline size_t ranges_append(struct seg6ext_range *ranges, size_t count, unsigned int id)
{
	if (!count || ranges[count - 1].last + 1U != id)
		ranges[count++].first = id;
	ranges[count - 1].last = id;
	return count;
}

/* bier.c: where routing sends each BFR-id */
void bier_configure(void);
void bier_note_event(int cmd);

/* bift.c: the kernel's tables. Calls to bift_want() describe them, and bift_apply() makes them. */
void bift_want(unsigned int bfr_id, const struct in6_addr *sid);
bool bift_apply(void);

/* joins.c: the socket between egresses and ingresses. What is sent waits for joins_flush(). */
bool joins_listen(const struct config *wanted);
bool joins_are_waiting(void);
void joins_send(const struct channel *channel, unsigned int hold_seconds);
void joins_flush(void);

/* ingress.c: the egresses of each channel */
void ingress_configure(void);
void ingress_hear(const struct join_message *message);
void ingress_settle(void);
void ingress_note_event(int cmd, const struct seg6ext_attrs *attrs);
void ingress_review(void);

/* viewers.c: the channels that are watched behind this egress */
void viewers_configure(void);
void viewers_check_device(void);

/* protect.c */
void protect_configure(void);

#endif

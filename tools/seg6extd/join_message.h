/* SPDX-License-Identifier: GPL-2.0 */
/* What an egress tells an ingress, by UDP. Documentation/joins-protocol.rst has the format. */
#ifndef SEG6EXTD_JOIN_MESSAGE_H
#define SEG6EXTD_JOIN_MESSAGE_H

#include <stddef.h>

#include "address.h"

/* So many fit the smallest MTU. */
#define MAX_JOINS_IN_MESSAGE	38
/* An egress repeats its joins this often, and asks that they be kept for four times as long. */
#define JOIN_REFRESH_SECONDS	2
#define JOIN_HOLD_SECONDS	8

/* A source that is not set stands for any. */
struct channel {
	struct in6_addr group, source;
};

/* This is its layout on the wire too. A hold time of 0 makes it a leave. */
struct join_message {
	char magic[2];
	uint8_t version;
	uint8_t subdomain;
	uint16_t bfr_id;	/* in network order, like the next */
	uint16_t hold_seconds;
	struct channel channels[MAX_JOINS_IN_MESSAGE];
	size_t count;		/* not sent */
};

bool channel_is_valid(const struct channel *channel);
void join_message_start(struct join_message *message, unsigned int subdomain, unsigned int bfr_id,
			unsigned int hold_seconds);
size_t join_message_size(const struct join_message *message);
bool join_message_parse(struct join_message *message, const void *octets, size_t len);

#endif

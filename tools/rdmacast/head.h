/* SPDX-License-Identifier: GPL-2.0 */
/* A group at a head without seg6extd, and the two ways to reach such a head. */
#ifndef RDMACAST_HEAD_H
#define RDMACAST_HEAD_H

#include "common.h"
#include "seg6ext.h"

/* At six words each, this many receivers fit the 511 words of a line of "ip -batch". */
#define RECEIVERS_PER_REQUEST	80

/* Why a group is stalled. What the head does not know is 0. */
struct head_status {
	struct in6_addr culprit;
	uint32_t packet_size, mtu;
};

struct group_request {
	const struct options *opts;
	int command;		/* SEG6EXT_CMD_GROUP_ADD, _JOIN, _LEAVE, _DEL or _GET */
	uint32_t group_qpn, source_qpn;
	struct head_status *status;	/* for _GET to fill in */
	uint32_t size;		/* of a group that takes several requests, else 0 */
	struct peer **peers;
	size_t count;
};

enum head_result {
	HEAD_DONE,
	HEAD_REFUSED,
	HEAD_UNKNOWN,		/* it may have acted */
};

/* Whether we may configure this host, and it has an "encap mt" route for the proxy. */
bool head_is_here(const struct options *opts);

/* Both say why a request failed. */
enum head_result head_netlink(const struct group_request *request);
enum head_result head_command(const struct group_request *request);

/* The group has the peers that are marked as in it. */
bool head_add_group(const struct options *opts, uint32_t group_qpn, uint32_t source_qpn);
bool head_remove_receiver(struct peer *peer);
struct head_status head_query(void);
bool head_delete_group(void);

#endif

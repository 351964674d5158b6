/* SPDX-License-Identifier: GPL-2.0 */
/* The group at the head, and the two ways to reach it. */
#ifndef RDMACAST_GROUP_H
#define RDMACAST_GROUP_H

#include "rdmacast.h"
#include "seg6ext.h"

/* At six words each, this many receivers fit the 511 words of a line of "ip -batch". */
#define RECEIVERS_PER_REQUEST	80

struct group_request {
	const struct options *opts;
	int command;		/* SEG6EXT_CMD_GROUP_ADD, _JOIN, _LEAVE or _DEL */
	uint32_t source_qpn;
	uint32_t size;		/* of a group that takes several requests, else 0 */
	struct peer **peers;
	size_t count;
};

enum head_result {
	HEAD_DONE,
	HEAD_REFUSED,
	HEAD_UNKNOWN,		/* it may have acted */
};

/* Both say why a request failed. */
enum head_result head_netlink(const struct group_request *request);
enum head_result head_command(const struct group_request *request);

/* The group has the peers that are ready, and is deleted when the process exits. */
bool group_create(const struct options *opts, uint32_t source_qpn);
bool group_leave(const struct options *opts, struct peer *peer);
bool group_delete(void);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RDMACAST_PERFTEST_ADAPTER_H
#define RDMACAST_PERFTEST_ADAPTER_H

#include <rdmacast.h>
#include <stdbool.h>

#include "program.h"

/* No message of perftest is longer. The last octet stays NUL. */
#define MESSAGE_ROOM	4096

struct server {
	char *name;
	int fd;
	char answer[MESSAGE_ROOM];
};

struct adapter {
	const char *proxy;
	struct server *servers;
	size_t server_count;
	struct connection *connections;
	size_t connection_count;
};

/* One queue pair of the client. */
struct connection {
	uint32_t source_qpn, group_qpn;
	struct rdmacast_group *group;
	bool is_committed;
};

/* keys.c. Both leave any message but a key as it is. */
struct connection *keys_rewrite_question(struct adapter *a, char *question);
void keys_rewrite_answer(struct adapter *a, struct connection *connection, char *answer);

/* relay.c */
void relay(struct adapter *a, int client);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* The connection to the group service, for which the head keeps a group. */
#ifndef RDMACAST_LEASE_H
#define RDMACAST_LEASE_H

#include "internal.h"

struct lease;

struct lease *lease_create(const struct in6_addr *source, const struct in6_addr *proxy);
/* Returns once the service has removed the group, or has not done so for a few seconds. */
void lease_destroy(struct lease *lease);

/* Returns 0 if there is an @answer, which may be a refusal. */
int lease_ask(struct lease *lease, const struct service_request *request,
	      struct service_notice *answer);

/* The last notice about the group's state. The descriptor is readable while that is news. */
struct service_notice lease_status(struct lease *lease);
int lease_fd(const struct lease *lease);

#endif

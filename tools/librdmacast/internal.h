/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RDMACAST_INTERNAL_H
#define RDMACAST_INTERNAL_H

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "address.h"
#include "rdmacast.h"
#include "service.h"

struct rdmacast_port {
	struct ibv_context *context;
	struct ibv_pd *pd;
	struct in6_addr addr;
	char addr_text[INET6_ADDRSTRLEN];
	uint32_t number;
	bool retries_forever;
};

/* Sets errno and the thread's error text, and returns -1. In @format, %m stands for @error. */
int fail(int error, const char *format, ...) __attribute__((format(printf, 2, 3)));

int parse_address(const char *what, const char *text, struct in6_addr *addr);
int unpack_as(const struct rdmacast_record *record, bool is_invitation,
	      struct rdmacast_fields *fields);

/* An index lasts only until the link next goes down, so every use looks it up. */
int port_find_gid(const struct rdmacast_port *port, struct ibv_gid_entry *gid);

#endif

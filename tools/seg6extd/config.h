/* SPDX-License-Identifier: GPL-2.0 */
/* The configuration file, and what it permits. */
#ifndef SEG6EXTD_CONFIG_H
#define SEG6EXTD_CONFIG_H

#include "address.h"
#include "service.h"

#define CONFIG_MAX_SIZE		(1 << 20)

struct prefixes {
	struct prefix *list;
	size_t count;
};

/* A "serve" statement. Its limits are for each source. */
struct proxy {
	struct in6_addr addr;
	struct prefixes sources;
	unsigned int max_groups, max_receivers;
};

struct edge {
	struct in6_addr addr;
	struct prefixes hosts;
};

struct config {
	struct proxy *proxies;
	size_t proxy_count;
	struct edge *edges;
	size_t edge_count;
	union socket_address metrics;	/* of no family if it is off */
};

struct config_error {
	unsigned int line;		/* 0 if it concerns the whole file */
	char text[256];
};

/* @text has room for a NUL at @len, and is cut up. After a failure there is nothing to free. */
bool config_parse(struct config *config, char *text, size_t len, struct config_error *error);
/* Prints what is wrong. */
bool config_read(struct config *config, const char *path);
void config_free(struct config *config);

const struct proxy *config_find_proxy(const struct config *config, const struct in6_addr *addr);

/* These two fill in @refusal unless they admit the host. */
const struct proxy *config_admit_source(const struct config *config, const struct in6_addr *proxy,
					const struct in6_addr *source,
					struct service_notice *refusal);
/* It also chooses the receiver's edge, if that is not set. */
bool config_admit_receiver(const struct config *config, struct service_receiver *receiver,
			   struct service_notice *refusal);

#endif

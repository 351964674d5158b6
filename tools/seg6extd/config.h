/* SPDX-License-Identifier: GPL-2.0 */
/* The configuration file, and what it permits. */
#ifndef SEG6EXTD_CONFIG_H
#define SEG6EXTD_CONFIG_H

#include "address.h"
#include "protocols.h"
#include "service.h"

#define CONFIG_MAX_SIZE		(1 << 20)
#define DEFAULT_QUERY_SECONDS	125
#define MAX_PROTECTED_TREES	64
/* A device can also be known by one of its alternative names, which are longer. */
#define DEVICE_NAME_SIZE	128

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

struct router_sid {
	unsigned int bfr_id;
	struct in6_addr sid;
};

/* An End.RGB router at the other end of a link. */
struct neighbor {
	struct in6_addr sid;
	char device[DEVICE_NAME_SIZE];
};

/* The statements "bier", "bfr" and "neighbor". The first is missing if @bsl is 0. */
struct bier {
	unsigned int bfr_id, bsl, subdomain, first_bift;
	struct router_sid *routers;
	size_t router_count;
	struct prefix pattern;	/* of "bfr auto", if it has a length; the BFR-id follows that */
	struct neighbor *neighbors;
	size_t neighbor_count;
};

/* Groups that enter the domain at one ingress. */
struct group_range {
	struct prefix groups;
	struct in6_addr ingress;
};

struct protected_tree {
	struct in6_addr group;
	char device[DEVICE_NAME_SIZE];	/* empty for whichever the routing table chooses */
	unsigned int interval_ms;
};

struct config {
	struct proxy *proxies;
	size_t proxy_count;
	struct edge *edges;
	size_t edge_count;
	union socket_address metrics;	/* of no family if it is off */
	struct bier bier;
	struct prefixes domain;
	struct in6_addr address;	/* this router's in the domain */
	struct group_range *ranges;
	size_t range_count;
	unsigned int max_channels;
	char viewers[DEVICE_NAME_SIZE];	/* empty if this router has none */
	unsigned int query_seconds;
	struct protected_tree *trees;
	size_t tree_count;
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
/* The longest range that has @group, or NULL. */
const struct group_range *config_find_range(const struct config *config,
					    const struct in6_addr *group);
bool prefixes_contain(const struct prefixes *prefixes, const struct in6_addr *addr);

/* These two fill in @refusal unless they admit the host. */
const struct proxy *config_admit_source(const struct config *config, const struct in6_addr *proxy,
					const struct in6_addr *source,
					struct service_notice *refusal);
/* It also chooses the receiver's edge, if that is not set. */
bool config_admit_receiver(const struct config *config, struct service_receiver *receiver,
			   struct service_notice *refusal);

#endif

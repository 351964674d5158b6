/* SPDX-License-Identifier: GPL-2.0 */
/* Every function here reports its own errors and exits.  Memory lasts until then. */
#ifndef SEG6PLAN_H
#define SEG6PLAN_H

#include <net/if.h>
#include <netinet/in.h>

#include "input/topology.h"
#include "protocols.h"
#include "util.h"

#define MAX_LINK	1016
#define MAX_BSL		1024
#define MAX_NAME	48
#define MAX_TREE_NUMBER	65535
#define LOCAL_LINK	1
#define PREFIX_LEN	48
#define MIN_MTU		1280
#define MRH_MAX_HEADER	176

/* The network, with all that earlier plans had.  Routers are known by number. */

/* One end of a link. */
struct link {
	int number, peer;
	char *port;		/* its name in the topology, or NULL */
	bool present;

	/* Only a link that is present has these. */
	int peer_number;	/* of the other end */
	int metric;		/* towards the peer */
	char device[IFNAMSIZ];
	unsigned int line;
	bool avoided;
};

/* They are removed in this order, so that a route never lacks its fallback. */
enum object_kind { OBJECT_ROUTE, OBJECT_FALLBACK, OBJECT_NEIGHBOR, OBJECT_KINDS };

/* Something that a plan configured, and that later plans remove unless they want it. */
struct object {
	enum object_kind kind;
	char *address;		/* or a prefix */
	int si;
	bool wanted;
};

enum suffix { HOST_ROUTER = 1, HOST_RGB = 0xb, HOST_REPLICATE = 0xc, HOST_MT = 0xe };

struct router {
	char *name;		/* safe as a file name */
	const char *label, *id;	/* of its node, in the last topology that had it */
	const struct node *node; /* NULL once it has left the topology */
	char network[INET6_ADDRSTRLEN];
	struct link *links;
	struct object *objects;
	int link_count, object_count;
	bool had_static_routes;
	bool mt_edge;
};

enum protocol { PROTOCOL_RGB, PROTOCOL_MRH, PROTOCOL_MT, PROTOCOLS };

struct channel {
	enum protocol protocol;
	char *address;		/* the group or the proxy, or a prefix of them */
	char *probed_group;	/* by which seg6extd watches the tree, if it is protected */
	unsigned int line;	/* in the file of channels; 0 if it comes from the options */
	int source;
	bool *receivers;	/* by router; NULL if they are those that have joined */
	int tree_number;	/* tells the End.Replicate SIDs of several trees apart */
	const struct link **to_parent;	/* by router; NULL for the source and off the tree */
};

enum unicast { UNICAST_NONE, UNICAST_STATIC, UNICAST_FRR };

struct plan {
	const char *dir;
	struct in6_addr prefix;
	int bsl;
	enum unicast unicast;
	const struct topology *topology;
	struct router *routers;	/* from 1 to last */
	int last;
	int *distances;		/* between all pairs of nodes */
	const char *channels_path;
	struct channel *channels;
	int channel_count;
	char **proxies;		/* of the End.MT trees that have had a number, from 1 */
	int proxy_count;
};

#define for_each_link(link, router) \
	for (link = (router)->links; link_is_valid(link, router); link++)

#define for_each_channel(channel, plan) \
	for (channel = (plan)->channels; channel_is_valid(channel, plan); channel++)

static inline bool link_is_valid(const struct link *link, const struct router *router)
{
	return link && link < router->links + router->link_count;
}

static inline bool channel_is_valid(const struct channel *channel, const struct plan *plan)
{
	return channel && channel < plan->channels + plan->channel_count;
}

/* Whether it falls back to End.RGB.  That takes seg6extd, which the options never needed. */
static inline bool channel_is_protected(const struct channel *channel)
{
	return channel->protocol == PROTOCOL_MRH && channel->line;
}

/* output.c */
FILE *output_open(const struct plan *plan, const char *name, const char *suffix);
void output_close(FILE *file, bool durable);
void output_remove(const struct plan *plan, const char *name, const char *suffix);

/* address.c */
bool domain_parse(const char *text, struct in6_addr *prefix);
bool bsl_is_valid(int bsl);
const char *address_of(const struct plan *plan, int router, unsigned int host, char *buffer);
char *address_normalize(const char *text);
bool address_is_multicast(const char *text);
char *address_outside(const char *text, char *const *others, int count);

/* Valid until the end of the enclosing block.  @host is the last 32 bits. */
#define ROUTER_ADDRESS(plan, router, host) \
	address_of(plan, router, host, (char [INET6_ADDRSTRLEN]) { 0 })

/* routers.c */
struct router *router_add(struct plan *plan, char *name, const char *label, const char *id);
int router_by_name(const struct plan *plan, const char *name);
int router_find(const struct plan *plan, const char *text);
struct object *object_get(struct router *router, enum object_kind kind, const char *address,
			  int si);
void routers_update(struct plan *plan, struct topology *topology);

/* links.c */
struct link *link_add(struct router *router, int peer);
struct link *link_reverse(const struct plan *plan, const struct link *link);
struct link *link_to(const struct router *router, int peer);
void links_update(struct plan *plan);
void links_avoid(struct plan *plan, char *pair);

/* devices.c */
void devices_name(struct plan *plan);

/* state.c */
bool state_load(struct plan *plan);
void state_save(const struct plan *plan);

/* channels.c */
extern const char *const protocol_names[PROTOCOLS];
const char *channel_address_problem(enum protocol protocol, const char *text);
void channel_add(struct plan *plan, enum protocol protocol, const char *address,
		 const char *source, const char *receivers, unsigned int line);
void channels_read(struct plan *plan);

#define channel_die(plan, channel, ...) \
	die("%s%s", (channel)->line ? \
	    format("%s: ", place((plan)->channels_path, (channel)->line)) : "", format(__VA_ARGS__))

/* paths.c */
void paths_compute(struct plan *plan);
int *distances_avoiding(const struct plan *plan, int source);
const int *distances_from(const struct plan *plan, int source);
int distance_to(const struct plan *plan, const int *distances, int router);
bool link_leads_to(const struct plan *plan, int router, const struct link *link, int target);

#define UNREACHABLE	(-1)

/* tree.c */
void tree_compute(const struct plan *plan, struct channel *channel);
bool tree_descends(const struct plan *plan, const struct channel *channel, const struct link *link);
int tree_children(const struct plan *plan, const struct channel *channel, int router);

/* batch.c */
void batch_write(struct plan *plan, int router);

/* files.c */
void setup_write(const struct plan *plan);
void frr_write(const struct plan *plan, int router);
void daemon_config_write(const struct plan *plan, int router);

/* drawing.c */
void drawings_write(const struct plan *plan);

/* report.c */
void cabling_write(const struct plan *plan);
void report_text(const struct plan *plan);
void report_json(const struct plan *plan);

#endif

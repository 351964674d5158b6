/* SPDX-License-Identifier: GPL-2.0 */
/*
 * librdmacast connects ordinary RC queue pairs into a multicast group; see rdmacast(3).
 *
 * A call that fails returns -1 or NULL, sets errno, and leaves a sentence for
 * rdmacast_error(). The library never prints and never exits.
 */
#ifndef RDMACAST_H
#define RDMACAST_H

#include <infiniband/verbs.h>
#include <netinet/in.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Why the calling thread's last call failed. */
const char *rdmacast_error(void);

/* An offer or an invitation. Hosts of any kind exchange it as it is, by any means. */
struct rdmacast_record {
	unsigned char opaque[96];
};

/* Every member has a port: an RDMA device, one of its addresses and a protection domain. */
struct rdmacast_port;

/* Opens the port that has @address, or if that is NULL the one that leads to @proxy. */
struct rdmacast_port *rdmacast_port_open(const char *proxy, const char *address);
void rdmacast_port_close(struct rdmacast_port *port);
struct ibv_pd *rdmacast_port_pd(const struct rdmacast_port *port);
const char *rdmacast_port_address(const struct rdmacast_port *port);

/* An RC queue pair that can take receive buffers at once. It ends with ibv_destroy_qp(). */
struct ibv_qp *rdmacast_qp_create(struct rdmacast_port *port, struct ibv_qp_init_attr *attr);

/* Describes @qp to the source. With an @mr, the group's WRITEs go to offsets within that. */
int rdmacast_offer(struct rdmacast_port *port, struct ibv_qp *qp, const struct ibv_mr *mr,
		   struct rdmacast_record *offer);
int rdmacast_connect(struct rdmacast_port *port, struct ibv_qp *qp,
		     const struct rdmacast_record *invitation);

/* Only the source has the group. It lasts until it is destroyed, or the process ends. */
struct rdmacast_group;

enum rdmacast_option {
	RDMACAST_MTU,		/* the largest path MTU, whatever the tree adds to a packet */
	RDMACAST_TOS,		/* the traffic class */
	RDMACAST_GROUP_QPN,	/* instead of a random one */
	RDMACAST_PATIENCE_MS,	/* how long a queue pair must survive without an answer */
	RDMACAST_UNMANAGED,	/* if 1, the program configures the head itself */
	RDMACAST_SERVICE_LEVEL,	/* from which some NICs take the Ethernet priority */
};

enum rdmacast_state {
	RDMACAST_RUNNING,
	RDMACAST_STALLED,	/* it waits for a receiver, and may go on */
	RDMACAST_TOO_BIG,	/* its packets do not fit a link of the tree */
	RDMACAST_ENDED,		/* the head no longer has it */
};

struct rdmacast_group *rdmacast_group_create(const char *proxy,
					     const struct rdmacast_record *source_offer);
void rdmacast_group_destroy(struct rdmacast_group *group);
int rdmacast_group_set(struct rdmacast_group *group, enum rdmacast_option option, uint32_t value);

/* Joins and leaves take effect together, at the next commit. @name is any unique text. */
int rdmacast_group_join(struct rdmacast_group *group, const char *name,
			const struct rdmacast_record *offer);
int rdmacast_group_leave(struct rdmacast_group *group, const char *name);
/* @invitation, unless it is NULL, is for every member that has not yet connected. */
int rdmacast_group_commit(struct rdmacast_group *group, struct rdmacast_record *invitation);

/* Readable from a change of state until the next rdmacast_group_state(). */
int rdmacast_group_fd(const struct rdmacast_group *group);
/* Unless the group is running, rdmacast_error() then says what is wrong. */
enum rdmacast_state rdmacast_group_state(struct rdmacast_group *group);
/* The receiver that the last state or the last refused commit was blamed on, or NULL. */
const char *rdmacast_group_culprit(const struct rdmacast_group *group);

/* The contents of a record, for a program that has an exchange format of its own. */
struct rdmacast_fields {
	struct in6_addr address;	/* as a GID; in an invitation, the peer's */
	uint32_t qpn;			/* in an invitation, the peer's */
	uint32_t mtu;			/* in an offer, the largest that the port has */

	/* Only an offer has these. */
	struct in6_addr edge;		/* :: leaves it to the head */
	uint64_t va;
	uint32_t rkey;
	uint32_t has_memory;
	uint32_t link_mtu;		/* 0 if it is unknown */

	/* Only an invitation has these. */
	uint32_t psn;
	uint32_t tos;
	uint32_t patience_ms;

	uint32_t is_invitation;
	uint32_t service_level;		/* of an invitation */
	uint32_t reserved[4];		/* must be 0 */
};

int rdmacast_pack(const struct rdmacast_fields *fields, struct rdmacast_record *record);
int rdmacast_unpack(const struct rdmacast_record *record, struct rdmacast_fields *fields);

#ifdef __cplusplus
}
#endif

#endif

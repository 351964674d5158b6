/* SPDX-License-Identifier: GPL-2.0 */
/*
 * MPI_Bcast() by RDMA multicast. The ranks that share an RDMA address are a host, and the
 * first of them is its leader. Only leaders multicast, and each passes the data on locally.
 *
 * Whether to multicast is decided only from what all ranks know alike, or by a vote.
 */
#ifndef RDMACAST_MPI_MULTICAST_H
#define RDMACAST_MPI_MULTICAST_H

#include <mpi.h>
#include <rdmacast.h>
#include <stdbool.h>

/* What MPI_Init() has found. The numbers are the same on all ranks. */
struct job {
	const char *proxy;
	struct rdmacast_port *port;	/* NULL unless every rank has one */
	long threshold;			/* smaller broadcasts are left to MPI */
	long patience;			/* seconds without progress */
	long lockable;			/* octets that may be registered at once */
};

extern struct job job;

/* Says why MPI's own broadcast is used from now on, and returns false. */
bool give_up(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* The group in which one leader reaches the others. */
struct channel {
	enum { CHANNEL_NEW, CHANNEL_OPEN, CHANNEL_BROKEN } state;
	struct ibv_cq *cq;
	struct ibv_qp *qp;
	struct rdmacast_group *group;	/* at the root */
};

/*
 * Collective over @leaders, and all get the same result. @data is NULL on a leader that
 * cannot take part. After a failure the channel is broken, and no longer touches @data.
 */
bool channel_bcast(struct channel *channel, MPI_Comm leaders, int root, char *data, size_t size);
void channel_close(struct channel *channel);

/* How the ranks of a communicator are spread over hosts. */
struct layout {
	MPI_Comm local;
	MPI_Comm leaders;		/* MPI_COMM_NULL on the other ranks */
	int host, host_count;
	bool is_leader;
	struct channel *channels;	/* by the root's host */
	struct place {
		int host, local_rank;
	} places[];			/* by rank */
};

void layouts_init(void);
/* Collective at its first call for @comm. Returns NULL on all ranks if multicast is of no use. */
struct layout *layout_of(MPI_Comm comm);

/* MPI has no way to tell the other ranks, so this ends the job if memory runs out. */
void *allocate(size_t count, size_t size);

#endif

// SPDX-License-Identifier: GPL-2.0
/*
 * Data moves in rounds. The receivers post the program's own memory and vote that they are
 * ready, the root sends, and its verdict tells them whether all have the data.
 */

#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/param.h>

#include "address.h"
#include "multicast.h"

/* Each message that completes is a sign of progress. */
#define MESSAGE_SIZE	(256 << 10)
#define ROUND_MESSAGES	256

static bool check(bool failed)
{
	return !failed || give_up("%s", rdmacast_error());
}

static bool make_offer(struct channel *channel, struct rdmacast_record *offer)
{
	struct ibv_qp_init_attr attr = {
		.sq_sig_all = 1,
		.cap = {
			.max_send_wr = ROUND_MESSAGES, .max_send_sge = 1,
			.max_recv_wr = ROUND_MESSAGES, .max_recv_sge = 1,
		},
	};

	channel->cq = ibv_create_cq(rdmacast_port_pd(job.port)->context, ROUND_MESSAGES, NULL,
				    NULL, 0);
	if (!channel->cq)
		return give_up("cannot create a completion queue: %m");
	attr.send_cq = channel->cq;
	attr.recv_cq = channel->cq;
	channel->qp = rdmacast_qp_create(job.port, &attr);
	return check(!channel->qp || rdmacast_offer(job.port, channel->qp, NULL, offer));
}

/* A leader that has failed leaves its offer blank, and has said why. */
static bool make_group(struct channel *channel, const struct rdmacast_record *offers, int count,
		       int root, struct rdmacast_record *invitation)
{
	struct rdmacast_fields fields;
	char name[INET6_ADDRSTRLEN];

	for (int i = 0; i < count; i++)
		if (rdmacast_unpack(&offers[i], &fields))
			return false;

	channel->group = rdmacast_group_create(job.proxy, &offers[root]);
	if (!check(!channel->group))
		return false;
	for (int i = 0; i < count; i++) {
		rdmacast_unpack(&offers[i], &fields);
		address_text(&fields.address, name);
		if (i != root && !check(rdmacast_group_join(channel->group, name, &offers[i])))
			return false;
	}
	return check(rdmacast_group_commit(channel->group, invitation));
}

/* Returns whether this leader is connected. The first vote tells the others. */
static bool channel_open(struct channel *channel, MPI_Comm leaders, int root, bool is_root)
{
	struct rdmacast_record offer = {}, *offers = NULL;
	struct {
		struct rdmacast_record invitation;
		char is_made;
	} group = {};
	int count;

	PMPI_Comm_size(leaders, &count);
	if (is_root)
		offers = allocate(count, sizeof(*offers));
	make_offer(channel, &offer);
	PMPI_Gather(&offer, sizeof(offer), MPI_BYTE, offers, sizeof(offer), MPI_BYTE, root,
		    leaders);
	group.is_made = is_root && make_group(channel, offers, count, root, &group.invitation);
	free(offers);
	PMPI_Bcast(&group, sizeof(group), MPI_BYTE, root, leaders);

	channel->state = CHANNEL_OPEN;
	return group.is_made && check(rdmacast_connect(job.port, channel->qp, &group.invitation));
}

void channel_close(struct channel *channel)
{
	if (channel->qp)
		ibv_destroy_qp(channel->qp);
	if (channel->cq)
		ibv_destroy_cq(channel->cq);
	rdmacast_group_destroy(channel->group);
	*channel = (struct channel){ .state = CHANNEL_BROKEN };
}

static bool post_round(struct channel *channel, const struct ibv_mr *mr)
{
	for (size_t done = 0; done < mr->length; done += MESSAGE_SIZE) {
		struct ibv_sge sge = {
			(uintptr_t)mr->addr + done, MIN(mr->length - done, MESSAGE_SIZE), mr->lkey,
		};
		struct ibv_send_wr *bad_send, send = {
			.sg_list = &sge, .num_sge = 1, .opcode = IBV_WR_SEND,
		};
		struct ibv_recv_wr *bad_recv, recv = { .sg_list = &sge, .num_sge = 1 };

		errno = channel->group ? ibv_post_send(channel->qp, &send, &bad_send) :
					 ibv_post_recv(channel->qp, &recv, &bad_recv);
		if (errno)
			return give_up("cannot post a work request: %m");
	}
	return true;
}

/* Until its patience ends, the root waits for a stalled group too. */
static bool may_wait(struct channel *channel, double deadline)
{
	enum rdmacast_state state = RDMACAST_RUNNING;

	if (channel->group)
		state = rdmacast_group_state(channel->group);
	if (state == RDMACAST_TOO_BIG || state == RDMACAST_ENDED)
		return check(true);
	return PMPI_Wtime() < deadline ||
	       give_up("nothing has moved for %ld s%s%s", job.patience,
		       state == RDMACAST_STALLED ? "; " : "",
		       state == RDMACAST_STALLED ? rdmacast_error() : "");
}

static bool complete(struct channel *channel, size_t size)
{
	for (size_t done = 0; done < size; done += MESSAGE_SIZE) {
		double deadline = PMPI_Wtime() + job.patience;
		struct ibv_wc wc;
		int count;

		while (!(count = ibv_poll_cq(channel->cq, 1, &wc))) {
			if (!may_wait(channel, deadline))
				return false;
			sched_yield();
		}
		if (count < 0 || wc.status)
			return give_up("%s", count < 0 ? "cannot poll the completion queue" :
							 ibv_wc_status_str(wc.status));
		if (!channel->group && wc.byte_len != MIN(size - done, MESSAGE_SIZE))
			return give_up("the root has sent less than this rank expects");
	}
	return true;
}

static bool run_round(struct channel *channel, MPI_Comm leaders, int root, bool is_root,
		      char *data, size_t size)
{
	struct ibv_mr *mr = NULL;
	int ready, verdict = 0;

	if (data)
		mr = ibv_reg_mr(rdmacast_port_pd(job.port), data, size,
				is_root ? 0 : IBV_ACCESS_LOCAL_WRITE);
	if (data && !mr)
		give_up("cannot register memory (see 'ulimit -l'): %m");
	ready = mr && (is_root || post_round(channel, mr));

	PMPI_Reduce(&ready, &verdict, 1, MPI_INT, MPI_LAND, root, leaders);
	verdict = is_root && verdict && post_round(channel, mr) && complete(channel, size);
	PMPI_Bcast(&verdict, 1, MPI_INT, root, leaders);

	/* Our device has acknowledged the data. If it has lost that, nobody will send it again. */
	if (verdict && !is_root && !complete(channel, size))
		PMPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
	if (!verdict)
		channel_close(channel);
	if (mr)
		ibv_dereg_mr(mr);
	return verdict;
}

bool channel_bcast(struct channel *channel, MPI_Comm leaders, int root, char *data, size_t size)
{
	size_t step = MIN(MAX(job.lockable, MESSAGE_SIZE), ROUND_MESSAGES * MESSAGE_SIZE);
	int rank;

	if (channel->state == CHANNEL_BROKEN)
		return false;
	PMPI_Comm_rank(leaders, &rank);
	if (channel->state == CHANNEL_NEW && !channel_open(channel, leaders, root, rank == root))
		data = NULL;

	for (size_t done = 0; done < size; done += step)
		if (!run_round(channel, leaders, root, rank == root, data ? data + done : NULL,
			       MIN(size - done, step)))
			return false;
	return true;
}

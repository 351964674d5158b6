// SPDX-License-Identifier: GPL-2.0
/* The ring of chunks, and the work requests on it. librdmacast connects the queue pairs. */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include "common.h"

#define RING_SIZE		((size_t)SLOTS * SLOT_SIZE)

static void *need(void *object, const char *what)
{
	if (!object)
		err(EXIT_FAILURE, "cannot %s", what);
	return object;
}

static void check(int error, const char *what)
{
	if (error)
		errx(EXIT_FAILURE, "cannot %s: %s", what, strerror(error));
}

void port_open(struct port *port, const struct in6_addr *addr, size_t qp_count)
{
	void *ring = need_memory(aligned_alloc(SLOT_SIZE, RING_SIZE));
	struct ibv_pd *pd;

	port->rdma = rdmacast_port_open(NULL, ADDRESS(addr));
	if (!port->rdma)
		errx(EXIT_FAILURE, "%s%s", rdmacast_error(), errno == ENODEV ? " and --bind" : "");

	pd = rdmacast_port_pd(port->rdma);
	port->ring = need(ibv_reg_mr(pd, ring, RING_SIZE, IBV_ACCESS_LOCAL_WRITE),
			  "register memory (see 'ulimit -l')");
	port->channel = need(ibv_create_comp_channel(pd->context), "create a channel");
	fcntl(port->channel->fd, F_SETFL, O_NONBLOCK);
	port->cq = need(ibv_create_cq(pd->context, qp_count * SLOTS, NULL, port->channel, 0),
			"create a completion queue");
}

void *port_slot(const struct port *port, uint64_t chunk)
{
	return (char *)port->ring->addr + chunk % SLOTS * SLOT_SIZE;
}

/* Make the channel readable at the next completion. Poll afterwards for earlier ones. */
void port_rearm(struct port *port)
{
	struct ibv_cq *cq;
	void *unused;

	while (!ibv_get_cq_event(port->channel, &cq, &unused))
		ibv_ack_cq_events(cq, 1);
	check(ibv_req_notify_cq(port->cq, 0), "arm the completion queue");
}

bool port_poll(struct port *port, struct ibv_wc *wc)
{
	int count = ibv_poll_cq(port->cq, 1, wc);

	check(count < 0 ? EIO : 0, "poll the completion queue");
	return count;
}

struct ibv_qp *qp_create(struct port *port)
{
	struct ibv_qp_init_attr init = {
		.sq_sig_all = 1,
		.send_cq = port->cq,
		.recv_cq = port->cq,
		.cap = {
			.max_send_wr = SLOTS, .max_send_sge = 1,
			.max_recv_wr = SLOTS, .max_recv_sge = 1,
		},
	};
	struct ibv_qp *qp = rdmacast_qp_create(port->rdma, &init);

	check_library(!qp);
	return qp;
}

/* Our messages are older than the library's records, so they carry the fields of those. */
struct rdmacast_fields qp_describe(struct port *port, struct ibv_qp *qp)
{
	struct rdmacast_fields fields;
	struct rdmacast_record offer;

	check_library(rdmacast_offer(port->rdma, qp, NULL, &offer) ||
		      rdmacast_unpack(&offer, &fields));
	return fields;
}

/* The queue pair survives @patience seconds without an answer. */
bool qp_connect(struct port *port, struct ibv_qp *qp, const struct message *to, double patience)
{
	struct rdmacast_fields fields = {
		.is_invitation = true, .address = to->addr, .qpn = to->qpn, .psn = to->psn,
		.mtu = to->mtu, .tos = to->tos, .patience_ms = MIN(patience * 1000, UINT32_MAX),
	};
	struct rdmacast_record invitation;

	return !rdmacast_pack(&fields, &invitation) &&
	       !rdmacast_connect(port->rdma, qp, &invitation);
}

void qp_stop(struct ibv_qp *qp)
{
	struct ibv_qp_attr attr = { .qp_state = IBV_QPS_ERR };

	check(ibv_modify_qp(qp, &attr, IBV_QP_STATE), "stop a queue pair");
}

void qp_post_send(struct port *port, struct ibv_qp *qp, uint64_t id, uint64_t chunk, size_t len)
{
	struct ibv_sge sge = { (uintptr_t)port_slot(port, chunk), len, port->ring->lkey };
	struct ibv_send_wr *bad, wr = {
		.wr_id = id, .sg_list = &sge, .num_sge = 1, .opcode = IBV_WR_SEND,
	};

	check(ibv_post_send(qp, &wr, &bad), "post a send");
}

void qp_post_receive(struct port *port, struct ibv_qp *qp, uint64_t chunk)
{
	struct ibv_sge sge = { (uintptr_t)port_slot(port, chunk), SLOT_SIZE, port->ring->lkey };
	struct ibv_recv_wr *bad, wr = { .sg_list = &sge, .num_sge = 1 };

	check(ibv_post_recv(qp, &wr, &bad), "post a receive buffer");
}

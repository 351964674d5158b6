// SPDX-License-Identifier: GPL-2.0
/* The ring of chunks, and the work requests on it. librdmacast connects the queue pairs. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "common.h"

static void *need(void *object, const char *what)
{
	if (!object)
		die("cannot %s: %m", what);
	return object;
}

static void check(int error, const char *what)
{
	if (error)
		die("cannot %s: %s", what, strerror(error));
}

void check_library(bool failed)
{
	if (failed)
		die("%s", rdmacast_error());
}

static struct ibv_context *context_of(const struct port *port)
{
	return rdmacast_port_pd(port->rdma)->context;
}

/* The device tells causes here, where a completion has only the symptom. */
static void hear_device(evutil_socket_t, short, void *arg)
{
	struct ibv_async_event event;
	struct port *port = arg;

	while (!ibv_get_async_event(context_of(port), &event)) {
		switch (event.event_type) {
		case IBV_EVENT_PORT_ACTIVE:
			port->trouble = NULL;
			break;
		case IBV_EVENT_PORT_ERR:
			port->trouble = "its port is down";
			report_warning("the RDMA port has gone down");
			break;
		case IBV_EVENT_DEVICE_FATAL:
		case IBV_EVENT_CQ_ERR:
			die("the RDMA device has failed: %s", ibv_event_type_str(event.event_type));
		case IBV_EVENT_QP_FATAL:
		case IBV_EVENT_QP_REQ_ERR:
		case IBV_EVENT_QP_ACCESS_ERR:
			port->trouble = ibv_event_type_str(event.event_type);
			break;
		default:
			break;
		}
		ibv_ack_async_event(&event);
	}
}

void port_open(struct port *port, const struct in6_addr *addr)
{
	int fd;

	port->rdma = rdmacast_port_open(NULL, ADDRESS(addr));
	check_library(!port->rdma);
	fd = context_of(port)->async_fd;
	evutil_make_socket_nonblocking(fd);
	event_add(need_memory(event_new(events, fd, EV_READ | EV_PERSIST, hear_device, port)),
		  NULL);
}

/* The queues count against the limit too, so the ring takes half of it by default. */
static size_t choose_slots(const struct port *port, const struct options *opts, size_t slots,
			   size_t qp_count, rlim_t lockable)
{
	struct ibv_device_attr device;

	check(ibv_query_device(context_of(port), &device), "query the RDMA device");
	slots = opts->window ? opts->window / SLOT_SIZE : MIN(slots, lockable / 2 / SLOT_SIZE);
	slots = MIN(slots, MIN((size_t)device.max_qp_wr, device.max_cqe / qp_count));
	return MAX(MIN_SLOTS, MIN(slots, MAX_SLOTS));
}

void port_make_ring(struct port *port, const struct options *opts, size_t slots, size_t qp_count)
{
	struct rlimit locked;
	size_t size;

	getrlimit(RLIMIT_MEMLOCK, &locked);
	port->slots = choose_slots(port, opts, slots, qp_count, locked.rlim_cur);
	size = port->slots * SLOT_SIZE;
	port->ring = ibv_reg_mr(rdmacast_port_pd(port->rdma),
				need_memory(aligned_alloc(SLOT_SIZE, size)), size,
				IBV_ACCESS_LOCAL_WRITE);
	if (!port->ring && (errno == ENOMEM || errno == EPERM) && locked.rlim_cur != RLIM_INFINITY)
		die("cannot lock %zu KiB of memory, since the limit is %zu KiB; raise 'ulimit -l'",
		    size >> 10, (size_t)locked.rlim_cur >> 10);
	need(port->ring, "register memory");

	port->channel = need(ibv_create_comp_channel(context_of(port)), "create a channel");
	evutil_make_socket_nonblocking(port->channel->fd);
	waker_init(&port->completions, port->channel->fd, EV_READ);
	port->cq = need(ibv_create_cq(context_of(port), qp_count * port->slots, NULL,
				      port->channel, 0), "create a completion queue");
}

/* Make the next completion end a turn of the loop. Poll afterwards for earlier ones. */
void port_rearm(struct port *port)
{
	struct ibv_cq *cq;
	void *unused;

	while (port->completions.is_ready && !ibv_get_cq_event(port->channel, &cq, &unused))
		ibv_ack_cq_events(cq, 1);
	check(ibv_req_notify_cq(port->cq, 0), "arm the completion queue");
	waker_arm(&port->completions);
}

bool port_poll(struct port *port, struct ibv_wc *wc)
{
	int count = ibv_poll_cq(port->cq, 1, wc);

	check(count < 0 ? EIO : 0, "poll the completion queue");
	return count;
}

/* Soft-RoCE fails the request whose packet its device has dropped, and flushes those before. */
bool failed_locally(enum ibv_wc_status status)
{
	return status == IBV_WC_LOC_QP_OP_ERR || status == IBV_WC_WR_FLUSH_ERR;
}

char *port_explain(struct port *port, enum ibv_wc_status status)
{
	const char *cause = "see the kernel's log";

	hear_device(0, 0, port);
	if (port->trouble)
		cause = port->trouble;
	else if (status == IBV_WC_RETRY_EXC_ERR)
		cause = "no acknowledgment came back";
	else if (failed_locally(status))
		cause = "this host's own queue may have dropped a packet";
	return format("%s (%s)", ibv_wc_status_str(status), cause);
}

struct ibv_qp *qp_create(struct port *port)
{
	struct ibv_qp_init_attr init = {
		.sq_sig_all = 1,
		.send_cq = port->cq,
		.recv_cq = port->cq,
		.cap = {
			.max_send_wr = port->slots, .max_send_sge = 1,
			.max_recv_wr = port->slots, .max_recv_sge = 1,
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
		.mtu = to->mtu, .tos = to->tos, .service_level = to->checksum,
		.patience_ms = MIN(patience * 1000, UINT32_MAX),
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

/* The completions that are left over go too, those of other queue pairs included. */
void qp_destroy(struct port *port, struct ibv_qp *qp)
{
	struct ibv_wc wc;

	hear_device(0, 0, port);
	check(ibv_destroy_qp(qp), "destroy a queue pair");
	while (port_poll(port, &wc))
		continue;
}

void qp_post_send(struct port *port, struct ibv_qp *qp, uint64_t id, void *data, size_t len)
{
	struct ibv_sge sge = { (uintptr_t)data, len, port->ring->lkey };
	struct ibv_send_wr *bad, wr = {
		.wr_id = id, .sg_list = &sge, .num_sge = 1, .opcode = IBV_WR_SEND,
	};

	check(ibv_post_send(qp, &wr, &bad), "post a send");
}

void qp_post_receive(struct port *port, struct ibv_qp *qp, void *slot)
{
	struct ibv_sge sge = { (uintptr_t)slot, SLOT_SIZE, port->ring->lkey };
	struct ibv_recv_wr *bad, wr = { .sg_list = &sge, .num_sge = 1 };

	check(ibv_post_recv(qp, &wr, &bad), "post a receive buffer");
}

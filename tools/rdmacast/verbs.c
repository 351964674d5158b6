// SPDX-License-Identifier: GPL-2.0
/* Ordinary RC queue pairs. Nothing here knows that the peer may be a proxy. */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "rdmacast.h"

#define RESOLVE_ATTEMPTS	4
#define MAX_GIDS		1024
#define RING_SIZE		((size_t)SLOTS * SLOT_SIZE)
#define SOFT_ROCE_VENDOR	0xffffff
#define HOP_LIMIT		64
#define RETRIES			7
#define RNR_RETRY_FOREVER	7
#define RNR_TIMER_10_MS		20
/* The ACK timeout is this unit, shifted left. */
#define TIMEOUT_UNIT		(4096 / 1e9)
#define MIN_TIMEOUT		18
#define MAX_TIMEOUT		31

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

static bool find_gid(struct port *port, const struct in6_addr *addr)
{
	static struct ibv_gid_entry table[MAX_GIDS];
	ssize_t count = ibv_query_gid_table(port->context, table, MAX_GIDS, 0);

	for (ssize_t i = 0; i < count; i++) {
		if (table[i].gid_type == IBV_GID_TYPE_ROCE_V2 &&
		    !memcmp(&table[i].gid, addr, sizeof(*addr))) {
			port->gid = table[i];
			return true;
		}
	}
	return false;
}

static void open_device(struct port *port, const struct in6_addr *addr)
{
	struct ibv_device **list = ibv_get_device_list(NULL);

	for (size_t i = 0; list && list[i]; i++) {
		port->context = ibv_open_device(list[i]);
		if (!port->context)
			continue;
		if (find_gid(port, addr)) {
			ibv_free_device_list(list);
			return;
		}
		ibv_close_device(port->context);
	}
	errx(EXIT_FAILURE, "no RoCEv2 device has the address %s; see 'rdma link' and --bind",
	     ADDRESS(addr));
}

static uint32_t link_mtu(unsigned int ifindex)
{
	int fd = socket(AF_INET6, SOCK_DGRAM, 0);
	struct ifreq request = {};

	if (fd < 0 || !if_indextoname(ifindex, request.ifr_name) || ioctl(fd, SIOCGIFMTU, &request))
		err(EXIT_FAILURE, "cannot read the link's MTU");
	close(fd);
	return request.ifr_mtu;
}

void port_open(struct port *port, const struct in6_addr *addr, size_t qp_count)
{
	void *ring = need_memory(aligned_alloc(SLOT_SIZE, RING_SIZE));
	struct ibv_device_attr device;
	struct ibv_port_attr attr;

	open_device(port, addr);
	check(ibv_query_device(port->context, &device), "query the RDMA device");
	check(ibv_query_port(port->context, port->gid.port_num, &attr), "query the RDMA port");
	port->retries_forever = device.vendor_id == SOFT_ROCE_VENDOR;
	port->mtu = MIN_MTU << (attr.active_mtu - IBV_MTU_256);
	port->link_mtu = link_mtu(port->gid.ndev_ifindex);

	port->pd = need(ibv_alloc_pd(port->context), "allocate a protection domain");
	port->ring = need(ibv_reg_mr(port->pd, ring, RING_SIZE, IBV_ACCESS_LOCAL_WRITE),
			  "register memory (see 'ulimit -l')");
	port->channel = need(ibv_create_comp_channel(port->context), "create a channel");
	fcntl(port->channel->fd, F_SETFL, O_NONBLOCK);
	port->cq = need(ibv_create_cq(port->context, qp_count * SLOTS, NULL, port->channel, 0),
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
		.qp_type = IBV_QPT_RC,
		.sq_sig_all = 1,
		.send_cq = port->cq,
		.recv_cq = port->cq,
		.cap = {
			.max_send_wr = SLOTS, .max_send_sge = 1,
			.max_recv_wr = SLOTS, .max_recv_sge = 1,
		},
	};
	struct ibv_qp_attr attr = { .qp_state = IBV_QPS_INIT, .port_num = port->gid.port_num };
	struct ibv_qp *qp = need(ibv_create_qp(port->pd, &init), "create a queue pair");

	check(ibv_modify_qp(qp, &attr, IBV_QP_STATE | IBV_QP_PKEY_INDEX | IBV_QP_PORT |
			    IBV_QP_ACCESS_FLAGS), "initialize the queue pair");
	return qp;
}

/* Hardware gives up after its retries, so they must last until a silent receiver is evicted. */
static uint8_t timeout_for(const struct port *port, double patience)
{
	uint8_t timeout = MIN_TIMEOUT;

	while (!port->retries_forever && timeout < MAX_TIMEOUT &&
	       RETRIES * TIMEOUT_UNIT * (1U << timeout) < patience)
		timeout++;
	return timeout;
}

/* The queue pair survives @patience seconds without an answer. Returns 0 or an errno. */
int qp_connect(struct port *port, struct ibv_qp *qp, const struct message *to, double patience)
{
	struct ibv_qp_attr attr = {
		.qp_state = IBV_QPS_RTR,
		.path_mtu = IBV_MTU_256 + __builtin_ctz(to->mtu / MIN_MTU),
		.dest_qp_num = to->qpn,
		.rq_psn = to->psn,
		.sq_psn = to->psn,
		.min_rnr_timer = RNR_TIMER_10_MS,
		.timeout = timeout_for(port, patience),
		.retry_cnt = RETRIES,
		.rnr_retry = RNR_RETRY_FOREVER,
		.ah_attr = {
			.is_global = 1,
			.port_num = port->gid.port_num,
			.grh.sgid_index = port->gid.gid_index,
			.grh.hop_limit = HOP_LIMIT,
			.grh.traffic_class = to->tos,
		},
	};
	int error, attempts = 0;

	memcpy(&attr.ah_attr.grh.dgid, &to->addr, sizeof(to->addr));
	/* The kernel gives the gateway one second to answer, and a new link may need more. */
	do {
		error = ibv_modify_qp(qp, &attr, IBV_QP_STATE | IBV_QP_AV | IBV_QP_PATH_MTU |
				      IBV_QP_DEST_QPN | IBV_QP_RQ_PSN | IBV_QP_MAX_DEST_RD_ATOMIC |
				      IBV_QP_MIN_RNR_TIMER);
	} while (error == ETIMEDOUT && ++attempts < RESOLVE_ATTEMPTS);
	if (error)
		return error;
	attr.qp_state = IBV_QPS_RTS;
	return ibv_modify_qp(qp, &attr, IBV_QP_STATE | IBV_QP_SQ_PSN | IBV_QP_TIMEOUT |
			     IBV_QP_RETRY_CNT | IBV_QP_RNR_RETRY | IBV_QP_MAX_QP_RD_ATOMIC);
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

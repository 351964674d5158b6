// SPDX-License-Identifier: GPL-2.0
/* Ordinary RC queue pairs. Nothing here knows that the peer may be a proxy. */

#include <net/if.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "internal.h"

#define RESOLVE_ATTEMPTS	4
#define HOP_LIMIT		64
#define RETRIES			7
#define RNR_RETRY_FOREVER	7
#define RNR_TIMER_10_MS		20
/* The ACK timeout is this many milliseconds, shifted left. */
#define TIMEOUT_UNIT_MS		0.004096
#define MIN_TIMEOUT		18
#define MAX_TIMEOUT		31

struct ibv_qp *rdmacast_qp_create(struct rdmacast_port *port, struct ibv_qp_init_attr *init)
{
	struct ibv_qp_attr attr = { .qp_state = IBV_QPS_INIT, .port_num = port->number };
	struct ibv_qp *qp;
	int error;

	init->qp_type = IBV_QPT_RC;
	qp = ibv_create_qp(port->pd, init);
	if (!qp) {
		fail(errno, "cannot create a queue pair: %m");
		return NULL;
	}

	error = ibv_modify_qp(qp, &attr, IBV_QP_STATE | IBV_QP_PKEY_INDEX | IBV_QP_PORT |
			      IBV_QP_ACCESS_FLAGS);
	if (!error)
		return qp;
	ibv_destroy_qp(qp);
	fail(error, "cannot initialize the queue pair: %m");
	return NULL;
}

/* Returns 0 if the device is in another namespace. */
static uint32_t link_mtu(unsigned int ifindex)
{
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	struct ifreq request = {};

	if (fd < 0)
		return 0;
	if (!if_indextoname(ifindex, request.ifr_name) || ioctl(fd, SIOCGIFMTU, &request))
		request.ifr_mtu = 0;
	close(fd);
	return request.ifr_mtu;
}

int rdmacast_offer(struct rdmacast_port *port, struct ibv_qp *qp, const struct ibv_mr *mr,
		   struct rdmacast_record *offer)
{
	struct rdmacast_fields fields = { .address = port->addr, .qpn = qp->qp_num };
	struct ibv_qp_attr attr = {
		.qp_state = IBV_QPS_INIT, .qp_access_flags = IBV_ACCESS_REMOTE_WRITE,
	};
	struct ibv_port_attr status;
	struct ibv_gid_entry gid;
	int error;

	if (port_find_gid(port, &gid))
		return -1;
	error = ibv_query_port(port->context, port->number, &status);
	if (error)
		return fail(error, "cannot query the RDMA port: %m");
	if (status.state != IBV_PORT_ACTIVE)
		return fail(ENETDOWN, "the RDMA port of %s is down; see 'rdma link'",
			    port->addr_text);
	fields.mtu = MIN_MTU << (status.active_mtu - IBV_MTU_256);
	fields.link_mtu = link_mtu(gid.ndev_ifindex);

	if (mr) {
		error = ibv_modify_qp(qp, &attr, IBV_QP_STATE | IBV_QP_ACCESS_FLAGS);
		if (error)
			return fail(error, "cannot open the queue pair to WRITEs: %m");
		fields.has_memory = true;
		fields.va = (uintptr_t)mr->addr;
		fields.rkey = mr->rkey;
	}
	return rdmacast_pack(&fields, offer);
}

/* Hardware gives up after its retries, so they must last until a silent receiver has left. */
static uint8_t timeout_for(const struct rdmacast_port *port, uint32_t patience_ms)
{
	uint8_t timeout = MIN_TIMEOUT;

	while (!port->retries_forever && timeout < MAX_TIMEOUT &&
	       RETRIES * TIMEOUT_UNIT_MS * (1U << timeout) < patience_ms)
		timeout++;
	return timeout;
}

static int connect_to(const struct rdmacast_port *port, struct ibv_qp *qp, uint32_t gid_index,
		      const struct rdmacast_fields *peer)
{
	struct ibv_qp_attr attr = {
		.qp_state = IBV_QPS_RTR,
		.path_mtu = IBV_MTU_256 + __builtin_ctz(peer->mtu / MIN_MTU),
		.dest_qp_num = peer->qpn,
		.rq_psn = peer->psn,
		.sq_psn = peer->psn,
		.min_rnr_timer = RNR_TIMER_10_MS,
		.timeout = timeout_for(port, peer->patience_ms),
		.retry_cnt = RETRIES,
		.rnr_retry = RNR_RETRY_FOREVER,
		.ah_attr = {
			.is_global = 1,
			.sl = peer->service_level,
			.port_num = port->number,
			.grh.sgid_index = gid_index,
			.grh.hop_limit = HOP_LIMIT,
			.grh.traffic_class = peer->tos,
		},
	};
	int error, attempts = 0;

	memcpy(&attr.ah_attr.grh.dgid, &peer->address, sizeof(peer->address));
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

int rdmacast_connect(struct rdmacast_port *port, struct ibv_qp *qp,
		     const struct rdmacast_record *invitation)
{
	struct rdmacast_fields peer;
	struct ibv_gid_entry gid;
	int error;

	if (unpack_as(invitation, true, &peer) || port_find_gid(port, &gid))
		return -1;
	if (address_family(&peer.address) != address_family(&port->addr))
		return fail(EAFNOSUPPORT, "cannot connect %s to %s: one is IPv4 and the other IPv6",
			    port->addr_text, ADDRESS(&peer.address));
	if (qp->state != IBV_QPS_INIT)
		return fail(EISCONN, "the queue pair has been connected before");

	error = connect_to(port, qp, gid.gid_index, &peer);
	if (error)
		return fail(error, "cannot connect to %s (is there a route?): %m",
			    ADDRESS(&peer.address));
	return 0;
}

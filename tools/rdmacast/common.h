/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RDMACAST_COMMON_H
#define RDMACAST_COMMON_H

#include <rdmacast.h>
#include <signal.h>

#include "address.h"
#include "message.h"

#define MIN(a, b)	((a) < (b) ? (a) : (b))
#define MAX(a, b)	((a) > (b) ? (a) : (b))

/* Both sides hold the data in a ring of this many chunks, whatever its size. */
#define SLOTS		16
#define SLOT_SIZE	65536
#define MIB		1048576.0

/* The longest sleep, and so the delay of a signal that just misses a poll(). */
#define TICK_MS		100
/* A receiver reports a chunk at its first tick after this time, or sooner. */
#define CREDIT_SECONDS	0.25
#define EXIT_USAGE	2

/* A TCP connection, with the part of a message that has arrived. */
struct control {
	int fd;
	size_t len;
	uint8_t data[MESSAGE_SIZE];
};

enum peer_state {
	PEER_UNREACHED,
	PEER_NEW,
	PEER_OFFERED,
	PEER_CONNECTING,
	PEER_READY,
	PEER_DONE,
	PEER_FAILED,
};

/* A receiver, as the sender sees it. */
struct peer {
	char *name;
	struct in6_addr addr, edge;
	struct control control;
	enum peer_state state;
	const char *error;
	uint32_t qpn, mtu, link_mtu;
	uint64_t credits;	/* chunks that it has written */
	double delay;		/* seconds for which it kept the others waiting */
	bool slow, in_group;
};

/* An address that was not given is ::, and a number 0. */
struct options {
	const char *path, *head_command;
	struct in6_addr bind, edge, proxy;
	struct prefix from;
	unsigned int port, group_qpn, tos, mtu;
	double rate;		/* bytes per second */
	double evict_after;	/* seconds */
	bool sending, unicast, json, has_from;
	struct peer *peers;
	size_t peer_count;
};

/* util.c */
void catch_signals(void);
void check_interrupt(void);
double now(void);
uint32_t random_below(uint32_t limit);
void *need_memory(void *memory);
/* Exits with the library's words if one of its calls has failed. */
void check_library(bool failed);

/* options.c, hosts.c */
void options_parse(struct options *opts, int argc, char **argv);
void hosts_add(struct options *opts, char *list, const char *where);
void hosts_read(struct options *opts, const char *path);

/* control.c */
int control_listen(const struct options *opts);
int control_accept(struct control *control, int listener, struct in6_addr *peer);
int control_connect(struct control *control, const struct options *opts,
		    const struct in6_addr *addr);
int control_connected(struct control *control);
struct in6_addr control_local_address(const struct control *control);
bool control_send(struct control *control, const struct message *msg);
bool control_receive(struct control *control, struct message *msg, const char **error);
void control_close(struct control *control);

/* verbs.c: an RDMA port and its ring. Errors are fatal, and exiting frees everything. */
struct port {
	struct rdmacast_port *rdma;
	struct ibv_comp_channel *channel;
	struct ibv_cq *cq;
	struct ibv_mr *ring;
};

void port_open(struct port *port, const struct in6_addr *addr, size_t qp_count);
void *port_slot(const struct port *port, uint64_t chunk);
void port_rearm(struct port *port);
bool port_poll(struct port *port, struct ibv_wc *wc);
struct ibv_qp *qp_create(struct port *port);
struct rdmacast_fields qp_describe(struct port *port, struct ibv_qp *qp);
/* If it fails, rdmacast_error() says why. */
bool qp_connect(struct port *port, struct ibv_qp *qp, const struct message *to, double patience);
void qp_stop(struct ibv_qp *qp);
void qp_post_send(struct port *port, struct ibv_qp *qp, uint64_t id, uint64_t chunk, size_t len);
void qp_post_receive(struct port *port, struct ibv_qp *qp, uint64_t chunk);

/* output.c: the received file. Those that return int return 0 or an errno. */
void output_open(const char *path);
int output_write(const void *data, size_t len);
int output_commit(void);

/* report.c */
struct summary {
	uint64_t bytes, checksum;
	double seconds;
	uint32_t mtu;
};

void report_progress(uint64_t bytes, uint64_t total, double seconds);
void report_clear(void);
bool report_sent(const struct options *opts, const struct summary *summary);
void report_received(const struct options *opts, const struct in6_addr *sender,
		     const struct summary *summary);

/* send.c, recv.c: they return the exit status. */
int send_main(struct options *opts);
int recv_main(const struct options *opts);

#endif

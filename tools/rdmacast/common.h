/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RDMACAST_COMMON_H
#define RDMACAST_COMMON_H

#include <rdmacast.h>

#include "address.h"
#include "control.h"
#include "util.h"

/* Both sides hold the data in a ring. A chunk is one RDMA message, and takes one slot. */
#define SLOT_SIZE	65536
#define MIN_SLOTS	2
#define MAX_SLOTS	16384
/* Release 0.1.0 has this many, and does not say so. */
#define OLD_SLOTS	16

/* A receiver reports a chunk at its first tick after this time, or sooner. */
#define CREDIT_SECONDS	0.25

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
	struct sender *sender;
	char *name;
	struct in6_addr addr, edge;
	struct control control;
	enum peer_state state;
	const char *error;
	double asked_at;	/* when it was last sent something that it must answer */
	double patience;	/* with the present attempt to reach it */

	uint32_t qpn, mtu, link_mtu, slots;
	bool has_rounds, in_group;
	uint64_t credits;	/* chunks of this round that it has written */
	uint64_t bytes;		/* that it has written in all */
	double delay;		/* seconds for which it kept the others waiting */
	bool slow;

	/* In a push. */
	pid_t shell;
	int shell_errors;	/* a file with the shell's standard error */
	bool has_listed;	/* what it has */
	double busy_at;		/* when it last said that it works on its disk */
	uint64_t changed, deleted;
	struct json_t *plan;	/* of a dry run */
};

enum mode { MODE_SEND, MODE_RECV, MODE_PUSH, MODE_SERVE };

/* An address that was not given is ::, and a number 0. */
struct options {
	enum mode mode;
	const char *path, *dest, *head_command, *rsh, *remote_program;
	struct in6_addr bind, edge, proxy;
	struct prefix from;
	unsigned int port, group_qpn, tos, sl, mtu, parallel;
	double rate;		/* bytes per second */
	double window;		/* bytes */
	double evict_after;	/* seconds */
	bool unicast, json, has_from, delete, dry_run, quick;
	struct peer *peers;
	size_t peer_count;
};

/* options.c, hosts.c */
void options_parse(struct options *opts, int argc, char **argv);
void hosts_add(struct options *opts, char *list, const char *where);
void hosts_read(struct options *opts, const char *path);
/* Its name without the user. */
const char *peer_host(const struct peer *peer);
/* Finds an address of the family of @like, or if that is :: of either. Returns NULL or why not. */
const char *host_resolve(const char *name, const struct in6_addr *like, struct in6_addr *addr);

/* verbs.c: an RDMA port and its ring. Errors are fatal, and exiting frees everything. */
struct port {
	struct rdmacast_port *rdma;
	struct ibv_comp_channel *channel;
	struct waker completions;
	struct ibv_cq *cq;
	struct ibv_mr *ring;
	size_t slots;
	const char *trouble;	/* the last that the device has reported, or NULL */
};

void check_library(bool failed);
void port_open(struct port *port, const struct in6_addr *addr);
/* @slots is a wish, which --window or the limits of the process and the device override. */
void port_make_ring(struct port *port, const struct options *opts, size_t slots, size_t qp_count);
void port_rearm(struct port *port);
bool port_poll(struct port *port, struct ibv_wc *wc);
bool failed_locally(enum ibv_wc_status status);
/* Why a queue pair has failed, in words. */
char *port_explain(struct port *port, enum ibv_wc_status status);
struct ibv_qp *qp_create(struct port *port);
struct rdmacast_fields qp_describe(struct port *port, struct ibv_qp *qp);
/* If it fails, rdmacast_error() says why. */
bool qp_connect(struct port *port, struct ibv_qp *qp, const struct message *to, double patience);
void qp_stop(struct ibv_qp *qp);
void qp_destroy(struct port *port, struct ibv_qp *qp);
void qp_post_send(struct port *port, struct ibv_qp *qp, uint64_t id, void *data, size_t len);
void qp_post_receive(struct port *port, struct ibv_qp *qp, void *slot);

/* output.c: the file that recv stores. It returns its descriptor, and 0 or an errno. */
int output_open(const char *path);
int output_commit(void);

/* report.c */
struct summary {
	uint64_t bytes, checksum;
	double seconds;
	uint32_t mtu;
	uint64_t files, size;	/* of a push's source */
};

/* @part is how much of the job is done, from 0 to 1, or negative if that is unknown. */
void report_progress(uint64_t bytes, double part, double seconds, const struct options *opts);
void report_clear(void);
void report_warning(const char *format, ...) __attribute__((format(printf, 1, 2)));
void report_plan(const struct options *opts, struct peer *peer, const struct message *change);
bool report_sent(const struct options *opts, const struct summary *summary);
void report_received(const struct options *opts, const struct in6_addr *sender,
		     const struct summary *summary);

/* They return the exit status. */
int send_main(struct options *opts);
int recv_main(const struct options *opts);
int push_main(struct options *opts);
int serve_main(struct options *opts);

#endif

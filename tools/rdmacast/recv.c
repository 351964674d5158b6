// SPDX-License-Identifier: GPL-2.0
/* rdmacast recv: wait for a sender, and store one transfer. */

#include <err.h>
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>

#include "common.h"

#define HELLO_SECONDS	10
#define FOREVER		1e9

struct receiver {
	const struct options *opts;
	struct control control;
	struct in6_addr sender;
	struct port port;
	struct ibv_qp *qp;
	XXH64_state_t *hash;
	uint64_t chunks;
	uint64_t credited_chunks, credited_bytes;
	double credited_at;
	struct summary summary;
};

static void tell_fault(struct receiver *r, enum fault fault)
{
	control_send(&r->control, &(struct message){ .type = MSG_FAILED, .fault = fault });
	report_clear();
}

static void check_sender(struct receiver *r, const char *error)
{
	if (!error)
		return;
	report_clear();
	errx(EXIT_FAILURE, "lost the sender %s: %s", ADDRESS(&r->sender), error);
}

static void check_output(struct receiver *r, int error)
{
	if (!error)
		return;
	tell_fault(r, error == ENOSPC || error == EDQUOT ? FAULT_DISK_FULL : FAULT_WRITE);
	errx(EXIT_FAILURE, "cannot write %s: %s", r->opts->path, strerror(error));
}

static void tell(struct receiver *r, const struct message *msg)
{
	if (!control_send(&r->control, msg))
		check_sender(r, strerror(errno));
}

/* Returns NULL, or why no message of that type came. */
static const char *expect(struct receiver *r, enum message_type type, struct message *msg,
			  double seconds)
{
	struct pollfd fd = { .fd = r->control.fd, .events = POLLIN };
	double deadline = now() + seconds;
	const char *error;

	while (!control_receive(&r->control, msg, &error)) {
		if (error)
			return error;
		if (now() > deadline)
			return "it says nothing";
		poll(&fd, 1, TICK_MS);
		check_interrupt();
	}
	return msg->type == type ? NULL : "it sent a message out of turn";
}

/* Strangers and port scans are turned away, and do not end the wait. */
static void await_sender(struct receiver *r)
{
	const struct options *opts = r->opts;
	struct pollfd listener = { .fd = control_listen(opts), .events = POLLIN };
	const char *error;
	struct message msg;

	for (;;) {
		check_interrupt();
		if (poll(&listener, 1, TICK_MS) <= 0 ||
		    control_accept(&r->control, listener.fd, &r->sender))
			continue;
		if (!opts->has_from || prefix_contains(&opts->from, &r->sender)) {
			error = expect(r, MSG_HELLO, &msg, HELLO_SECONDS);
		} else {
			tell_fault(r, FAULT_REFUSED);
			error = "--from does not allow it";
		}
		if (!error)
			break;
		warnx("refused %s: %s", ADDRESS(&r->sender), error);
		control_close(&r->control);
	}
	close(listener.fd);
}

static void connect_queue_pair(struct receiver *r)
{
	struct in6_addr local = control_local_address(&r->control);
	struct rdmacast_fields offer;
	struct message msg;

	if (!r->port.rdma)
		port_open(&r->port, &local, 1);
	r->qp = qp_create(&r->port);
	for (int slot = 0; slot < SLOTS; slot++)
		qp_post_receive(&r->port, r->qp, slot);

	offer = qp_describe(&r->port, r->qp);
	msg = (struct message){
		.type = MSG_OFFER, .qpn = offer.qpn, .addr = r->opts->edge,
		.mtu = offer.mtu, .link_mtu = offer.link_mtu,
	};
	tell(r, &msg);
	check_sender(r, expect(r, MSG_CONNECT, &msg, FOREVER));
	if (!qp_connect(&r->port, r->qp, &msg, 0)) {
		tell_fault(r, FAULT_OTHER);
		errx(EXIT_FAILURE, "%s", rdmacast_error());
	}
	r->summary.mtu = msg.mtu;
	tell(r, &(struct message){ .type = MSG_READY });
}

static void give_credit(struct receiver *r)
{
	if (r->credited_chunks == r->chunks)
		return;

	tell(r, &(struct message){ .type = MSG_CREDIT, .count = r->chunks });
	r->credited_chunks = r->chunks;
	r->credited_bytes = r->summary.bytes;
	r->credited_at = now();
}

/* Small chunks share a credit, since TCP acknowledges each on the sender's link. */
static void give_credit_if_due(struct receiver *r)
{
	if (r->summary.bytes - r->credited_bytes >= SLOT_SIZE ||
	    r->chunks - r->credited_chunks >= SLOTS / 2 || now() - r->credited_at >= CREDIT_SECONDS)
		give_credit(r);
}

static void store_chunk(struct receiver *r, const struct ibv_wc *wc)
{
	const void *data = port_slot(&r->port, r->chunks);

	if (wc->status) {
		tell_fault(r, FAULT_OTHER);
		errx(EXIT_FAILURE, "cannot receive: %s", ibv_wc_status_str(wc->status));
	}
	XXH64_update(r->hash, data, wc->byte_len);
	check_output(r, output_write(data, wc->byte_len));
	r->summary.bytes += wc->byte_len;
	qp_post_receive(&r->port, r->qp, r->chunks++);
	give_credit_if_due(r);
}

/* END can overtake the last chunks. */
static void receive_data(struct receiver *r, struct message *end)
{
	struct pollfd fds[] = {
		{ .fd = r->control.fd, .events = POLLIN },
		{ .fd = r->port.channel->fd, .events = POLLIN },
	};
	double start = now();
	const char *error;
	struct ibv_wc wc;

	for (;;) {
		port_rearm(&r->port);
		while (port_poll(&r->port, &wc)) {
			store_chunk(r, &wc);
			report_progress(r->summary.bytes, 0, now() - start);
		}
		if (control_receive(&r->control, end, &error) && end->type != MSG_END)
			error = "it sent a message out of turn";
		check_sender(r, error);
		if (end->type == MSG_END && r->summary.bytes >= end->count)
			break;
		give_credit_if_due(r);
		poll(fds, 2, TICK_MS);
		check_interrupt();
	}
	give_credit(r);
	r->summary.seconds = now() - start;
	r->summary.checksum = XXH64_digest(r->hash);
}

int recv_main(const struct options *opts)
{
	struct receiver r = { .opts = opts, .hash = need_memory(XXH64_createState()) };
	struct message end = {};

	XXH64_reset(r.hash, 0);
	output_open(opts->path);
	/* Where the address is known, a missing device shows before anyone waits for it. */
	if (IS_SET(&opts->bind))
		port_open(&r.port, &opts->bind, 1);
	await_sender(&r);
	connect_queue_pair(&r);
	receive_data(&r, &end);

	if (r.summary.bytes != end.count || r.summary.checksum != end.checksum) {
		tell_fault(&r, FAULT_CHECKSUM);
		errx(EXIT_FAILURE, "the data has the wrong length or checksum");
	}
	check_output(&r, output_commit());
	control_send(&r.control, &(struct message){ .type = MSG_DONE });
	report_received(opts, &r.sender, &r.summary);

	/* Stay until the sender hangs up: the group may need a lost ACK again. */
	expect(&r, MSG_END, &end, FOREVER);
	XXH64_freeState(r.hash);
	return EXIT_SUCCESS;
}

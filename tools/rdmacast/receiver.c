// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "receiver.h"

static struct receiver *the_receiver;

void receiver_tell_fault(struct receiver *r, enum fault fault)
{
	control_send(r->control, &(struct message){ .type = MSG_FAILED, .fault = fault });
}

static void tell_death(const char *text)
{
	if (the_receiver->has_rounds)
		control_send_text(the_receiver->control, MSG_ERROR, text);
	else
		receiver_tell_fault(the_receiver, FAULT_OTHER);
	report_clear();
}

static void *slot_of(const struct receiver *r, uint64_t chunk)
{
	return (char *)r->port.ring->addr + chunk % r->port.slots * SLOT_SIZE;
}

static void make_offer(struct receiver *r)
{
	struct rdmacast_fields offer;

	if (r->round.qp)
		qp_destroy(&r->port, r->round.qp);
	r->round = (struct round){ .qp = qp_create(&r->port) };
	for (size_t slot = 0; slot < r->port.slots; slot++)
		qp_post_receive(&r->port, r->round.qp, slot_of(r, slot));

	offer = qp_describe(&r->port, r->round.qp);
	control_send(r->control, &(struct message){
		.type = MSG_OFFER, .qpn = offer.qpn, .addr = r->opts->edge, .mtu = offer.mtu,
		.link_mtu = offer.link_mtu, .checksum = FEATURE_ROUNDS, .psn = r->port.slots,
		.count = r->summary.bytes,
	});
}

static void take_hello(struct receiver *r, const struct message *msg)
{
	struct options old = { .window = OLD_SLOTS * SLOT_SIZE };

	r->has_rounds = msg->checksum & FEATURE_ROUNDS;
	if (!r->port.rdma)
		port_open(&r->port, &r->local);
	port_make_ring(&r->port, r->has_rounds ? r->opts : &old, MIN(msg->count, MAX_SLOTS), 1);
	make_offer(r);
}

static void take_connect(struct receiver *r, const struct message *msg)
{
	check_library(!qp_connect(&r->port, r->round.qp, msg, 0));
	r->round.is_connected = true;
	r->round.slots = msg->link_mtu ?: OLD_SLOTS;
	r->round.position = msg->count;
	r->round.credited_position = msg->count;
	r->summary.mtu = msg->mtu;
	r->start = r->start ?: now();
	control_send(r->control, &(struct message){ .type = MSG_READY });
}

const char *receiver_take(void *owner, const struct message *msg)
{
	struct receiver *r = owner;

	if (msg->type == MSG_HELLO && !r->round.qp)
		take_hello(r, msg);
	else if (msg->type == MSG_RESET && r->round.qp)
		make_offer(r);
	else if (msg->type == MSG_CONNECT && r->round.qp && !r->round.is_connected &&
		 msg->count <= r->summary.bytes)
		take_connect(r, msg);
	else if (msg->type == MSG_END && r->start && !r->end.type)
		r->end = *msg;
	else if (r->ops->take_message)
		return r->ops->take_message(r, msg);
	else
		return "it sent a message out of turn";
	return NULL;
}

static void on_error(void *owner, const char *error)
{
	struct receiver *r = owner;

	if (!r->is_stored)
		die("lost the sender%s%s: %s", IS_SET(&r->sender) ? " " : "",
		    IS_SET(&r->sender) ? ADDRESS(&r->sender) : "", error);
	r->is_finished = true;
	control_close(r->control);
}

void receiver_init(struct receiver *r)
{
	the_receiver = r;
	death_hook = tell_death;
	r->control->on_message = receiver_take;
	r->control->on_error = on_error;
	r->control->owner = r;
	r->hash = need_memory(XXH64_createState());
	XXH64_reset(r->hash, 0);
}

/* Small chunks share a credit, since TCP acknowledges each on the sender's link. */
static void give_credit(struct receiver *r, bool at_once)
{
	struct round *round = &r->round;

	at_once |= round->position - round->credited_position >= round->slots * SLOT_SIZE / 16 ||
		   round->chunks - round->credited_chunks >= round->slots / 2;
	if (round->credited_chunks == round->chunks ||
	    (!at_once && now() - round->credited_at < CREDIT_SECONDS))
		return;

	control_send(r->control, &(struct message){ .type = MSG_CREDIT, .count = round->chunks });
	round->credited_chunks = round->chunks;
	round->credited_position = round->position;
	round->credited_at = now();
}

static bool take_completion(struct receiver *r)
{
	struct ibv_wc wc;

	if (!port_poll(&r->port, &wc))
		return false;
	if (!wc.status) {
		r->round.pending = wc.byte_len;
		return true;
	}

	if (!r->has_rounds)
		die("cannot receive: %s", port_explain(&r->port, wc.status));
	control_send_text(r->control, MSG_RESET, port_explain(&r->port, wc.status));
	r->round.is_connected = false;
	return false;
}

/* A round may begin with bytes that only others lack. Returns whether the chunk is written. */
static bool write_chunk(struct receiver *r)
{
	struct round *round = &r->round;
	char *slot = slot_of(r, round->chunks);

	while (r->summary.bytes < round->position + round->pending) {
		size_t done = r->summary.bytes - round->position;
		ssize_t len = write(r->output, slot + done, round->pending - done);

		if (len < 0 && errno != EAGAIN && errno != EINTR)
			r->ops->cannot_write(r, errno);
		if (len < 0) {
			waker_arm(&r->writable);
			return false;
		}
		XXH64_update(r->hash, slot + done, len);
		r->summary.bytes += len;
		check_interrupt();
	}

	qp_post_receive(&r->port, round->qp, slot);
	round->position += round->pending;
	round->pending = 0;
	round->chunks++;
	return true;
}

static void take_chunks(struct receiver *r)
{
	port_rearm(&r->port);
	while ((r->round.pending || take_completion(r)) && write_chunk(r)) {
		give_credit(r, false);
		if (!r->is_whole)
			report_progress(r->summary.bytes, -1, now() - r->start, r->opts);
	}
	give_credit(r, r->end.type && r->summary.bytes >= r->end.count);
}

static void check_stream(struct receiver *r)
{
	r->is_whole = true;
	r->summary.seconds = now() - r->start;
	r->summary.checksum = XXH64_digest(r->hash);
	if (r->summary.bytes != r->end.count || r->summary.checksum != r->end.checksum) {
		receiver_tell_fault(r, FAULT_CHECKSUM);
		die("the data has the wrong length or checksum");
	}
	r->ops->store(r);
}

/* It stays until the sender hangs up, since the group may need a lost ACK again. */
void receiver_run(struct receiver *r)
{
	waker_init(&r->writable, r->output, EV_WRITE);
	while (!r->is_finished) {
		if (r->round.is_connected)
			take_chunks(r);
		if (r->end.type && r->summary.bytes >= r->end.count && !r->is_whole)
			check_stream(r);
		if (r->is_stored && r->round.is_connected && !r->round.told_done) {
			control_send(r->control, &(struct message){ .type = MSG_DONE });
			r->round.told_done = true;
		}
		loop_turn(TICK_SECONDS);
	}
}

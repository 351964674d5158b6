/* SPDX-License-Identifier: GPL-2.0 */
/* A receiver takes one stream of bytes from its sender, and writes it to a descriptor. */
#ifndef RDMACAST_RECEIVER_H
#define RDMACAST_RECEIVER_H

#include <xxhash.h>

#include "common.h"

struct receiver;

/* What recv and the far end of a push do differently. */
struct receiver_ops {
	/* Called when the whole stream is written. It sets is_stored, at once or later. */
	void (*store)(struct receiver *r);
	void (*cannot_write)(struct receiver *r, int error);
	/* Gets what receiver.c does not know, and returns as a control's on_message does. */
	const char *(*take_message)(struct receiver *r, const struct message *msg);
};

struct receiver {
	const struct options *opts;
	const struct receiver_ops *ops;
	struct control *control;
	struct in6_addr sender, local;
	struct port port;
	bool has_rounds;

	int output;
	struct waker writable;
	XXH64_state_t *hash;
	struct summary summary;	/* its bytes are those that have been written */
	double start;
	struct message end;	/* once it has come; it can overtake the last chunks */
	bool is_whole, is_stored, is_finished;

	struct round {
		struct ibv_qp *qp;
		bool is_connected, told_done;
		size_t slots;			/* that the sender uses */
		uint64_t position;		/* in the stream, of the next chunk */
		uint64_t chunks;		/* that have been written */
		size_t pending;			/* the length of the next, if it has arrived */
		uint64_t credited_chunks, credited_position;
		double credited_at;
	} round;
};

/* Takes the control over. Afterwards, the sender hears what we die of. */
void receiver_init(struct receiver *r);
const char *receiver_take(void *r, const struct message *msg);
/* Returns when the data is stored and the sender has hung up. */
void receiver_run(struct receiver *r);
/* Makes the sender's next message from us this fault, whatever we then die of. */
void receiver_tell_fault(struct receiver *r, enum fault fault);

#endif

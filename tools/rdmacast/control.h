/* SPDX-License-Identifier: GPL-2.0 */
/* A channel for messages: a TCP connection, a remote shell, or a socket to a worker. */
#ifndef RDMACAST_CONTROL_H
#define RDMACAST_CONTROL_H

#include "loop.h"
#include "message.h"

struct control {
	/* Returns NULL, or what is wrong with the message. Both may close the channel. */
	const char *(*on_message)(void *owner, const struct message *msg);
	void (*on_error)(void *owner, const char *error);
	void *owner;

	struct event *readable, *writable;	/* NULL while it is closed */
	struct evbuffer *in, *out;
	double heard_at;
};

/* on_error() gets this very string when the other side has hung up. */
extern const char * const control_hung_up;

void control_open(struct control *control, int in_fd, int out_fd);
void control_close(struct control *control);
/* Never blocks or fails. If the other side is gone, reading from it tells why. */
void control_send(struct control *control, const struct message *msg);
void control_send_text(struct control *control, enum message_type type, const char *text);

/* A TCP socket with our options, bound to @addr and @port. */
int control_socket(const struct in6_addr *addr, unsigned int port);

#endif

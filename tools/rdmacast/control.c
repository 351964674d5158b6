// SPDX-License-Identifier: GPL-2.0
#include <err.h>
#include <errno.h>
#include <event2/buffer.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common.h"

#define SOCKET_TYPE		(SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK)
#define KEEPALIVE_SECONDS	5
#define KEEPALIVE_PROBES	5

const char * const control_hung_up = "it closed the connection";

static void set_option(int fd, int level, int name, int value)
{
	setsockopt(fd, level, name, &value, sizeof(value));
}

/* Keepalives notice a host that vanishes without closing. Accepted sockets inherit all this. */
int control_socket(const struct in6_addr *addr, unsigned int port)
{
	union socket_address local = address_to_socket(addr, port);
	int fd = socket(local.any.sa_family, SOCKET_TYPE, 0);

	/* "Any address" is of both families, or on a host without IPv6 of IPv4. */
	if (fd < 0 && errno == EAFNOSUPPORT && !IS_SET(addr)) {
		local.any.sa_family = AF_INET;
		fd = socket(AF_INET, SOCKET_TYPE, 0);
	}
	if (fd < 0)
		err(EXIT_FAILURE, "cannot open a socket");
	set_option(fd, SOL_SOCKET, SO_REUSEADDR, !!port);
	set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
	set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 0);
	set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
	set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, KEEPALIVE_SECONDS);
	set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, KEEPALIVE_SECONDS);
	set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, KEEPALIVE_PROBES);
	if (bind(fd, &local.any, sizeof(local)))
		err(EXIT_FAILURE, "cannot bind to %s port %u", ADDRESS(addr), port);
	return fd;
}

/* Returns NULL, or why the channel has failed. */
static const char *take_messages(struct control *control)
{
	const char *error = NULL;
	struct message msg;

	while (!error && control->readable && evbuffer_get_length(control->in) >= MESSAGE_SIZE) {
		uint8_t *data = need_memory(evbuffer_pullup(control->in, MESSAGE_SIZE));

		error = message_parse(data, MESSAGE_SIZE, &msg);
		if (error || evbuffer_get_length(control->in) < MESSAGE_SIZE + msg.len)
			break;

		data = need_memory(calloc(MESSAGE_SIZE + msg.len + 1, 1));
		evbuffer_remove(control->in, data, MESSAGE_SIZE + msg.len);
		msg.payload = data + MESSAGE_SIZE;
		error = control->on_message(control->owner, &msg);
		free(data);
	}
	return error;
}

static void on_readable(evutil_socket_t fd, short, void *arg)
{
	struct control *control = arg;
	int len = evbuffer_read(control->in, fd, -1);
	const char *error = NULL;

	if (len > 0) {
		control->heard_at = now();
		error = take_messages(control);
	} else if (!len || errno == ECONNRESET) {
		error = control_hung_up;
	} else if (errno != EAGAIN && errno != EINTR) {
		error = strerror(errno);
	}
	if (error)
		control->on_error(control->owner, error);
}

static void on_writable(evutil_socket_t fd, short, void *arg)
{
	struct control *control = arg;

	if (evbuffer_write(control->out, fd) < 0 && errno != EAGAIN && errno != EINTR)
		evbuffer_drain(control->out, SIZE_MAX);
	if (evbuffer_get_length(control->out))
		event_add(control->writable, NULL);
}

void control_open(struct control *control, int in_fd, int out_fd)
{
	evutil_make_socket_nonblocking(in_fd);
	evutil_make_socket_nonblocking(out_fd);
	control->in = need_memory(evbuffer_new());
	control->out = need_memory(evbuffer_new());
	control->readable = need_memory(event_new(events, in_fd, EV_READ | EV_PERSIST, on_readable,
						  control));
	control->writable = need_memory(event_new(events, out_fd, EV_WRITE, on_writable, control));
	control->heard_at = now();
	event_add(control->readable, NULL);
}

void control_close(struct control *control)
{
	if (!control->readable)
		return;
	if (event_get_fd(control->writable) != event_get_fd(control->readable))
		close(event_get_fd(control->writable));
	close(event_get_fd(control->readable));
	event_free(control->readable);
	event_free(control->writable);
	evbuffer_free(control->in);
	evbuffer_free(control->out);
	control->readable = NULL;
}

/* It writes at once, since the caller may exit or block before the loop's next turn. */
void control_send(struct control *control, const struct message *msg)
{
	uint8_t data[MESSAGE_SIZE];

	if (!control->readable)
		return;
	message_format(msg, data);
	if (evbuffer_add(control->out, data, sizeof(data)) ||
	    (msg->len && evbuffer_add(control->out, msg->payload, msg->len)))
		need_memory(NULL);
	on_writable(event_get_fd(control->writable), 0, control);
}

void control_send_text(struct control *control, enum message_type type, const char *text)
{
	control_send(control, &(struct message){
		.type = type, .payload = text, .len = strnlen(text, MAX_PAYLOAD),
	});
}

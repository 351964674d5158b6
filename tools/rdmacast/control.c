// SPDX-License-Identifier: GPL-2.0
/* The TCP connection between the sender and a receiver. */

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common.h"

#define SEND_SECONDS		10
#define KEEPALIVE_SECONDS	5
#define KEEPALIVE_PROBES	5

static void set_option(int fd, int level, int name, int value)
{
	setsockopt(fd, level, name, &value, sizeof(value));
}

/* Keepalives notice a host that vanishes without closing. Accepted sockets inherit all this. */
static int open_socket(const struct in6_addr *addr, unsigned int port)
{
	union socket_address local = address_to_socket(addr, port);
	struct timeval timeout = { .tv_sec = SEND_SECONDS };
	int fd = socket(local.any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);

	/* "Any address" is of both families, or on a host without IPv6 of IPv4. */
	if (fd < 0 && errno == EAFNOSUPPORT && !IS_SET(addr)) {
		local.any.sa_family = AF_INET;
		fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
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
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout));
	if (bind(fd, &local.any, sizeof(local)))
		err(EXIT_FAILURE, "cannot bind to %s port %u", ADDRESS(addr), port);
	return fd;
}

int control_listen(const struct options *opts)
{
	int fd = open_socket(&opts->bind, opts->port);

	if (listen(fd, SOMAXCONN))
		err(EXIT_FAILURE, "cannot listen on port %u", opts->port);
	return fd;
}

/* Returns 0 or an errno, as do the next two functions. */
int control_accept(struct control *control, int listener, struct in6_addr *peer)
{
	union socket_address remote = {};
	socklen_t len = sizeof(remote);

	control->len = 0;
	control->fd = accept4(listener, &remote.any, &len, SOCK_CLOEXEC);
	*peer = address_of_socket(&remote.any);
	return control->fd < 0 ? errno : 0;
}

/* Only begins: once the descriptor is writable, control_connected() has the result. */
int control_connect(struct control *control, const struct options *opts,
		    const struct in6_addr *addr)
{
	union socket_address remote = address_to_socket(addr, opts->port);

	control->fd = open_socket(&opts->bind, 0);
	fcntl(control->fd, F_SETFL, O_NONBLOCK);
	if (!connect(control->fd, &remote.any, sizeof(remote)) || errno == EINPROGRESS)
		return 0;
	return errno;
}

int control_connected(struct control *control)
{
	socklen_t len = sizeof(int);
	int error;

	fcntl(control->fd, F_SETFL, 0);
	return getsockopt(control->fd, SOL_SOCKET, SO_ERROR, &error, &len) ? errno : error;
}

struct in6_addr control_local_address(const struct control *control)
{
	union socket_address local;
	socklen_t len = sizeof(local);

	if (getsockname(control->fd, &local.any, &len))
		err(EXIT_FAILURE, "cannot find this host's address");
	return address_of_socket(&local.any);
}

bool control_send(struct control *control, const struct message *msg)
{
	uint8_t data[MESSAGE_SIZE];

	message_format(msg, data);
	return send(control->fd, data, sizeof(data), 0) == sizeof(data);
}

/* Never blocks. Without a whole, valid message, *error is NULL if one may yet come. */
bool control_receive(struct control *control, struct message *msg, const char **error)
{
	ssize_t len = recv(control->fd, control->data + control->len, MESSAGE_SIZE - control->len,
			   MSG_DONTWAIT);

	*error = NULL;
	if (!len || (len < 0 && errno == ECONNRESET))
		*error = "it closed the connection";
	else if (len < 0 && errno != EAGAIN && errno != EINTR)
		*error = strerror(errno);
	if (len <= 0)
		return false;

	control->len += len;
	if (control->len < MESSAGE_SIZE)
		return false;
	control->len = 0;
	*error = message_parse(control->data, MESSAGE_SIZE, msg);
	return !*error;
}

void control_close(struct control *control)
{
	if (control->fd >= 0)
		close(control->fd);
	control->fd = -1;
}

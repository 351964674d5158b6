// SPDX-License-Identifier: GPL-2.0
/* What the daemon's netlink, packet and UDP sockets have in common. */

#include <errno.h>

#include "daemon.h"

#define BUFFER_SIZE	(4 << 20)

/* The first option may exceed the system's limit, but needs a privilege that we may lack. */
static void enlarge_buffer(int fd, int forced_option, int option)
{
	int size = BUFFER_SIZE;

	if (setsockopt(fd, SOL_SOCKET, forced_option, &size, sizeof(size)))
		setsockopt(fd, SOL_SOCKET, option, &size, sizeof(size));
}

struct event *watch_socket(int fd, event_callback_fn on_readable, void *data)
{
	struct event *event = event_new(events, fd, EV_READ | EV_PERSIST, on_readable, data);

	enlarge_buffer(fd, SO_RCVBUFFORCE, SO_RCVBUF);
	evutil_make_socket_nonblocking(fd);
	event_add(need_memory(event), NULL);
	return event;
}

void allow_bursts(int fd)
{
	enlarge_buffer(fd, SO_SNDBUFFORCE, SO_SNDBUF);
}

void discard_notifications(int fd)
{
	while (recv(fd, NULL, 0, MSG_DONTWAIT) >= 0 || errno == ENOBUFS)
		continue;
}

// SPDX-License-Identifier: GPL-2.0
/* The UDP socket by which an egress sends its joins, and an ingress hears them. */

#include <err.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "multicast.h"

/* So many messages, and then the other sockets get their turn. */
#define READS_AT_ONCE	64

static struct event *listener;
static struct in6_addr bound_to;

static struct join_message outgoing;
static struct in6_addr outgoing_to;

static void on_readable(evutil_socket_t fd, short, void *)
{
	for (int i = 0; i < READS_AT_ONCE; i++) {
		char octets[sizeof(struct join_message)];
		struct join_message message;
		struct sockaddr_in6 from;
		socklen_t from_len = sizeof(from);
		ssize_t len;

		len = recvfrom(fd, octets, sizeof(octets), 0, (struct sockaddr *)&from, &from_len);
		if (len < 0)
			break;
		if (!prefixes_contain(&config.domain, &from.sin6_addr))
			figures.refusals[JOIN_OUTSIDE_DOMAIN]++;
		else if (!join_message_parse(&message, octets, len))
			figures.refusals[JOIN_MALFORMED]++;
		else
			ingress_hear(&message);
	}
	ingress_settle();
}

bool joins_are_waiting(void)
{
	return listener && recv(event_get_fd(listener), NULL, 0, MSG_PEEK) >= 0;
}

/* The address need not exist yet. Returns -1, having said why, if it fails. */
static int open_socket(const struct in6_addr *addr)
{
	union socket_address sa = address_to_socket(addr, SEG6EXT_SERVICE_PORT);
	int fd = socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0), on = 1;

	if (fd >= 0 && !setsockopt(fd, SOL_IPV6, IPV6_FREEBIND, &on, sizeof(on)) &&
	    !bind(fd, &sa.any, sizeof(sa)))
		return fd;

	warn("cannot use UDP port %d of %s", SEG6EXT_SERVICE_PORT, ADDRESS(addr));
	if (fd >= 0)
		close(fd);
	return -1;
}

bool joins_listen(const struct config *wanted)
{
	int fd = -1;

	if (IN6_ARE_ADDR_EQUAL(&wanted->address, &bound_to))
		return true;
	if (IS_SET(&wanted->address)) {
		fd = open_socket(&wanted->address);
		if (fd < 0)
			return false;
		allow_bursts(fd);
	}

	if (listener) {
		int old = event_get_fd(listener);

		event_free(listener);
		close(old);
	}
	listener = fd < 0 ? NULL : watch_socket(fd, on_readable, NULL);
	bound_to = wanted->address;
	return true;
}

/* What is lost here or on the way is repaired by the next refresh, or expires. */
void joins_flush(void)
{
	union socket_address to = address_to_socket(&outgoing_to, SEG6EXT_SERVICE_PORT);

	if (outgoing.count && sendto(event_get_fd(listener), &outgoing,
				     join_message_size(&outgoing), 0, &to.any, sizeof(to)) < 0)
		complain("cannot reach the ingress %s: %s", ADDRESS(&outgoing_to), strerror(errno));
	outgoing.count = 0;
}

void joins_send(const struct channel *channel, unsigned int hold_seconds)
{
	const struct group_range *range = config_find_range(&config, &channel->group);

	/* A reload has removed the range. */
	if (!range)
		return;

	if (outgoing.count == MAX_JOINS_IN_MESSAGE ||
	    ntohs(outgoing.hold_seconds) != hold_seconds ||
	    !IN6_ARE_ADDR_EQUAL(&outgoing_to, &range->ingress))
		joins_flush();
	if (!outgoing.count)
		join_message_start(&outgoing, config.bier.subdomain, config.bier.bfr_id,
				   hold_seconds);
	outgoing_to = range->ingress;
	outgoing.channels[outgoing.count++] = *channel;
}

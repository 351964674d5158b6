// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>
#include <sys/random.h>

#include "prober.h"

/* For the answers of a few thousand routers, which arrive together. */
#define RECEIVE_BUFFER_SIZE	(4 << 20)

static void set_option(const struct prober *prober, int level, int name, int value)
{
	setsockopt(prober->fd, level, name, &value, sizeof(value));
}

/* One IPv6 socket serves both families, since the answers come by IPv6 to the probe's port. */
int prober_open(struct prober *prober)
{
	prober->fd = socket(AF_INET6, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (prober->fd < 0)
		return errno;

	set_option(prober, SOL_IPV6, IPV6_V6ONLY, 0);
	set_option(prober, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER_SIZE);
	set_option(prober, SOL_SOCKET, SO_RCVBUFFORCE, RECEIVE_BUFFER_SIZE);
	/* Viewers would get a copy that is looped back, and fragments are no probe. */
	set_option(prober, SOL_IP, IP_MULTICAST_LOOP, 0);
	set_option(prober, SOL_IPV6, IPV6_MULTICAST_LOOP, 0);
	set_option(prober, SOL_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DO);
	set_option(prober, SOL_IPV6, IPV6_DONTFRAG, 1);
	return 0;
}

/* The head takes a packet before the kernel would cut it up. */
void prober_ignore_mtu(const struct prober *prober)
{
	set_option(prober, SOL_IP, IP_MTU_DISCOVER, IP_PMTUDISC_OMIT);
	set_option(prober, SOL_IPV6, IPV6_DONTFRAG, 0);
}

uint32_t prober_random_id(void)
{
	uint32_t id;

	while (getrandom(&id, sizeof(id), 0) < 0 && errno == EINTR)
		continue;
	return id;
}

static size_t headers_size(const struct prober *prober)
{
	return sizeof(struct udphdr) + (address_family(&prober->target) == AF_INET ?
					sizeof(struct iphdr) : sizeof(struct ip6_hdr));
}

size_t prober_smallest_size(const struct prober *prober)
{
	return headers_size(prober) + sizeof(prober->probe);
}

int prober_send(const struct prober *prober, uint32_t id, size_t size)
{
	union socket_address to = address_to_socket(&prober->target, SEG6EXT_SERVICE_PORT);
	struct ip_mreqn device = { .imr_ifindex = prober->ifindex };
	static union {
		struct seg6ext_probe probe;
		char padded[IP_MAXPACKET];
	} payload;

	payload.probe = prober->probe;
	payload.probe.magic = htonl(SEG6EXT_PROBE_MAGIC);
	payload.probe.id = htonl(id);
	if (setsockopt(prober->fd, SOL_IP, IP_MULTICAST_IF, &device, sizeof(device)) ||
	    setsockopt(prober->fd, SOL_IPV6, IPV6_MULTICAST_IF, &prober->ifindex, sizeof(int)) ||
	    sendto(prober->fd, &payload, size - headers_size(prober), 0, &to.any, sizeof(to)) < 0)
		return errno;
	return 0;
}

bool prober_receive(const struct prober *prober, struct probe_answer *answer)
{
	struct iovec parts[] = {
		{ &answer->head, sizeof(answer->head) }, { answer->detail, sizeof(answer->detail) }
	};
	struct sockaddr_in6 from;
	struct msghdr message = {
		.msg_name = &from, .msg_namelen = sizeof(from), .msg_iov = parts, .msg_iovlen = 2
	};
	ssize_t len;

	while ((len = recvmsg(prober->fd, &message, 0)) >= 0) {
		if ((size_t)len < sizeof(answer->head) ||
		    answer->head.magic != htonl(SEG6EXT_ANSWER_MAGIC))
			continue;
		answer->router = from.sin6_addr;
		answer->len = len - sizeof(answer->head);
		return true;
	}
	return false;
}

// SPDX-License-Identifier: GPL-2.0
/*
 * A packet socket hears all reports, whatever group they are sent to and in either direction.
 * Queries leave by raw IP sockets, so that the kernel loops them back to local viewers too.
 */

#include <errno.h>
#include <net/if.h>
#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "daemon.h"
#include "lan.h"

#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>

/* So many packets, and then the other sockets get their turn. */
#define READS_AT_ONCE	64
#define VLAN_ID_MASK	0xfff

static const struct lan_listener *listener;
static unsigned int device;
static struct event *reader;
static int packet_fd = -1, igmp_fd = -1, mld_fd = -1;
static bool is_outgoing;

#define SET_OPTION(fd, level, name, value) (!setsockopt(fd, level, name, &(value), sizeof(value)))

/* Our own queries must not win the election against us. */
static void on_record(const struct record *record)
{
	if (!is_outgoing || record->kind != RECORD_QUERY)
		listener->record(record);
}

static void on_readable(evutil_socket_t fd, short, void *)
{
	static uint8_t packet[IP_MAXPACKET];
	bool is_lost = false;

	for (int i = 0; i < READS_AT_ONCE; i++) {
		struct sockaddr_ll from;
		socklen_t from_len = sizeof(from);
		ssize_t len;

		len = recvfrom(fd, packet, sizeof(packet), 0, (struct sockaddr *)&from, &from_len);
		if (len < 0) {
			is_lost = errno == ENETDOWN;
			break;
		}
		is_outgoing = from.sll_pkttype == PACKET_OUTGOING;
		membership_parse(packet, len, on_record);
	}
	listener->done();
	if (is_lost)
		listener->lost();
}

/* The channels themselves cross this device, so the kernel must pick out what we want. */
static bool open_packet_socket(void)
{
	static struct sock_filter code[] = {
		/* A tagged frame belongs to a VLAN's device, unless the tag has only a priority. */
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_VLAN_TAG_PRESENT),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 0, 2, 0),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_VLAN_TAG),
		BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, VLAN_ID_MASK, 8, 0),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_PROTOCOL),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETH_P_IP, 0, 2),
		BPF_STMT(BPF_LD | BPF_B | BPF_ABS, offsetof(struct ip, ip_p)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, IPPROTO_IGMP, 3, 4),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETH_P_IPV6, 0, 3),
		BPF_STMT(BPF_LD | BPF_B | BPF_ABS, offsetof(struct ip6_hdr, ip6_nxt)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, IPPROTO_HOPOPTS, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, IP_MAXPACKET),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	struct sockaddr_ll sa = { AF_PACKET, htons(ETH_P_ALL), .sll_ifindex = device };
	struct packet_mreq all = { .mr_ifindex = device, .mr_type = PACKET_MR_ALLMULTI };
	struct sock_fprog filter = { ARRAY_SIZE(code), code };

	packet_fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	return packet_fd >= 0 && SET_OPTION(packet_fd, SOL_SOCKET, SO_ATTACH_FILTER, filter) &&
	       SET_OPTION(packet_fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, all) &&
	       !bind(packet_fd, (struct sockaddr *)&sa, sizeof(sa));
}

/* A socket that sends on our device. Nobody reads it, so it gets the smallest buffer. */
static int open_sender(int family, int type, int protocol)
{
	int fd = socket(family, type | SOCK_CLOEXEC | SOCK_NONBLOCK, protocol), smallest = 0;

	if (fd >= 0 && (!SET_OPTION(fd, SOL_SOCKET, SO_BINDTOIFINDEX, device) ||
			!SET_OPTION(fd, SOL_SOCKET, SO_RCVBUF, smallest))) {
		close(fd);
		return -1;
	}
	if (fd >= 0)
		allow_bursts(fd);
	return fd;
}

static bool open_query_sockets(void)
{
	static const uint8_t ipv4_alert[] = { IPOPT_RA, 4, 0, 0 };
	static const uint8_t ipv6_alert[] = { 0, 0, IP6OPT_ROUTER_ALERT, 2, 0, 0, IP6OPT_PADN, 0 };
	int tos = IPTOS_PREC_INTERNETCONTROL;

	igmp_fd = open_sender(AF_INET, SOCK_RAW, IPPROTO_IGMP);
	mld_fd = open_sender(AF_INET6, SOCK_RAW, IPPROTO_ICMPV6);
	return igmp_fd >= 0 && mld_fd >= 0 && SET_OPTION(igmp_fd, SOL_IP, IP_OPTIONS, ipv4_alert) &&
	       SET_OPTION(igmp_fd, SOL_IP, IP_TOS, tos) &&
	       SET_OPTION(mld_fd, SOL_IPV6, IPV6_HOPOPTS, ipv6_alert);
}

static void close_sockets(void)
{
	int *fds[] = { &packet_fd, &igmp_fd, &mld_fd };

	if (reader)
		event_free(reader);
	reader = NULL;
	for (size_t i = 0; i < ARRAY_SIZE(fds); i++) {
		if (*fds[i] >= 0)
			close(*fds[i]);
		*fds[i] = -1;
	}
}

bool lan_open(unsigned int ifindex, const struct lan_listener *new_listener)
{
	close_sockets();
	listener = new_listener;
	device = ifindex;
	if (!device)
		return true;

	if (!open_packet_socket() || !open_query_sockets()) {
		complain("cannot listen for viewers on %s: %s", config.viewers, strerror(errno));
		close_sockets();
		return false;
	}
	reader = watch_socket(packet_fd, on_readable, NULL);
	return true;
}

static struct in6_addr all_nodes(int family)
{
	struct in6_addr group;

	address_parse(family == AF_INET ? "224.0.0.1" : "ff02::1", &group);
	return group;
}

/* Connecting a datagram socket chooses its source address, and sends nothing. */
bool lan_find_address(int family, struct in6_addr *own)
{
	union socket_address sa = address_to_socket((struct in6_addr []){ all_nodes(family) }, 1);
	int fd = open_sender(family, SOCK_DGRAM, 0);
	socklen_t len = sizeof(sa);
	bool found = fd >= 0 && !connect(fd, &sa.any, len) && !getsockname(fd, &sa.any, &len);

	if (fd >= 0)
		close(fd);
	*own = address_of_socket(&sa.any);
	return found && (family == AF_INET || IN6_IS_ADDR_LINKLOCAL(own));
}

bool lan_has_carrier(void)
{
	struct ifreq request = { .ifr_ifindex = device };

	return !ioctl(packet_fd, SIOCGIFNAME, &request) &&
	       !ioctl(packet_fd, SIOCGIFFLAGS, &request) && request.ifr_flags & IFF_RUNNING;
}

static bool send_query(const struct in6_addr *own, const struct in6_addr *group,
		       const uint8_t *query, size_t len)
{
	union socket_address to = address_to_socket(group, 0), from = address_to_socket(own, 0);
	int fd = address_family(own) == AF_INET ? igmp_fd : mld_fd;

	/* For a group of wider scope, the kernel would choose a source that hosts ignore. */
	if ((fd == igmp_fd || !bind(fd, &from.any, sizeof(from))) &&
	    sendto(fd, query, len, 0, &to.any, sizeof(to)) >= 0)
		return true;

	complain("cannot ask the viewers on %s: %s", config.viewers, strerror(errno));
	return false;
}

bool lan_send_query(const struct in6_addr *own, const struct channel *channel,
		    unsigned int response_ms)
{
	int family = address_family(own);
	struct in6_addr everyone = all_nodes(family);
	uint8_t query[MAX_QUERY_SIZE];
	size_t len = membership_query(query, family, channel, response_ms, config.query_seconds);

	if (!send_query(own, channel ? &channel->group : &everyone, query, len))
		return false;

	/* IPv6 loops a query back to local sockets only if they want the group from its sender. */
	if (family == AF_INET6 && channel && IS_SET(&channel->source))
		return send_query(own, &everyone, query, len);
	return true;
}

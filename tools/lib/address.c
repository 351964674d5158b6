// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "address.h"

#define ADDRESS_BITS	128
#define IPV4_BITS	32

static struct in6_addr map_ipv4(struct in_addr ipv4)
{
	return (struct in6_addr){ .s6_addr32 = { 0, 0, htonl(0xffff), ipv4.s_addr } };
}

bool address_parse(const char *text, struct in6_addr *addr)
{
	struct in_addr ipv4;

	if (inet_pton(AF_INET, text, &ipv4) != 1)
		return inet_pton(AF_INET6, text, addr) == 1;
	*addr = map_ipv4(ipv4);
	return true;
}

const char *address_text(const struct in6_addr *addr, char text[INET6_ADDRSTRLEN])
{
	if (address_family(addr) == AF_INET)
		return inet_ntop(AF_INET, &addr->s6_addr32[3], text, INET6_ADDRSTRLEN);
	return inet_ntop(AF_INET6, addr, text, INET6_ADDRSTRLEN);
}

int address_family(const struct in6_addr *addr)
{
	return IN6_IS_ADDR_V4MAPPED(addr) ? AF_INET : AF_INET6;
}

const char *address_family_name(const struct in6_addr *addr)
{
	return address_family(addr) == AF_INET ? "IPv4" : "IPv6";
}

bool address_is_group(const struct in6_addr *addr)
{
	return address_family(addr) == AF_INET ? IN_MULTICAST(ntohl(addr->s6_addr32[3])) :
						 IN6_IS_ADDR_MULTICAST(addr);
}

struct in6_addr address_from_octets(int family, const void *octets)
{
	struct in6_addr addr = map_ipv4((struct in_addr){});

	if (family == AF_INET)
		memcpy(&addr.s6_addr32[3], octets, sizeof(struct in_addr));
	else
		memcpy(&addr, octets, sizeof(addr));
	return addr;
}

union socket_address address_to_socket(const struct in6_addr *addr, unsigned int port)
{
	union socket_address sa = { .ipv6.sin6_port = htons(port) };

	sa.any.sa_family = address_family(addr);
	if (sa.any.sa_family == AF_INET)
		sa.ipv4.sin_addr.s_addr = addr->s6_addr32[3];
	else
		sa.ipv6.sin6_addr = *addr;
	return sa;
}

struct in6_addr address_of_socket(const struct sockaddr *sa)
{
	if (sa->sa_family == AF_INET)
		return map_ipv4(((const struct sockaddr_in *)sa)->sin_addr);
	return ((const struct sockaddr_in6 *)sa)->sin6_addr;
}

/* Connecting a datagram socket asks the routing table, and sends nothing. */
int address_towards(const struct in6_addr *addr, struct in6_addr *source)
{
	int fd = socket(address_family(addr), SOCK_DGRAM | SOCK_CLOEXEC, 0), error = 0;
	union socket_address sa = address_to_socket(addr, 1);
	socklen_t len = sizeof(sa);

	if (fd < 0)
		return errno;
	if (connect(fd, &sa.any, len) || getsockname(fd, &sa.any, &len))
		error = errno;
	else
		*source = address_of_socket(&sa.any);
	close(fd);
	return error;
}

bool prefix_parse(const char *text, struct prefix *prefix)
{
	const char *slash = strchrnul(text, '/');
	char addr[INET6_ADDRSTRLEN], *end;
	unsigned long len, bits;

	if (slash - text >= INET6_ADDRSTRLEN)
		return false;
	snprintf(addr, sizeof(addr), "%.*s", (int)(slash - text), text);
	prefix->len = ADDRESS_BITS;
	if (!address_parse(addr, &prefix->addr))
		return false;
	if (!*slash)
		return true;

	bits = strchr(addr, ':') ? ADDRESS_BITS : IPV4_BITS;
	len = strtoul(slash + 1, &end, 10);
	if (!isdigit((unsigned char)slash[1]) || *end || len > bits)
		return false;
	prefix->len -= bits - len;
	return true;
}

bool prefix_contains(const struct prefix *prefix, const struct in6_addr *addr)
{
	unsigned int whole = prefix->len / 8, rest = prefix->len % 8;

	return address_family(addr) == address_family(&prefix->addr) &&
	       !memcmp(addr, &prefix->addr, whole) &&
	       (!rest || !((addr->s6_addr[whole] ^ prefix->addr.s6_addr[whole]) >> (8 - rest)));
}

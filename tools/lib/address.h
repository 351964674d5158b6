/* SPDX-License-Identifier: GPL-2.0 */
/* Addresses of both families. One of IPv4 is kept IPv4-mapped, as in a GID. */
#ifndef SEG6EXT_ADDRESS_H
#define SEG6EXT_ADDRESS_H

#include <arpa/inet.h>
#include <stdbool.h>

/* The length counts the bits of the mapped address. */
struct prefix {
	struct in6_addr addr;
	unsigned int len;
};

union socket_address {
	struct sockaddr any;
	struct sockaddr_in ipv4;
	struct sockaddr_in6 ipv6;
};

bool address_parse(const char *text, struct in6_addr *addr);
const char *address_text(const struct in6_addr *addr, char text[INET6_ADDRSTRLEN]);
#define ADDRESS(addr)	address_text(addr, (char [INET6_ADDRSTRLEN]) {})
#define IS_SET(addr)	(!IN6_IS_ADDR_UNSPECIFIED(addr))

/* AF_INET or AF_INET6, and the name of that. */
int address_family(const struct in6_addr *addr);
const char *address_family_name(const struct in6_addr *addr);

bool address_is_group(const struct in6_addr *addr);
/* From the 4 or 16 octets that a packet of the @family has. */
struct in6_addr address_from_octets(int family, const void *octets);

/* An IPv4 address gets an IPv4 socket, since its host may have no IPv6 at all. */
union socket_address address_to_socket(const struct in6_addr *addr, unsigned int port);
struct in6_addr address_of_socket(const struct sockaddr *sa);

/* Finds the source address that routing would choose. Returns 0 or an errno. */
int address_towards(const struct in6_addr *addr, struct in6_addr *source);

/* Without a length, the prefix is one host. It contains no address of the other family. */
bool prefix_parse(const char *text, struct prefix *prefix);
bool prefix_contains(const struct prefix *prefix, const struct in6_addr *addr);

#endif

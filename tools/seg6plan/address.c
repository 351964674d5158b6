// SPDX-License-Identifier: GPL-2.0
/* Router N owns PREFIX:N::/64, and takes its address and SIDs from there. */

#include "address.h"
#include "seg6plan.h"

#define ADDRESS_BITS	128
#define MAPPING_BITS	96

/* Refuses a prefix with a bit set after its length, which is more often a slip than meant. */
static bool parse_exact(const char *text, struct prefix *prefix)
{
	if (!prefix_parse(text, prefix))
		return false;
	for (int bit = prefix->len; bit < ADDRESS_BITS; bit++)
		if (prefix->addr.s6_addr[bit / 8] & 0x80 >> bit % 8)
			return false;
	return true;
}

bool domain_parse(const char *text, struct in6_addr *domain)
{
	struct prefix prefix;

	if (!parse_exact(text, &prefix) || prefix.len != PREFIX_LEN)
		return false;
	*domain = prefix.addr;
	return IS_SET(domain) && !IN6_IS_ADDR_MULTICAST(domain) && !IN6_IS_ADDR_LINKLOCAL(domain);
}

bool bsl_is_valid(int bsl)
{
	return bsl >= 64 && bsl <= MAX_BSL && !(bsl & (bsl - 1));
}

const char *address_of(const struct plan *plan, int router, unsigned int host, char *buffer)
{
	struct in6_addr address = plan->prefix;

	address.s6_addr16[3] = htons(router);
	address.s6_addr32[3] = htonl(host);
	return inet_ntop(AF_INET6, &address, buffer, INET6_ADDRSTRLEN);
}

/* The one spelling of an IPv4 or IPv6 address or prefix, or NULL if it is none. */
char *address_normalize(const char *text)
{
	struct prefix prefix;

	if (!parse_exact(text, &prefix))
		return NULL;
	if (prefix.len == ADDRESS_BITS)
		return format("%s", ADDRESS(&prefix.addr));
	return format("%s/%u", ADDRESS(&prefix.addr),
		      prefix.len - (address_family(&prefix.addr) == AF_INET ? MAPPING_BITS : 0));
}

/* A prefix counts only if all its addresses are multicast. */
bool address_is_multicast(const char *text)
{
	struct prefix prefix;

	if (!parse_exact(text, &prefix))
		return false;
	if (address_family(&prefix.addr) == AF_INET)
		return IN_MULTICAST(ntohl(prefix.addr.s6_addr32[3])) &&
		       prefix.len >= MAPPING_BITS + 4;
	return IN6_IS_ADDR_MULTICAST(&prefix.addr);
}

/* Moves @address to the first after @prefix, which contains it. */
static void step_past(struct in6_addr *address, const struct prefix *prefix)
{
	for (int bit = prefix->len; bit < ADDRESS_BITS; bit++)
		address->s6_addr[bit / 8] |= 0x80 >> bit % 8;
	for (int i = sizeof(*address) - 1; i >= 0; i--)
		if (++address->s6_addr[i])
			break;
}

/* The first address of the prefix @text that is in no longer prefix among @others, or NULL. */
char *address_outside(const char *text, char *const *others, int count)
{
	struct prefix prefix, other;
	struct in6_addr address;

	prefix_parse(text, &prefix);
	for (address = prefix.addr; prefix_contains(&prefix, &address);) {
		int i;

		for (i = 0; i < count; i++)
			if (prefix_parse(others[i], &other) && other.len > prefix.len &&
			    prefix_contains(&other, &address))
				break;
		if (i == count)
			return format("%s", ADDRESS(&address));
		step_past(&address, &other);
	}
	return NULL;
}

// SPDX-License-Identifier: GPL-2.0
#include <linux/crc32.h>
#include <net/dsfield.h>
#include <net/ip.h>
#include <net/ipv6.h>

#include "roce4.h"

#define ROCE4_HEADER_WORDS	(sizeof(struct iphdr) / 4)

const struct iphdr roce4_own = { .frag_off = htons(IP_DF) };

/* Returns false for options and fragments, which RoCEv2 does not have. */
bool roce4_widen(struct ipv6hdr *wide, const struct iphdr *original)
{
	if (original->version != 4 || original->ihl != ROCE4_HEADER_WORDS ||
	    original->frag_off & htons(IP_MF | IP_OFFSET))
		return false;

	ip6_flow_hdr(wide, original->tos, 0);
	wide->payload_len = htons(ntohs(original->tot_len) - sizeof(*original));
	wide->nexthdr = original->protocol;
	wide->hop_limit = original->ttl;
	ipv6_addr_set_v4mapped(original->saddr, &wide->saddr);
	ipv6_addr_set_v4mapped(original->daddr, &wide->daddr);
	return true;
}

static struct iphdr roce4_header(const struct ipv6hdr *wide, const struct iphdr *original)
{
	return (struct iphdr) {
		.version	= 4,
		.ihl		= ROCE4_HEADER_WORDS,
		.tos		= ipv6_get_dsfield(wide),
		.tot_len	= htons(ntohs(wide->payload_len) + sizeof(*original)),
		.id		= original->id,
		.frag_off	= original->frag_off,
		.ttl		= wide->hop_limit,
		.protocol	= wide->nexthdr,
		.saddr		= wide->saddr.s6_addr32[3],
		.daddr		= wide->daddr.s6_addr32[3],
	};
}

/* Writes the IPv4 header over the end of @wide, and returns where it starts. */
struct iphdr *roce4_narrow(struct ipv6hdr *wide, const struct iphdr *original)
{
	struct iphdr hdr = roce4_header(wide, original);

	ip_send_check(&hdr);
	return memcpy((u8 *)wide + ROCE4_WIDENING, &hdr, sizeof(hdr));
}

/* As roce_icrc(), for the IPv4 packet that the @len octets from @wide on stand for. */
__le32 roce4_icrc(const struct roce_hdr *wide, unsigned int len, const struct iphdr *original)
{
	struct {
		u8 lrh[8];
		struct iphdr ip;
		struct udphdr udp;
		struct roce_bth bth;
	} masked = { .ip = roce4_header(&wide->ip, original), .udp = wide->udp, .bth = wide->bth };
	u32 crc;

	memset(masked.lrh, 0xff, sizeof(masked.lrh));
	masked.ip.tos = 0xff;
	masked.ip.ttl = 0xff;
	masked.ip.check = CSUM_MANGLED_0;
	masked.udp.check = CSUM_MANGLED_0;
	masked.bth.qpn |= htonl(~ROCE_NUMBER_MASK);

	crc = crc32_le(~0, (const u8 *)&masked, sizeof(masked));
	return cpu_to_le32(~crc32_le(crc, (const u8 *)(wide + 1), len - sizeof(*wide)));
}

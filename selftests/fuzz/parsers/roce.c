// SPDX-License-Identifier: GPL-2.0
/* RoCEv2 packets, and their checksums after an edge has rewritten them. */
#include "fuzz.h"
#include "mt/roce4.h"

#define MAX_PACKET	(sizeof(struct ipv6hdr) + U16_MAX)

/* The front of a test case; the packet follows. */
struct rewrite {
	struct in6_addr saddr, daddr;
	u8 qpn[3];
	u8 memory[12];
	/* Zeros behind the packet, with lengths to match: test cases are short. */
	u8 growth[2];
};

static void start(void)
{
	static bool started;

	if (!started)
		roce_init();
	started = true;
}

/* 0 if the ICRC is right. */
static u32 icrc_error(const struct roce_hdr *hdr, unsigned int len)
{
	len -= ROCE_ICRC_LEN;
	return roce_icrc(hdr, len) ^ get_unaligned((const __le32 *)((const u8 *)hdr + len));
}

/* Modulo 0xffff, since there are two ways to write zero. */
static unsigned int udp_sum(const struct roce_hdr *hdr, unsigned int len)
{
	return csum_fold(csum_partial(&hdr->ip.saddr, len - offsetof(struct roce_hdr, ip.saddr),
				      0)) % 0xffff;
}

/* Both checksums must be as right, or exactly as wrong, as they came. */
static void check_rewrite(const struct roce_hdr *old, unsigned int len, const struct rewrite *to)
{
	struct roce_hdr *new = memcpy(malloc(len), old, len);
	u8 *trailer = (u8 *)new + len - ROCE_ICRC_LEN;
	struct roce_csum_state csums;
	__le32 icrc;

	new->ip.saddr = to->saddr;
	new->ip.daddr = to->daddr;
	new->ip.hop_limit--;
	memcpy((u8 *)&new->bth.qpn + 1, to->qpn, sizeof(to->qpn));
	memcpy(new + 1, to->memory,
	       min(sizeof(to->memory), roce_header_len(old->bth.opcode) - sizeof(*old)));

	memcpy(&icrc, trailer, sizeof(icrc));
	roce_csum_state_init(&csums, old, len, icrc);
	icrc = roce_update_csums(&csums, new);
	memcpy(trailer, &icrc, sizeof(icrc));

	CHECK(icrc_error(new, len) == icrc_error(old, len));
	CHECK(!new->udp.check == !old->udp.check);
	CHECK(!old->udp.check || udp_sum(new, len) == udp_sum(old, len));
	free(new);
}

/* The same for the packet as IPv4, whose header is taken from the end of @hdr's. */
static void check_ipv4(struct roce_hdr *hdr, unsigned int len, const struct rewrite *to)
{
	struct roce_csum_state csums;
	struct iphdr ipv4, narrow;
	struct roce_hdr *new;

	memcpy(&ipv4, (u8 *)hdr + ROCE4_WIDENING, sizeof(ipv4));
	if (!roce4_widen(&hdr->ip, &ipv4) || !roce_is_valid(hdr, len) ||
	    !roce_is_request(hdr->bth.opcode))
		return;

	new = memcpy(malloc(len), hdr, len);
	new->ip.saddr.s6_addr32[3] = to->saddr.s6_addr32[0];
	new->ip.daddr.s6_addr32[3] = to->daddr.s6_addr32[0];
	memcpy((u8 *)&new->bth.qpn + 1, to->qpn, sizeof(to->qpn));
	roce_csum_state_init(&csums, hdr, len, roce4_icrc(hdr, len - ROCE_ICRC_LEN, &ipv4));
	csums.widened = true;
	CHECK(roce_update_csums(&csums, new) == roce4_icrc(new, len - ROCE_ICRC_LEN, &ipv4));
	free(new);

	narrow = *roce4_narrow(&hdr->ip, &ipv4);
	CHECK(!csum_fold(csum_partial(&narrow, sizeof(narrow), 0)));
	narrow.check = ipv4.check;
	CHECK(!memcmp(&narrow, &ipv4, sizeof(ipv4)));
}

void fuzz(struct input *in)
{
	struct roce_hdr *hdr;
	unsigned int len, growth;
	struct rewrite to;

	start();
	take(in, &to, sizeof(to));
	growth = get_unaligned_be16(to.growth);
	len = in->len + growth;
	if (len < sizeof(*hdr) || len > MAX_PACKET)
		return;

	hdr = take_block(in, len);
	if (growth) {
		hdr->ip.payload_len = htons(len - sizeof(hdr->ip));
		hdr->udp.len = hdr->ip.payload_len;
	}
	if (roce_is_valid(hdr, len) && roce_is_request(hdr->bth.opcode))
		check_rewrite(hdr, len, &to);
	check_ipv4(hdr, len, &to);
	free(hdr);
}

static void seed(u8 opcode, unsigned int payload, u16 udp_check)
{
	unsigned int len = roce_header_len(opcode) + payload + ROCE_ICRC_LEN;
	struct rewrite to = { .saddr.s6_addr = { 0xfc, 1 }, .qpn = { 1, 2, 3 }, .memory = { 4 } };
	u8 data[512] = {};
	struct roce_hdr hdr;

	roce_init_header(&hdr, &to.daddr, &to.saddr, len);
	hdr.udp.check = udp_check;
	hdr.bth.opcode = opcode;
	CHECK(roce_is_valid(&hdr, len));
	memcpy(data, &to, sizeof(to));
	memcpy(data + sizeof(to), &hdr, sizeof(hdr));
	add_seed(data, sizeof(to) + len);

	roce4_narrow(&hdr.ip, &roce4_own);
	memcpy(data + sizeof(to), &hdr, sizeof(hdr));
	add_seed(data, sizeof(to) + len);
}

void make_seeds(void)
{
	seed(0, 0, 0);
	seed(ROCE_WRITE_ONLY, 300, 1);
	seed(ROCE_SEND_ONLY_INVALIDATE, 5, 0xffff);
	seed(ROCE_ACKNOWLEDGE, ROCE_AETH_LEN, 0);
	seed(ROCE_ANNOUNCEMENT, 0, 0);
}

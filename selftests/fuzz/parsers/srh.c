// SPDX-License-Identifier: GPL-2.0
/* The walk over extension headers, the HMAC TLV, and End.MT's TLVs. */
#include "fuzz.h"
#include "mt/tlv.h"
#include "datapath/srh.h"

#define MAX_LISTINGS	128
#define KEY		7

enum { PACKET, LISTINGS, MODES };

static const struct mt_tlv_types types = { .receivers = 124, .memory = 125 };
static const struct in6_addr edges[] = {
	{ .s6_addr = { 0xfc, 1 } }, { .s6_addr = { 0xfc, 2 } }, { .s6_addr = { 0xfc, 3 } },
};

static struct net net = { .key.hmackeyid = KEY };

/* As the edge that has the first two names. */
static struct mt_tlvs tlvs_between(const u8 *start, const u8 *end)
{
	return (struct mt_tlvs){ &types, start, end, { &edges[0], &edges[1] } };
}

static void read_tlvs(const u8 *start, const u8 *end)
{
	bool present = mt_tlvs_present(&types, start, end);
	struct mt_tlvs tlvs = tlvs_between(start, end);
	struct mt_tlv_cursor cursor = {};
	struct mt_receiver receiver;
	unsigned int count = 0;

	if (mt_tlvs_check(&tlvs))
		return;
	while (mt_tlvs_next(&tlvs, &cursor, &receiver))
		count++;
	CHECK(count == tlvs.listed && count <= MT_SRH_MAX_RECEIVERS);
	CHECK(present || (!count && !tlvs.announced));
}

static void read_srh(struct ipv6_sr_hdr *srh, struct in6_addr *saddr)
{
	u8 *start = (u8 *)srh + seg6ext_srh_segments_end(srh), *end = (u8 *)srh + ipv6_optlen(srh);
	enum seg6ext_stat verdict = seg6ext_srh_verify(&net, srh, saddr);

	read_tlvs(start, end);
	if (end - start < sizeof(struct sr6_tlv_hmac)) {
		CHECK(verdict == SEG6EXT_DROP_HMAC_MISSING);
		return;
	}

	CHECK(seg6ext_srh_sign(&net, srh, saddr, KEY) == SEG6EXT_OK);
	CHECK(seg6ext_srh_verify(&net, srh, saddr) == SEG6EXT_OK);
	end[-1]++;
	CHECK(seg6ext_srh_verify(&net, srh, saddr) == SEG6EXT_DROP_HMAC_MISMATCH);
}

static void fuzz_packet(struct input *in)
{
	struct sk_buff skb = { .whole = in->data, .len = in->len };
	struct seg6ext_headers headers;

	if (skb.len < sizeof(struct ipv6hdr))
		return;
	skb.linear = sizeof(struct ipv6hdr);
	skb.data = take_block(in, skb.linear);

	if (seg6ext_headers_parse(&skb, &headers) == SEG6EXT_OK) {
		struct ipv6_sr_hdr *srh = seg6ext_srh(&skb, &headers);

		CHECK(headers.payload <= skb.linear);
		CHECK(headers.options < headers.payload && headers.routing < headers.payload);
		if (headers.srh) {
			CHECK(headers.routing && headers.routing <= headers.srh);
			CHECK(headers.srh + ipv6_optlen(srh) <= headers.payload);
			CHECK(srh->type == IPV6_SRCRT_TYPE_4);
			if (seg6ext_srh_is_valid(srh))
				read_srh(srh, &ipv6_hdr(&skb)->saddr);
		}
	}
	free(skb.data);
}

/* One octet gives the edge and whether there is memory, and seeds the other fields. */
static struct mt_receiver_entry make_entry(u8 octet)
{
	struct mt_receiver_entry entry = { .edge = edges[octet % ARRAY_SIZE(edges)] };

	memset(&entry.receiver.addr, octet, sizeof(entry.receiver.addr));
	entry.receiver.va = octet * 0x0102030405060708ULL;
	entry.receiver.rkey = octet * 0x090a0b0cU;
	entry.receiver.qpn = octet * 0x0d0e0f;
	entry.receiver.has_memory = octet >> 7;
	return entry;
}

/* The edge reads what the head wrote. */
static void fuzz_entries(struct input *in)
{
	unsigned int room = 8 * take_number(in, 1), nr = 0, measured, len;
	bool with_memory = take_number(in, 1) & 1;
	struct mt_receiver_entry entries[MAX_LISTINGS];
	struct mt_tlv_cursor cursor = {};
	struct mt_receiver got;
	struct mt_tlvs tlvs;
	u8 *buf;

	while (in->len && nr < MAX_LISTINGS)
		entries[nr++] = make_entry(take_number(in, 1));

	measured = nr;
	len = mt_tlvs_encode(&types, entries, &measured, with_memory, NULL, room);
	CHECK(len <= room && len % 8 == 0);
	buf = malloc(len);
	CHECK(mt_tlvs_encode(&types, entries, &nr, with_memory, buf, room) == len);
	CHECK(nr == measured);

	tlvs = tlvs_between(buf, buf + len);
	CHECK(mt_tlvs_check(&tlvs) == SEG6EXT_OK && !tlvs.announced);
	for (unsigned int i = 0; i < nr; i++) {
		const struct mt_receiver *put = &entries[i].receiver;

		if (ipv6_addr_equal(&entries[i].edge, &edges[2]))
			continue;
		CHECK(mt_tlvs_next(&tlvs, &cursor, &got));
		CHECK(ipv6_addr_equal(&got.addr, &put->addr) && got.qpn == put->qpn);
		CHECK(got.has_memory == (with_memory && put->has_memory));
		CHECK(!got.has_memory || (got.va == put->va && got.rkey == put->rkey));
	}
	CHECK(!mt_tlvs_next(&tlvs, &cursor, &got));
	free(buf);
}

void fuzz(struct input *in)
{
	if (take_number(in, 1) % MODES == PACKET)
		fuzz_packet(in);
	else
		fuzz_entries(in);
}

/* Without entries, it has the TLV that stands for announcements. */
static void seed_packet(const u8 *octets, unsigned int nr, bool sign)
{
	struct {
		struct ipv6hdr ip;
		u8 hop_options[8], destination_options[8];
		u8 srh[SEG6EXT_SRH_MAX_LEN];
	} packet = { .hop_options = { NEXTHDR_DEST }, .destination_options = { NEXTHDR_ROUTING } };
	struct ipv6_sr_hdr *srh = (void *)packet.srh;
	struct mt_receiver_entry entries[MAX_LISTINGS];
	unsigned int len;

	*srh = (struct ipv6_sr_hdr){ IPPROTO_IPV6, .type = IPV6_SRCRT_TYPE_4, 1, 1 };
	len = seg6ext_srh_segments_end(srh);
	for (unsigned int i = 0; i < nr; i++)
		entries[i] = make_entry(octets[i]);
	if (nr) {
		len += mt_tlvs_encode(&types, entries, &nr, true, packet.srh + len, 1024);
	} else {
		mt_tlvs_encode_announced(&types, packet.srh + len);
		len += MT_TLV_EMPTY_LEN;
	}

	len += sign ? sizeof(struct sr6_tlv_hmac) : 0;
	srh->hdrlen = len / 8 - 1;
	if (sign)
		seg6ext_srh_sign(&net, srh, &packet.ip.saddr, KEY);
	add_seed_for(PACKET, &packet, sizeof(packet) - sizeof(packet.srh) + len);
}

void make_seeds(void)
{
	/* Room, memory, and then entries. */
	static const u8 seed[] = { 0xff, 1, 129, 132, 1, 2, 0, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3 };

	add_seed_for(LISTINGS, seed, sizeof(seed));
	seed_packet(NULL, 0, false);
	seed_packet(seed + 2, 1, true);
	seed_packet(seed + 2, sizeof(seed) - 2, false);
}

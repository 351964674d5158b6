// SPDX-License-Identifier: GPL-2.0
/* What travels up the tree, the epoch TLV, and the numbers of announcements. */
#include "fuzz.h"
#include "mt/message.h"
#include "mt/roster.h"
#include "mt/tlv.h"

#define LIST_LEN	16

enum { MESSAGE, STAMP, PARTS, MODES };

static const struct mt_tlv_types types = { .epoch = 126 };
static const struct in6_addr node = { .s6_addr = { 0xfc, 1 } }, proxy = { .s6_addr = { 0xfc, 2 } };
static const struct mt_envelope envelope = { &node, &proxy, 256, 1, 0xc000, 0, &proxy };

union packet {
	struct roce_hdr hdr;
	u8 octets[MT_MESSAGE_MAX_LEN];
};

/* What is taken says the same when it is sent on. */
static void fuzz_message(struct input *in)
{
	unsigned int len = min(in->len, sizeof(union packet));
	struct mt_message msg = {}, again = {};
	union packet sent;
	struct roce_hdr *hdr;

	if (len < sizeof(*hdr) + ROCE_ICRC_LEN || len % 4)
		return;
	hdr = take_block(in, len);
	*(__le32 *)((u8 *)hdr + len - ROCE_ICRC_LEN) = roce_icrc(hdr, len - ROCE_ICRC_LEN);

	if (roce_is_response(hdr->bth.opcode) &&
	    mt_message_decode(&msg, hdr, len, NULL) == SEG6EXT_OK) {
		CHECK(ipv6_addr_equal(mt_message_proxy(hdr, len), &hdr->ip.daddr) || msg.boot);
		CHECK(mt_message_encode(&msg, &envelope, &sent.hdr) == len);
		CHECK(mt_message_decode(&again, &sent.hdr, len, NULL) == SEG6EXT_OK);
		CHECK(again.kind == msg.kind && again.boot == msg.boot && msg.kind < MT_KINDS);
		CHECK(again.response.psn == msg.response.psn);
		CHECK(again.response.msn == msg.response.msn);
		CHECK(again.response.syndrome == msg.response.syndrome);
		CHECK(again.response.digest == msg.response.digest);
		CHECK(!msg.boot || again.counter == msg.counter);
		CHECK(!msg.boot || again.response.count == msg.response.count);
		CHECK(ipv6_addr_equal(&again.sid, &msg.sid));

		sent.hdr.bth.psn ^= htonl(1);
		CHECK(mt_message_decode(&again, &sent.hdr, len, NULL) == SEG6EXT_DROP_MT_BAD_ICRC);
	}
	free(hdr);
}

static void fuzz_stamp(struct input *in)
{
	u16 tag = take_number(in, 2);
	size_t len = in->len;
	u8 *tlvs = take_block(in, len), again[MT_TLV_EPOCH_LEN];
	struct mt_stamp stamp;

	if (mt_stamp_decode(&types, tlvs, tlvs + len, tag, &stamp)) {
		CHECK(stamp.epoch.boot && tag && mt_epoch_tag(&stamp.epoch) == tag);
		mt_stamp_encode(&types, &stamp, again);
		/* Two octets are reserved. */
		CHECK(!memcmp(again, tlvs, 6) && !memcmp(again + 8, tlvs + 8, sizeof(again) - 8));
	}
	free(tlvs);
}

/* An edge believes that it is left out of a list only when it has seen all of that list. */
static void fuzz_parts(struct input *in)
{
	struct mt_roster roster = {};
	unsigned long seen = 0;

	while (in->len) {
		struct mt_part part = { .total = LIST_LEN }, got;
		struct mt_wire_part wire;

		part.first = take_number(in, 1) % 32;
		part.nr = take_number(in, 1) % 8;
		mt_part_encode(&part, &wire);
		CHECK(mt_part_decode(&got, &wire) == (part.first + part.nr <= LIST_LEN));
		if (part.first + part.nr > LIST_LEN)
			continue;

		seen |= (BIT(part.nr) - 1) << part.first;
		CHECK(!mt_roster_note(&roster, &got, &node, &node, 0));
		CHECK(!roster.complete || seen == BIT(LIST_LEN) - 1);
	}
}

void fuzz(struct input *in)
{
	static void (*const modes[MODES])(struct input *) = {
		fuzz_message, fuzz_stamp, fuzz_parts,
	};

	modes[take_number(in, 1) % MODES](in);
}

void make_seeds(void)
{
	static const u8 parts[] = { 0, 7, 7, 7, 14, 2 };
	const struct mt_stamp stamp = { { 0x0101, 0x0101, 7 }, 5 };
	u8 tagged[2 + MT_TLV_EPOCH_LEN] = { 1, 1 };
	union packet packet;

	for (unsigned int n = 0; n < MT_KINDS + 2; n++) {
		struct mt_message msg = { .kind = n % MT_KINDS, .boot = n < MT_KINDS };

		add_seed_for(MESSAGE, &packet, mt_message_encode(&msg, &envelope, &packet.hdr));
	}
	mt_stamp_encode(&types, &stamp, tagged + 2);
	add_seed_for(STAMP, tagged, sizeof(tagged));
	add_seed_for(PARTS, parts, sizeof(parts));
}

// SPDX-License-Identifier: GPL-2.0
/* IGMP and MLD, as an egress reads and writes them. */
#include <netinet/ip.h>
#include <netinet/ip6.h>

#include "fuzz.h"
#include "seg6extd/membership.h"

#define MAX_MESSAGE_SIZE	4096

/* Few mutations of a whole packet keep its checksums, so a message can also come without. */
enum mode { PACKET, IGMP_MESSAGE, MLD_MESSAGE, OWN_QUERY, MODES };

static struct record last;
static struct in6_addr last_source;
static unsigned int record_count;

static void on_record(const struct record *record)
{
	if (record->kind != RECORD_QUERY || IS_SET(&record->group)) {
		CHECK(address_is_group(&record->group));
		CHECK(address_family(&record->group) == record->family);
	}
	/* ASan sees a source that lies beyond the packet. */
	last_source = in6addr_any;
	for (unsigned int i = 0; i < record->source_count; i++)
		last_source = record_source(record, i);
	last = *record;
	record_count++;
}

static unsigned int sum_of(const void *data, size_t len)
{
	const uint8_t *octets = data;
	unsigned int sum = 0;

	for (size_t i = 0; i < len; i++)
		sum += octets[i] << (i % 2 ? 0 : 8);
	return sum;
}

/* Changes the checksum at @field, which @sum includes, so that it is right. */
static void repair(uint8_t *field, unsigned int sum)
{
	sum = 0xffff - (sum - sum_of(field, 2)) % 0xffff;
	field[0] = sum >> 8;
	field[1] = sum;
}

/* Returns a packet with right checksums, in an allocation of just its size. */
static uint8_t *wrap(int family, const uint8_t *message, size_t *len)
{
	struct ip ipv4 = { .ip_v = 4, .ip_hl = 5, .ip_len = htons(sizeof(ipv4) + *len), .ip_ttl = 1,
			   .ip_p = IPPROTO_IGMP };
	struct {
		struct ip6_hdr ip;
		uint8_t options[8];
	} ipv6 = { .ip.ip6_src.s6_addr = { 0xfe, 0x80 }, .options = { IPPROTO_ICMPV6 } };
	size_t start = family == AF_INET ? sizeof(ipv4) : sizeof(ipv6);
	uint8_t *packet = malloc(start + *len);
	unsigned int sum = sum_of(message, *len);

	if (family == AF_INET) {
		repair((uint8_t *)&ipv4.ip_sum, sum_of(&ipv4, sizeof(ipv4)));
		memcpy(packet, &ipv4, start);
	} else {
		ipv6.ip.ip6_vfc = 6 << 4;
		ipv6.ip.ip6_plen = htons(sizeof(ipv6.options) + *len);
		ipv6.ip.ip6_hlim = 1;
		sum += sum_of(&ipv6.ip.ip6_src, sizeof(ipv6.ip.ip6_src)) + *len + IPPROTO_ICMPV6;
		memcpy(packet, &ipv6, start);
	}
	memcpy(packet + start, message, *len);
	if (*len >= 4)
		repair(packet + start + 2, sum);
	*len += start;
	return packet;
}

static void parse_message(int family, const uint8_t *message, size_t len)
{
	uint8_t *packet = wrap(family, message, &len);

	membership_parse(packet, len, on_record);
	free(packet);
}

static void read_own_query(struct input *in)
{
	unsigned int response_ms = take_number(in, 1) % 128 * 100;
	unsigned int seconds = take_number(in, 1) % 128;
	uint8_t query[MAX_QUERY_SIZE];
	struct channel channel;
	int family;

	take(in, &channel, sizeof(channel));
	family = address_family(&channel.group);
	if (!address_is_group(&channel.group) ||
	    (IS_SET(&channel.source) && address_family(&channel.source) != family))
		return;

	record_count = 0;
	parse_message(family, query,
		      membership_query(query, family, &channel, response_ms, seconds));
	CHECK(record_count == 1 && last.kind == RECORD_QUERY && !last.keeps_timers);
	CHECK(last.response_ms == response_ms && last.interval_seconds == seconds);
	CHECK(IN6_ARE_ADDR_EQUAL(&last.group, &channel.group));
	CHECK(IN6_ARE_ADDR_EQUAL(&last_source, &channel.source));
}

void fuzz(struct input *in)
{
	enum mode mode = take_number(in, 1) % MODES;
	size_t len = in->len < MAX_MESSAGE_SIZE ? in->len : MAX_MESSAGE_SIZE;
	uint8_t *octets;

	if (mode == OWN_QUERY)
		return read_own_query(in);

	octets = take_block(in, len);
	if (mode == PACKET)
		membership_parse(octets, len, on_record);
	else
		parse_message(mode == IGMP_MESSAGE ? AF_INET : AF_INET6, octets, len);
	free(octets);
}

static void add_message(int family, const uint8_t *message, size_t len)
{
	uint8_t *packet;

	record_count = 0;
	parse_message(family, message, len);
	CHECK(record_count);
	add_seed_for(family == AF_INET ? IGMP_MESSAGE : MLD_MESSAGE, message, len);
	packet = wrap(family, message, &len);
	add_seed_for(PACKET, packet, len);
	free(packet);
}

void make_seeds(void)
{
	static const uint8_t igmp2[] = { 0x16, 0, 0, 0, 239, 1, 1, 1 };
	static const uint8_t igmp3[] = { 0x22, 0, 0, 0, 0, 0, 0, 2, 4, 0, 0, 0, 239, 1, 1, 1,
					 5, 0, 0, 1, 239, 1, 1, 2, 192, 0, 2, 1 };
	static const uint8_t mld1[24] = { 132, [8] = 0xff, 0x3e };
	static const uint8_t mld2[48] = { 143, [7] = 1, 6, 1, 0, 1, 0xff, 0x3e, [28] = 0x20 };

	add_message(AF_INET, igmp2, sizeof(igmp2));
	add_message(AF_INET, igmp3, sizeof(igmp3));
	add_message(AF_INET6, mld1, sizeof(mld1));
	add_message(AF_INET6, mld2, sizeof(mld2));
	for (int i = 0; i < 2; i++) {
		uint8_t query[MAX_QUERY_SIZE], own[2 + sizeof(struct channel)] = { 10, 125 };
		int family = i ? AF_INET : AF_INET6;
		struct channel channel;

		address_parse(i ? "239.1.1.1" : "ff3e::1", &channel.group);
		address_parse(i ? "192.0.2.1" : "2001:db8::1", &channel.source);
		add_message(family, query, membership_query(query, family, &channel, 1000, 125));
		memcpy(own + 2, &channel, sizeof(channel));
		add_seed_for(OWN_QUERY, own, sizeof(own));
	}
}

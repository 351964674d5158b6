// SPDX-License-Identifier: GPL-2.0
/* RFC 1112, 2236 and 3376 for IPv4, and RFC 2710 and 3810 for IPv6. */

#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <string.h>

#include "membership.h"

/* A report of the newest version has this header, and each of its records one of 4 octets. */
#define REPORT_HEADER_SIZE	8
#define RECORD_HEADER_SIZE	4
/* What the newest query has between its group and its sources. */
#define QUERY_TAIL_SIZE		4
#define QUERY_KEEPS_TIMERS	0x08

struct dialect {
	int family;
	size_t address_size;
	size_t group_offset;	/* in a query, and in an older report or leave */
	uint8_t query, first_report, old_report, leave, report;
};

static const struct dialect igmp = { AF_INET, 4, 4, 0x11, 0x12, 0x16, 0x17, 0x22 };
static const struct dialect mld = { AF_INET6, 16, 8, 130, 131, 131, 132, 143 };

static const struct dialect *dialect_of(int family)
{
	return family == AF_INET ? &igmp : &mld;
}

static unsigned int read16(const uint8_t *octets)
{
	return octets[0] << 8 | octets[1];
}

/* The Internet checksum's sum, which is 0xffff over a message that is right. */
static unsigned int add_words(unsigned int sum, const uint8_t *octets, size_t len)
{
	for (size_t i = 0; i < len; i++)
		sum += i % 2 ? octets[i] : octets[i] << 8;
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return sum;
}

/* A large time is a floating-point number of so many @bits, with an exponent of three. */
static unsigned int decode_time(unsigned int code, unsigned int bits)
{
	unsigned int mantissa_bits = bits - 4, top = 1 << mantissa_bits;

	if (!(code >> (bits - 1)))
		return code;
	return (code % top + top) << ((code >> mantissa_bits & 7) + 3);
}

struct in6_addr record_source(const struct record *record, unsigned int index)
{
	return address_from_octets(record->family, record->sources +
				   index * dialect_of(record->family)->address_size);
}

/* MLD could name an IPv4 group by its mapped address. */
static bool is_about_group(const struct record *record)
{
	return address_is_group(&record->group) && address_family(&record->group) == record->family;
}

static bool parse_query(struct record *record, const uint8_t *message, size_t len)
{
	const struct dialect *dialect = dialect_of(record->family);
	size_t tail = dialect->group_offset + dialect->address_size;
	bool is_newest = len >= tail + QUERY_TAIL_SIZE;

	record->kind = RECORD_QUERY;
	if (!memcmp(message + dialect->group_offset, &in6addr_any, dialect->address_size))
		record->group = in6addr_any;
	else if (!is_about_group(record))
		return false;
	if (dialect == &igmp)
		record->response_ms = 100 * (is_newest ? decode_time(message[1], 8) : message[1]);
	else
		record->response_ms = is_newest ? decode_time(read16(message + 4), 16) :
						  read16(message + 4);
	/* A length between those of two versions belongs to neither. */
	if (!is_newest)
		return len == tail;

	record->keeps_timers = message[tail] & QUERY_KEEPS_TIMERS;
	record->interval_seconds = decode_time(message[tail + 1], 8);
	record->source_count = read16(message + tail + 2);
	record->sources = message + tail + QUERY_TAIL_SIZE;
	return record->source_count * dialect->address_size <= len - tail - QUERY_TAIL_SIZE;
}

static void parse_report(struct record *record, const uint8_t *message, size_t len,
			 void (*fn)(const struct record *record))
{
	/* By the record's type, from MODE_IS_INCLUDE to BLOCK_OLD_SOURCES. */
	static const enum record_kind kinds[] = {
		RECORD_WANTS, RECORD_WANTS_ANY, RECORD_WANTS_ONLY, RECORD_WANTS_ANY, RECORD_WANTS,
		RECORD_DROPS
	};
	size_t address_size = dialect_of(record->family)->address_size;
	size_t offset = REPORT_HEADER_SIZE;

	for (unsigned int left = read16(message + 6); left; left--) {
		const uint8_t *header = message + offset;

		if (offset + RECORD_HEADER_SIZE > len)
			return;
		record->source_count = read16(header + 2);
		offset += RECORD_HEADER_SIZE + (1 + record->source_count) * address_size +
			  4 * header[1];
		if (offset > len)
			return;
		if (!header[0] || header[0] > sizeof(kinds) / sizeof(*kinds))
			continue;

		record->kind = kinds[header[0] - 1];
		record->group = address_from_octets(record->family, header + RECORD_HEADER_SIZE);
		record->sources = header + RECORD_HEADER_SIZE + address_size;
		if (is_about_group(record))
			fn(record);
	}
}

static void parse_message(struct record *record, const uint8_t *message, size_t len,
			  void (*fn)(const struct record *record))
{
	const struct dialect *dialect = dialect_of(record->family);

	if (len >= REPORT_HEADER_SIZE && message[0] == dialect->report)
		return parse_report(record, message, len, fn);
	if (len < dialect->group_offset + dialect->address_size)
		return;

	record->group = address_from_octets(record->family, message + dialect->group_offset);
	if (message[0] == dialect->first_report || message[0] == dialect->old_report)
		record->kind = RECORD_WANTS_ANY;
	else if (message[0] == dialect->leave)
		record->kind = RECORD_WANTS_ONLY;
	else if (message[0] != dialect->query || !parse_query(record, message, len))
		return;
	if (record->kind == RECORD_QUERY || is_about_group(record))
		fn(record);
}

/* In both families a hop limit of 1 is all that a message from the link itself can have. */
static void parse_ipv4(const uint8_t *packet, size_t len, void (*fn)(const struct record *record))
{
	struct record record = { .family = AF_INET };
	size_t start, end;
	struct ip ip;

	if (len < sizeof(ip))
		return;
	memcpy(&ip, packet, sizeof(ip));
	start = ip.ip_hl * 4;
	end = ntohs(ip.ip_len);
	if (start < sizeof(ip) || end < start || end > len || ip.ip_p != IPPROTO_IGMP ||
	    ip.ip_ttl != 1 || ntohs(ip.ip_off) & (IP_MF | IP_OFFMASK) ||
	    add_words(0, packet, start) != 0xffff ||
	    add_words(0, packet + start, end - start) != 0xffff)
		return;

	record.sender = address_from_octets(AF_INET, &ip.ip_src);
	parse_message(&record, packet + start, end - start, fn);
}

static void parse_ipv6(const uint8_t *packet, size_t len, void (*fn)(const struct record *record))
{
	struct record record = { .family = AF_INET6 };
	const uint8_t *options = packet + sizeof(struct ip6_hdr);
	unsigned int pseudo_header;
	struct ip6_hdr ip;
	size_t start, end;

	if (len < sizeof(ip) + sizeof(struct ip6_hbh))
		return;
	memcpy(&ip, packet, sizeof(ip));
	start = sizeof(ip) + 8 * (options[1] + 1);
	end = sizeof(ip) + ntohs(ip.ip6_plen);
	if (end < start || end > len || ip.ip6_nxt != IPPROTO_HOPOPTS ||
	    options[0] != IPPROTO_ICMPV6 || ip.ip6_hlim != 1 ||
	    !IN6_IS_ADDR_LINKLOCAL(&ip.ip6_src))
		return;

	pseudo_header = add_words(end - start + IPPROTO_ICMPV6,
				  packet + offsetof(struct ip6_hdr, ip6_src),
				  2 * sizeof(ip.ip6_src));
	if (add_words(pseudo_header, packet + start, end - start) != 0xffff)
		return;

	record.sender = ip.ip6_src;
	parse_message(&record, packet + start, end - start, fn);
}

void membership_parse(const uint8_t *packet, size_t len, void (*fn)(const struct record *record))
{
	if (len && packet[0] >> 4 == 4)
		parse_ipv4(packet, len, fn);
	else if (len && packet[0] >> 4 == 6)
		parse_ipv6(packet, len, fn);
}

static void write16(uint8_t *octets, unsigned int value)
{
	octets[0] = value >> 8;
	octets[1] = value;
}

static void write_address(uint8_t *octets, const struct dialect *dialect,
			  const struct in6_addr *addr)
{
	memcpy(octets, addr->s6_addr + sizeof(*addr) - dialect->address_size,
	       dialect->address_size);
}

size_t membership_query(uint8_t query[MAX_QUERY_SIZE], int family, const struct channel *channel,
			unsigned int response_ms, unsigned int interval_seconds)
{
	const struct dialect *dialect = dialect_of(family);
	size_t tail = dialect->group_offset + dialect->address_size, len = tail + QUERY_TAIL_SIZE;

	memset(query, 0, MAX_QUERY_SIZE);
	query[0] = dialect->query;
	query[tail] = ROBUSTNESS;
	query[tail + 1] = interval_seconds;
	if (channel)
		write_address(query + dialect->group_offset, dialect, &channel->group);
	if (channel && IS_SET(&channel->source)) {
		write16(query + tail + 2, 1);
		write_address(query + len, dialect, &channel->source);
		len += dialect->address_size;
	}

	if (dialect == &mld) {
		write16(query + 4, response_ms);
	} else {
		query[1] = response_ms / 100;
		write16(query + 2, ~add_words(0, query, len));
	}
	return len;
}

// SPDX-License-Identifier: GPL-2.0
#include <assert.h>
#include <endian.h>
#include <netinet/tcp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "service.h"

#define MAGIC			0x4d54	/* "MT" */
#define HAS_MEMORY		(1U << 24)
#define KEEPALIVE_SECONDS	5

struct wire_header {
	__be16 magic;
	__u8 version, type;
	__be32 size;
};

struct wire_receiver {
	struct in6_addr addr, edge;
	__be32 flags_and_qpn, rkey;
	__be64 va;
};

struct wire_request {
	struct wire_header header;
	__be64 token;
	__be32 group_qpn, source_qpn;
	struct wire_receiver receivers[];
};

struct wire_notice {
	struct wire_header header;
	__u8 reason, has_psn, reserved[2];
	__be32 next_psn, packet_size, mtu;
	struct in6_addr receiver;
	char text[SERVICE_TEXT_SIZE];
};

static_assert(sizeof(struct wire_header) == SERVICE_HEADER_SIZE, "");
static_assert(sizeof(struct wire_notice) == SERVICE_NOTICE_SIZE, "");

static struct wire_header make_header(enum service_type type, size_t size)
{
	return (struct wire_header){ htobe16(MAGIC), SERVICE_VERSION, type, htobe32(size) };
}

size_t service_request_size(size_t count)
{
	return sizeof(struct wire_request) + count * sizeof(struct wire_receiver);
}

void service_request_format(const struct service_request *request, void *data)
{
	struct wire_request *wire = data;

	wire->header = make_header(request->type, service_request_size(request->count));
	wire->token = htobe64(request->token);
	wire->group_qpn = htobe32(request->group_qpn);
	wire->source_qpn = htobe32(request->source_qpn);
	for (size_t i = 0; i < request->count; i++) {
		const struct service_receiver *from = &request->receivers[i];

		wire->receivers[i] = (struct wire_receiver){
			.addr = from->addr, .edge = from->edge,
			.flags_and_qpn = htobe32(from->qpn | (from->has_memory ? HAS_MEMORY : 0)),
			.rkey = htobe32(from->rkey), .va = htobe64(from->va),
		};
	}
}

bool service_header_parse(const void *data, struct service_request *request,
			  struct service_notice *refusal)
{
	const struct wire_header *header = data;
	size_t size = be32toh(header->size);

	if (be16toh(header->magic) != MAGIC)
		return service_refuse(refusal, REASON_MALFORMED,
				      "this is the group service of seg6extd");
	if (header->version != SERVICE_VERSION)
		return service_refuse(refusal, REASON_VERSION,
				      "the service speaks version %d of its protocol, not %d",
				      SERVICE_VERSION, header->version);
	if (size > service_request_size(SEG6EXT_MAX_RECEIVERS))
		return service_refuse(refusal, REASON_LIMIT, "a group has at most %d receivers",
				      SEG6EXT_MAX_RECEIVERS);

	request->type = header->type;
	request->count = size / sizeof(struct wire_receiver);
	if (size != service_request_size(request->count) ||
	    header->type != (request->count ? SERVICE_SET : SERVICE_CLAIM))
		return service_refuse(refusal, REASON_MALFORMED,
				      "no request of type %d has %zu octets", header->type, size);
	return true;
}

bool service_request_parse(const void *data, struct service_request *request,
			   struct service_notice *refusal)
{
	const struct wire_request *wire = data;
	bool valid;

	request->token = be64toh(wire->token);
	request->group_qpn = be32toh(wire->group_qpn);
	request->source_qpn = be32toh(wire->source_qpn);
	valid = qpn_is_valid(request->group_qpn) && qpn_is_valid(request->source_qpn);

	for (size_t i = 0; i < request->count; i++) {
		const struct wire_receiver *from = &wire->receivers[i];
		uint32_t word = be32toh(from->flags_and_qpn);

		request->receivers[i] = (struct service_receiver){
			.addr = from->addr, .edge = from->edge,
			.qpn = word & ~HAS_MEMORY, .has_memory = word & HAS_MEMORY,
			.rkey = be32toh(from->rkey), .va = be64toh(from->va),
		};
		valid &= qpn_is_valid(request->receivers[i].qpn);
	}

	/* Without a token, the kernel would take the request for the operator's. */
	if (!request->token)
		return service_refuse(refusal, REASON_MALFORMED, "the token must not be 0");
	return valid || service_refuse(refusal, REASON_MALFORMED, "a QPN must be from %d to %d",
				       MIN_QPN, MAX_24_BITS);
}

void service_notice_format(const struct service_notice *notice, void *data)
{
	struct wire_notice wire = {
		.header = make_header(notice->type, sizeof(wire)),
		.reason = notice->reason, .has_psn = notice->has_psn,
		.next_psn = htobe32(notice->next_psn),
		.packet_size = htobe32(notice->packet_size), .mtu = htobe32(notice->mtu),
		.receiver = notice->receiver,
	};

	snprintf(wire.text, sizeof(wire.text), "%s", notice->text);
	memcpy(data, &wire, sizeof(wire));
}

/* A refusal looks the same in every version, so that it can name the difference. */
bool service_notice_parse(const void *data, struct service_notice *notice)
{
	struct wire_notice wire;

	memcpy(&wire, data, sizeof(wire));
	*notice = (struct service_notice){
		.type = wire.header.type,
		.reason = wire.reason < REASON_COUNT ? wire.reason : REASON_HEAD,
		.has_psn = wire.has_psn, .next_psn = be32toh(wire.next_psn) & MAX_24_BITS,
		.packet_size = be32toh(wire.packet_size), .mtu = be32toh(wire.mtu),
		.receiver = wire.receiver,
	};
	for (size_t i = 0; i < sizeof(wire.text) - 1 && wire.text[i]; i++)
		notice->text[i] = wire.text[i] >= ' ' && wire.text[i] <= '~' ? wire.text[i] : '?';

	return be16toh(wire.header.magic) == MAGIC && be32toh(wire.header.size) == sizeof(wire) &&
	       (wire.header.version == SERVICE_VERSION || notice->type == SERVICE_REFUSED);
}

bool service_refuse(struct service_notice *refusal, enum service_reason reason,
		    const char *format, ...)
{
	va_list args;

	*refusal = (struct service_notice){ .type = SERVICE_REFUSED, .reason = reason };
	va_start(args, format);
	vsnprintf(refusal->text, sizeof(refusal->text), format, args);
	va_end(args);
	return false;
}

void service_tune_socket(int fd)
{
	int on = 1, pause = KEEPALIVE_SECONDS, grace_ms = SERVICE_GRACE_SECONDS * 1000;

	setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof(on));
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	setsockopt(fd, IPPROTO_TCP, TCP_KEEPIDLE, &pause, sizeof(pause));
	setsockopt(fd, IPPROTO_TCP, TCP_KEEPINTVL, &pause, sizeof(pause));
	setsockopt(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, &grace_ms, sizeof(grace_ms));
}

/* SPDX-License-Identifier: GPL-2.0 */
/* The messages of the group service, without I/O. Documentation/service.rst defines them. */
#ifndef SEG6EXT_SERVICE_H
#define SEG6EXT_SERVICE_H

#include <netinet/in.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "roce_limits.h"
#include "seg6ext.h"

#define SERVICE_VERSION		1
#define SERVICE_HEADER_SIZE	8
#define SERVICE_NOTICE_SIZE	256
#define SERVICE_TEXT_SIZE	216

/* A group outlives a silent connection, or a daemon's restart, by this long. */
#define SERVICE_GRACE_SECONDS	30

enum service_type {
	/* Requests */
	SERVICE_SET = 1,
	SERVICE_CLAIM,
	/* Notices that answer one */
	SERVICE_DONE,
	SERVICE_REFUSED,
	/* Notices that may come at any time */
	SERVICE_STALLED,
	SERVICE_RESUMED,
	SERVICE_TOO_BIG,
	SERVICE_ENDED,
};

enum service_reason {
	REASON_NONE,
	REASON_MALFORMED,
	REASON_VERSION,
	REASON_SOURCE,
	REASON_RECEIVER,
	REASON_GROUP_TAKEN,
	REASON_QUEUE_PAIR_TAKEN,
	REASON_LIMIT,
	REASON_GONE,
	REASON_TIMEOUT,
	REASON_HEAD,
	REASON_COUNT,
};

struct service_receiver {
	struct in6_addr addr;
	struct in6_addr edge;	/* :: leaves it to the service */
	uint32_t qpn, rkey;
	uint64_t va;
	bool has_memory;
};

struct service_request {
	enum service_type type;
	uint64_t token;
	uint32_t group_qpn, source_qpn;
	size_t count;
	struct service_receiver *receivers;
};

struct service_notice {
	enum service_type type;
	enum service_reason reason;
	bool has_psn;
	uint32_t next_psn, packet_size, mtu;
	struct in6_addr receiver;
	char text[SERVICE_TEXT_SIZE];
};

size_t service_request_size(size_t count);
void service_request_format(const struct service_request *request, void *data);

/*
 * The header tells the type and the count, and so the size of the whole. Then the rest is
 * parsed into receivers that the caller provides. Both fill in @refusal if they return false.
 */
bool service_header_parse(const void *data, struct service_request *request,
			  struct service_notice *refusal);
bool service_request_parse(const void *data, struct service_request *request,
			   struct service_notice *refusal);

void service_notice_format(const struct service_notice *notice, void *data);
/* The text comes out printable. */
bool service_notice_parse(const void *data, struct service_notice *notice);

/* Makes @refusal one, and returns false. */
bool service_refuse(struct service_notice *refusal, enum service_reason reason,
		    const char *format, ...) __attribute__((format(printf, 3, 4)));

/* Has the connection fail once its peer has been silent for the grace time. */
void service_tune_socket(int fd);

#endif

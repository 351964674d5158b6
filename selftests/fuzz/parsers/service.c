// SPDX-License-Identifier: GPL-2.0
/* The requests and notices of the group service, and the records of librdmacast. */
#include <ctype.h>

#include "fuzz.h"
#include "librdmacast/internal.h"

enum mode { REQUEST, NOTICE, RECORD, MODES };

static void fuzz_request(struct input *in)
{
	struct service_request request = {};
	struct service_notice refusal = {};
	struct input start = *in;
	void *header = take_block(&start, SERVICE_HEADER_SIZE), *data, *again;
	bool good = service_header_parse(header, &request, &refusal);
	size_t size = service_request_size(request.count);

	free(header);
	CHECK(good || (refusal.reason && *refusal.text));
	if (!good)
		return;

	CHECK(request.count <= SEG6EXT_MAX_RECEIVERS);
	CHECK(request.type == (request.count ? SERVICE_SET : SERVICE_CLAIM));
	data = take_block(in, size);
	again = malloc(size);
	request.receivers = calloc(request.count, sizeof(*request.receivers));
	if (service_request_parse(data, &request, &refusal)) {
		/* A token of 0 would make the request the operator's. */
		CHECK(request.token && request.group_qpn >= 2 && request.group_qpn < 1 << 24);
		service_request_format(&request, again);
		CHECK(!memcmp(data, again, size));
	}
	free(request.receivers);
	free(again);
	free(data);
}

static void fuzz_notice(struct input *in)
{
	void *data = take_block(in, SERVICE_NOTICE_SIZE);
	struct service_notice notice;

	if (service_notice_parse(data, &notice)) {
		CHECK(notice.reason < REASON_COUNT && notice.next_psn < 1 << 24);
		CHECK(memchr(notice.text, 0, sizeof(notice.text)));
		for (const char *c = notice.text; *c; c++)
			CHECK(isprint(*c));
	}
	free(data);
}

/* These go to the verbs unchecked. */
static void fuzz_record(struct input *in)
{
	struct rdmacast_record record;
	struct rdmacast_fields fields;

	take(in, &record, sizeof(record));
	if (rdmacast_unpack(&record, &fields))
		return;
	CHECK(fields.qpn >= 2 && fields.qpn < 1 << 24 && fields.psn < 1 << 24);
	CHECK(fields.mtu >= 256 && fields.mtu <= 4096 && __builtin_popcount(fields.mtu) == 1);
}

void fuzz(struct input *in)
{
	static void (* const modes[MODES])(struct input *) = {
		[REQUEST] = fuzz_request, [NOTICE] = fuzz_notice, [RECORD] = fuzz_record,
	};

	modes[take_number(in, 1) % MODES](in);
}

void make_seeds(void)
{
	struct service_receiver receivers[] = { { .qpn = 5 }, { .qpn = 6, .has_memory = true } };
	struct service_request request = { SERVICE_SET, 1, 2, 3, 2, receivers };
	struct service_notice notice = { .type = SERVICE_REFUSED, .text = "no" };
	struct rdmacast_record record;
	uint64_t data[SERVICE_NOTICE_SIZE / sizeof(uint64_t)];

	service_request_format(&request, data);
	add_seed_for(REQUEST, data, service_request_size(request.count));
	service_notice_format(&notice, data);
	add_seed_for(NOTICE, data, SERVICE_NOTICE_SIZE);
	rdmacast_pack(&(struct rdmacast_fields){ .qpn = 17, .mtu = 1024 }, &record);
	add_seed_for(RECORD, &record, sizeof(record));
}

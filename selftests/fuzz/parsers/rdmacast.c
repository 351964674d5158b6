// SPDX-License-Identifier: GPL-2.0
/* What rdmacast's sender and receivers say to each other. */
#include "fuzz.h"
#include "rdmacast/message.h"

void fuzz(struct input *in)
{
	uint8_t formatted[MESSAGE_SIZE];
	struct message msg;

	if (message_parse(in->data, in->len, &msg))
		return;

	message_format(&msg, formatted);
	CHECK(in->len == MESSAGE_SIZE && !memcmp(formatted, in->data, MESSAGE_SIZE));
	CHECK(msg.type >= MSG_HELLO && msg.type < MSG_TYPES && *fault_text(msg.fault));
	CHECK(msg.len <= MAX_PAYLOAD);

	/* These go to the verbs unchecked. */
	if (msg.type == MSG_OFFER || msg.type == MSG_CONNECT) {
		CHECK(msg.qpn >= 2 && msg.qpn < 1 << 24 && msg.psn < 1 << 24);
		CHECK(msg.mtu >= 256 && msg.mtu <= 4096 && __builtin_popcount(msg.mtu) == 1);
	}
}

void make_seeds(void)
{
	struct message msg = { .qpn = 17, .psn = 5, .mtu = 1024, .link_mtu = 1500, .count = 3 };
	uint8_t data[MESSAGE_SIZE];

	for (msg.type = MSG_HELLO; msg.type < MSG_TYPES; msg.type++) {
		message_format(&msg, data);
		add_seed(data, sizeof(data));
	}
}

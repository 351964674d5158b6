// SPDX-License-Identifier: GPL-2.0
/* What an egress tells an ingress. */
#include "fuzz.h"
#include "seg6extd/join_message.h"

void fuzz(struct input *in)
{
	size_t len = in->len;
	void *octets = take_block(in, len);
	struct join_message message, again;

	if (join_message_parse(&message, octets, len)) {
		CHECK(message.bfr_id && message.count && message.count <= MAX_JOINS_IN_MESSAGE);
		join_message_start(&again, message.subdomain, ntohs(message.bfr_id),
				   ntohs(message.hold_seconds));
		for (size_t i = 0; i < message.count; i++) {
			const struct channel *channel = &message.channels[i];

			CHECK(address_is_group(&channel->group));
			CHECK(!IN6_IS_ADDR_MC_LINKLOCAL(&channel->group));
			CHECK(!address_is_group(&channel->source));
			again.channels[again.count++] = *channel;
		}
		CHECK(join_message_size(&again) == len && !memcmp(&again, octets, len));
	}
	free(octets);
}

void make_seeds(void)
{
	struct join_message message = {};

	join_message_start(&message, 1, 300, JOIN_HOLD_SECONDS);
	for (size_t i = 0; i < MAX_JOINS_IN_MESSAGE; i++) {
		address_parse(i % 2 ? "239.1.1.1" : "ff3e::1", &message.channels[i].group);
		if (i % 3)
			address_parse(i % 2 ? "192.0.2.1" : "2001:db8::1",
				      &message.channels[i].source);
	}
	message.count = 3;
	add_seed(&message, join_message_size(&message));
	message.count = MAX_JOINS_IN_MESSAGE;
	add_seed(&message, join_message_size(&message));
}

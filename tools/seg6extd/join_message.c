// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "join_message.h"

#define MAGIC		"SJ"
#define VERSION		1
#define HEADER_SIZE	offsetof(struct join_message, channels)

/* Groups of one link, which routing protocols and hosts' stacks join, never cross the domain. */
static bool is_routed_group(const struct in6_addr *group)
{
	if (!address_is_group(group))
		return false;
	if (address_family(group) == AF_INET)
		return ntohl(group->s6_addr32[3]) > INADDR_MAX_LOCAL_GROUP;
	return (group->s6_addr[1] & 0xf) > 2;
}

bool channel_is_valid(const struct channel *channel)
{
	const struct in6_addr *source = &channel->source;

	return is_routed_group(&channel->group) &&
	       (!IS_SET(source) || (!address_is_group(source) &&
				    address_family(source) == address_family(&channel->group)));
}

void join_message_start(struct join_message *message, unsigned int subdomain, unsigned int bfr_id,
			unsigned int hold_seconds)
{
	memcpy(message->magic, MAGIC, sizeof(message->magic));
	message->version = VERSION;
	message->subdomain = subdomain;
	message->bfr_id = htons(bfr_id);
	message->hold_seconds = htons(hold_seconds);
	message->count = 0;
}

size_t join_message_size(const struct join_message *message)
{
	return HEADER_SIZE + message->count * sizeof(*message->channels);
}

bool join_message_parse(struct join_message *message, const void *octets, size_t len)
{
	if (len <= HEADER_SIZE || len > HEADER_SIZE + sizeof(message->channels))
		return false;

	memcpy(message, octets, len);
	message->count = (len - HEADER_SIZE) / sizeof(*message->channels);
	if (join_message_size(message) != len || message->version != VERSION ||
	    memcmp(message->magic, MAGIC, sizeof(message->magic)) || !message->bfr_id)
		return false;

	for (size_t i = 0; i < message->count; i++)
		if (!channel_is_valid(&message->channels[i]))
			return false;
	return true;
}

// SPDX-License-Identifier: GPL-2.0
/* At an ingress: the egresses that have joined each channel, and the kernel's copy of that. */

#include <stdlib.h>
#include <sys/param.h>

#include "audience.h"
#include "multicast.h"

#define SWEEP_MS	500
#define MAX_LAG_MS	(2 * SWEEP_MS)

static struct audiences channels;
static unsigned int subdomain;
static struct event *timer;

/*
 * Joins expire by this clock, which stands still while we lag behind the socket. Refreshes are
 * then waiting or lost, and to drop their egresses and add them again would keep us behind.
 */
static int64_t join_clock_ms(void)
{
	static int64_t caught_up_ms, reading_then;
	int64_t now = now_ms(), reading = reading_then + MIN(now - caught_up_ms, MAX_LAG_MS);

	if (!joins_are_waiting()) {
		caught_up_ms = now;
		reading_then = reading;
	}
	return reading;
}

static bool write_channel(const struct audience *audience)
{
	struct seg6ext_range *ranges = need_memory(calloc(audience->count + 1, sizeof(*ranges)));
	const struct channel *channel = &audience->channel;
	struct nlmsghdr *nlh;
	size_t count = 0;

	for (size_t i = 0; i < audience->count; i++)
		count = ranges_append(ranges, count, audience->members[i].bfr_id);
	if (count > SEG6EXT_MAX_RANGES) {
		complain("%s goes only to its first %d ranges of BFR-ids", ADDRESS(&channel->group),
			 SEG6EXT_MAX_RANGES);
		figures.refusals[JOIN_INGRESS_LIMIT] += count - SEG6EXT_MAX_RANGES;
		count = SEG6EXT_MAX_RANGES;
	}

	nlh = need_memory(seg6ext_genl_request(count ? SEG6EXT_CMD_CHANNEL_REPLACE :
						       SEG6EXT_CMD_CHANNEL_DEL,
					       128 + count * sizeof(*ranges)));
	mnl_attr_put(nlh, SEG6EXT_A_CHANNEL_GROUP, sizeof(channel->group), &channel->group);
	mnl_attr_put_u32(nlh, SEG6EXT_A_CHANNEL_SUBDOMAIN, subdomain);
	if (IS_SET(&channel->source))
		mnl_attr_put(nlh, SEG6EXT_A_CHANNEL_SOURCE, sizeof(channel->source),
			     &channel->source);
	if (count)
		mnl_attr_put(nlh, SEG6EXT_A_CHANNEL_BFR_IDS, count * sizeof(*ranges), ranges);
	free(ranges);
	return count ? kernel_change(nlh, "change a channel") : kernel_delete(nlh, "a channel");
}

void ingress_settle(void)
{
	audiences_settle(&channels, write_channel);
	figures.ingress_channels = channels.count;
	if (channels.count && !evtimer_pending(timer, NULL))
		start_timer(timer, SWEEP_MS);
}

static void sweep(evutil_socket_t, short, void *)
{
	audiences_expire(&channels, join_clock_ms());
	ingress_settle();
}

void ingress_hear(const struct join_message *message)
{
	unsigned int bfr_id = ntohs(message->bfr_id), hold = ntohs(message->hold_seconds);
	int64_t expires_ms = join_clock_ms() + hold * 1000;

	for (size_t i = 0; i < message->count; i++) {
		const struct channel *channel = &message->channels[i];
		const struct group_range *range = config_find_range(&config, &channel->group);

		if (!range || !IN6_ARE_ADDR_EQUAL(&range->ingress, &config.address) ||
		    message->subdomain != subdomain) {
			figures.refusals[JOIN_NOT_INGRESS]++;
			complain("BFR-id %u joins groups whose ingress is not this router", bfr_id);
		} else if (!hold) {
			audiences_leave(&channels, channel, bfr_id);
		} else if (!audiences_join(&channels, channel, bfr_id, expires_ms,
					   config.max_channels)) {
			figures.refusals[JOIN_INGRESS_LIMIT]++;
			complain("refusing joins at %zu channels; max-channels is %u",
				 channels.count, config.max_channels);
		}
	}
}

/* Returns false if the channel belongs to another sub-domain. */
static bool read_channel(const struct seg6ext_attrs *attrs, struct channel *channel)
{
	channel->group = attr_address(attrs, SEG6EXT_A_CHANNEL_GROUP);
	channel->source = attr_address(attrs, SEG6EXT_A_CHANNEL_SOURCE);
	return seg6ext_get_u32(attrs, SEG6EXT_A_CHANNEL_SUBDOMAIN) == subdomain;
}

/* A channel that someone else deletes comes back with the next sweep. */
void ingress_note_event(int cmd, const struct seg6ext_attrs *attrs)
{
	struct audience *audience;
	struct channel channel;

	if (cmd != SEG6EXT_CMD_CHANNEL_DEL_NTF || !read_channel(attrs, &channel))
		return;
	audience = audiences_find(&channels, &channel);
	if (audience)
		audience->has_changed = true;
}

static void mark_present(const struct seg6ext_attrs *attrs, void *present)
{
	const struct audience *audience;
	struct channel channel;

	audience = read_channel(attrs, &channel) ? audiences_find(&channels, &channel) : NULL;
	if (audience)
		((bool *)present)[audience - channels.list] = true;
}

/*
 * After lost notifications, finds the channels that someone has deleted. To write all channels
 * instead could overrun the socket again.
 */
void ingress_review(void)
{
	bool *present = need_memory(calloc(channels.count + 1, sizeof(*present)));

	if (channels.count && kernel_dump(SEG6EXT_CMD_CHANNEL_GET, NULL, mark_present, present))
		for (size_t i = 0; i < channels.count; i++)
			channels.list[i].has_changed |= !present[i];
	free(present);
}

/* The egresses that the last daemon served stay until they have had time to speak again. */
static void adopt(const struct seg6ext_attrs *attrs, void *)
{
	const struct nlattr *ids = seg6ext_find(attrs, SEG6EXT_A_CHANNEL_BFR_IDS);
	const struct seg6ext_range *ranges = mnl_attr_get_payload(ids);
	int64_t expires_ms = join_clock_ms() + JOIN_HOLD_SECONDS * 1000;
	struct channel channel;

	if (!read_channel(attrs, &channel) || audiences_find(&channels, &channel))
		return;
	for (size_t i = 0; i < mnl_attr_get_payload_len(ids) / sizeof(*ranges); i++)
		for (unsigned int id = ranges[i].first; id <= ranges[i].last; id++)
			audiences_join(&channels, &channel, id, expires_ms, SEG6EXT_MAX_CHANNELS);
}

void ingress_configure(void)
{
	timer = timer ?: need_memory(evtimer_new(events, sweep, NULL));
	if (subdomain != config.bier.subdomain) {
		audiences_expire(&channels, INT64_MAX);
		ingress_settle();
		subdomain = config.bier.subdomain;
	}
	if (config.domain.count)
		kernel_dump(SEG6EXT_CMD_CHANNEL_GET, NULL, adopt, NULL);
	ingress_settle();
}

// SPDX-License-Identifier: GPL-2.0
/*
 * At an egress: the router's side of IGMP and MLD, in the light form of RFC 5790. A report
 * keeps a channel for two query intervals. A leave only casts doubt on it: the querier asks
 * twice whether anyone is left, and the channel goes if nobody says so.
 */

#include <string.h>
#include <sys/param.h>

#include "audience.h"
#include "lan.h"
#include "multicast.h"
#include "routing.h"

#define TICK_MS			250
/* The time that hosts have to answer a general query, and one about a channel or at the start. */
#define RESPONSE_MS		10000
#define QUICK_RESPONSE_MS	1000
/* Hosts must answer before the ingress forgets what the last daemon had joined. */
#define STARTUP_QUERIES		3

static struct querier {
	int family;
	struct in6_addr own;		/* not set until there is one to ask from */
	unsigned int startup_left;
	int64_t next_ms;		/* our next general query */
	struct in6_addr other;		/* another router that asks, */
	int64_t other_until_ms;		/* until then at least, */
	unsigned int other_seconds;	/* at this interval if it has said so */
} queriers[] = { { .family = AF_INET }, { .family = AF_INET6 } };

static struct audiences channels;
static unsigned int device;
static struct event *timer;

static struct querier *querier_of(int family)
{
	return &queriers[family == AF_INET6];
}

static bool we_ask(const struct querier *querier)
{
	return IS_SET(&querier->own) && querier->other_until_ms <= now_ms();
}

/* For how long a report is believed. */
static int64_t lifetime_ms(const struct querier *querier)
{
	bool other_asks = querier->other_until_ms > now_ms();
	unsigned int seconds = other_asks ? querier->other_seconds : config.query_seconds;

	return ROBUSTNESS * seconds * 1000 +
	       MIN(RESPONSE_MS, MAX(seconds * 1000, ROBUSTNESS * QUICK_RESPONSE_MS));
}

static void start_asking(struct querier *querier)
{
	querier->startup_left = STARTUP_QUERIES;
	querier->next_ms = 0;
	querier->other_until_ms = 0;
}

static void start_asking_all(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(queriers); i++)
		start_asking(&queriers[i]);
}

/* If the query cannot leave, as after a change of address, general queries take its place. */
static void ask_about(const struct channel *channel, struct querier *querier)
{
	if (!lan_send_query(&querier->own, channel, QUICK_RESPONSE_MS))
		start_asking(querier);
}

static void keep(const struct channel *channel)
{
	const struct querier *querier = querier_of(address_family(&channel->group));

	if (!channel_is_valid(channel) ||
	    audiences_join(&channels, channel, 0, now_ms() + lifetime_ms(querier),
			   config.max_channels))
		return;
	figures.refusals[JOIN_VIEWERS_LIMIT]++;
	complain("refusing joins: the viewers have %zu channels, and max-channels is %u",
		 channels.count, config.max_channels);
}

/*
 * Lets the channel expire unless a host answers one of the queries, each of which allows
 * @response_ms. Returns false if it would have expired by then anyway.
 */
static bool shorten(struct audience *audience, unsigned int response_ms)
{
	int64_t expires_ms = now_ms() + ROBUSTNESS * MAX(response_ms, QUICK_RESPONSE_MS);

	if (!audience || !audience->count || audience->members->expires_ms <= expires_ms)
		return false;
	audience->members->expires_ms = expires_ms;
	return true;
}

/* If another router is the querier, we wait for its query. */
static void doubt(struct audience *audience, struct querier *querier)
{
	if (we_ask(querier) && shorten(audience, QUICK_RESPONSE_MS)) {
		ask_about(&audience->channel, querier);
		audience->members->ask_again = true;
	}
}

static bool lists(const struct record *record, const struct in6_addr *source)
{
	for (unsigned int i = 0; i < record->source_count; i++) {
		struct in6_addr listed = record_source(record, i);

		if (IN6_ARE_ADDR_EQUAL(&listed, source))
			return true;
	}
	return false;
}

static void doubt_unlisted(const struct record *record)
{
	struct channel first = { record->group, {} };
	struct audience *audience = audiences_seek(&channels, &first);

	for (; audience < channels.list + channels.count; audience++) {
		if (!IN6_ARE_ADDR_EQUAL(&audience->channel.group, &record->group))
			break;
		if (!lists(record, &audience->channel.source))
			doubt(audience, querier_of(record->family));
	}
}

/* The lowest address asks. Switches that ask from 0.0.0.0 take no part (RFC 4541). */
static bool outranks(const struct in6_addr *sender, const struct querier *querier)
{
	bool is_ipv4 = querier->family == AF_INET;
	bool has_own = is_ipv4 ? querier->own.s6_addr32[3] : IS_SET(&querier->own);

	if (is_ipv4 && !sender->s6_addr32[3])
		return false;
	return !has_own || memcmp(sender, &querier->own, sizeof(querier->own)) < 0;
}

static void yield_to(const struct record *query, struct querier *querier)
{
	querier->other = query->sender;
	querier->other_seconds = query->interval_seconds ?: DEFAULT_QUERY_SECONDS;
	/* If it dies, we must ask while the reports that it drew still count. */
	querier->other_until_ms = now_ms() + ROBUSTNESS * querier->other_seconds * 1000;
}

static void on_record(const struct record *record)
{
	struct querier *querier = querier_of(record->family);
	bool is_query = record->kind == RECORD_QUERY;
	struct channel channel = { record->group, {} };

	/* A switch may ask on our port alone, so silence after its query proves nothing. */
	if (is_query && !outranks(&record->sender, querier))
		return;
	/* A query that is sent to a group may have come through the domain, with the channel. */
	if (is_query && !IS_SET(&record->group))
		return yield_to(record, querier);
	if (!config_find_range(&config, &record->group) || (is_query && record->keeps_timers))
		return;

	if (record->kind == RECORD_WANTS_ANY)
		return keep(&channel);
	if (record->kind == RECORD_WANTS_ONLY)
		doubt_unlisted(record);
	if (is_query && !record->source_count)
		shorten(audiences_find(&channels, &channel), record->response_ms);

	for (unsigned int i = 0; i < record->source_count; i++) {
		channel.source = record_source(record, i);
		if (!IS_SET(&channel.source))
			continue;
		if (is_query)
			shorten(audiences_find(&channels, &channel), record->response_ms);
		else if (record->kind == RECORD_DROPS)
			doubt(audiences_find(&channels, &channel), querier);
		else
			keep(&channel);
	}
}

static bool tell_ingress(const struct audience *audience)
{
	joins_send(&audience->channel, audience->count ? JOIN_HOLD_SECONDS : 0);
	return true;
}

static void settle(void)
{
	audiences_settle(&channels, tell_ingress);
	joins_flush();
	figures.viewer_channels = channels.count;
}

/* At the start we ask even beside a better querier, whose next query may be minutes away. */
static void ask_everyone(struct querier *querier, int64_t now)
{
	unsigned int interval_ms = config.query_seconds * 1000, response_ms;

	if (querier->other_until_ms && querier->other_until_ms <= now)
		start_asking(querier);
	if (querier->next_ms > now || (!querier->startup_left && querier->other_until_ms > now))
		return;

	querier->next_ms = now + QUICK_RESPONSE_MS;
	if (!lan_find_address(querier->family, &querier->own)) {
		querier->own = in6addr_any;
		return;
	}
	/* We may have given way only because we had no address yet. */
	if (!outranks(&querier->other, querier))
		querier->other_until_ms = 0;

	response_ms = MIN(querier->startup_left ? QUICK_RESPONSE_MS : RESPONSE_MS, interval_ms / 2);
	if (!lan_send_query(&querier->own, NULL, response_ms))
		return;
	if (querier->startup_left)
		querier->startup_left--;
	if (!querier->startup_left)
		querier->next_ms = now + interval_ms;
}

static void tick(evutil_socket_t, short, void *)
{
	static int64_t refresh_ms;
	int64_t now = now_ms();
	bool refresh = refresh_ms <= now;

	for (size_t i = 0; device && i < ARRAY_SIZE(queriers); i++)
		ask_everyone(&queriers[i], now);

	for (size_t i = 0; i < channels.count; i++) {
		struct audience *audience = &channels.list[i];
		struct querier *querier = querier_of(address_family(&audience->channel.group));
		struct member *viewers = audience->members;

		audience->has_changed |= refresh;
		if (viewers->ask_again && we_ask(querier) &&
		    viewers->expires_ms - now <= QUICK_RESPONSE_MS + TICK_MS) {
			viewers->ask_again = false;
			ask_about(&audience->channel, querier);
		}
	}
	if (refresh)
		refresh_ms = now + JOIN_REFRESH_SECONDS * 1000 - TICK_MS / 2;

	audiences_expire(&channels, now);
	settle();
}

static void use_device(unsigned int ifindex);

static void on_device_lost(void)
{
	use_device(0);
	viewers_check_device();
}

static void use_device(unsigned int ifindex)
{
	static const struct lan_listener listener = { on_record, settle, on_device_lost };

	device = lan_open(ifindex, &listener) ? ifindex : 0;
	start_asking_all();
	/* The viewers that we had cannot say that they leave, so those that are left must speak. */
	for (size_t i = 0; i < channels.count; i++)
		shorten(&channels.list[i], STARTUP_QUERIES * QUICK_RESPONSE_MS);
}

/* A bridge's port has no viewers of its own. They are behind the bridge, where we ask them. */
void viewers_check_device(void)
{
	static bool had_carrier;
	struct link link = *config.viewers ? routing_link(config.viewers) : (struct link){};
	unsigned int wanted = link.is_up ? link.bridge ?: link.ifindex : 0;
	bool has_carrier;

	if (*config.viewers && !wanted)
		complain("the viewers' device %s is missing or down", config.viewers);
	if (wanted != device)
		use_device(wanted);

	/* Hosts behind a switch do not notice that our cable is back. */
	has_carrier = device && lan_has_carrier();
	if (has_carrier && !had_carrier)
		start_asking_all();
	had_carrier = has_carrier;
}

void viewers_configure(void)
{
	timer = timer ?: need_memory(event_new(events, -1, EV_PERSIST, tick, NULL));
	viewers_check_device();
	/* The ranges may be new, and with them groups that hosts have long joined. */
	start_asking_all();

	for (size_t i = 0; i < channels.count; i++) {
		const struct channel *channel = &channels.list[i].channel;

		if (!*config.viewers || !config_find_range(&config, &channel->group))
			audiences_leave(&channels, channel, 0);
	}
	settle();

	if (*config.viewers) {
		start_timer(timer, TICK_MS);
		tick(-1, 0, NULL);
	} else {
		event_del(timer);
	}
}

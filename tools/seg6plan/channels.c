// SPDX-License-Identifier: GPL-2.0
/* The channels of a plan, from the options and from the file of --channels. */

#include "seg6plan.h"

#define MAX_CHANNELS	4096
/* seg6extd takes at most so many protect statements. */
#define MAX_PROTECTED	64

enum { PROTOCOL, GROUP, SOURCE, RECEIVERS, COLUMNS };

static const char *const column_names[COLUMNS] = { "protocol", "group", "source", "receivers" };

const char *const protocol_names[PROTOCOLS] = { "rgb", "mrh", "mt" };

struct reader {
	struct plan *plan;
	struct file file;
};

/* Says why a channel of @protocol cannot have the address @text, or returns NULL if it can. */
const char *channel_address_problem(enum protocol protocol, const char *text)
{
	char *address = address_normalize(text);
	bool valid = address;

	free(address);
	if (!valid && strchr(text, '/'))
		return "not a prefix, or has bits set after its length";
	if (protocol != PROTOCOL_MT)
		return address_is_multicast(text) ? NULL : "not a multicast group";
	return valid && !address_is_multicast(text) ? NULL : "not a unicast address";
}

static int need_router(const struct plan *plan, const struct channel *channel, const char *text)
{
	int router = router_find(plan, text);

	if (!router)
		channel_die(plan, channel, "the topology has no router '%s'", text);
	return router;
}

/* A blank separates routers only if it is not part of a label, as in "New York". */
static void mark_receivers(const struct plan *plan, struct channel *channel, char *list)
{
	int count = 0;

	while (list) {
		char *part = strsep(&list, channel->line ? ",;" : ",");
		int router = router_find(plan, part);

		if (router) {
			channel->receivers[router] = true;
			count++;
			continue;
		}
		for (char *word = strtok(part, " "); word; word = strtok(NULL, " "), count++)
			channel->receivers[need_router(plan, channel, word)] = true;
	}
	if (!count)
		channel_die(plan, channel, "a channel needs receivers");
}

static void read_receivers(const struct plan *plan, struct channel *channel, const char *text)
{
	char *list;

	/* In the options, "joined" and "All" can only be the names of routers. */
	if (channel->line && !strcasecmp(text, "joined")) {
		if (channel->protocol != PROTOCOL_RGB)
			channel_die(plan, channel,
				    "only rgb can follow joins: give %s routers or 'all'",
				    protocol_names[channel->protocol]);
		return;
	}
	channel->receivers = need_memory(calloc(plan->last + 1, sizeof(bool)));
	if (!(channel->line ? strcasecmp : strcmp)(text, "all")) {
		for (int n = 1; n <= plan->last; n++)
			channel->receivers[n] = plan->routers[n].node && n != channel->source;
		return;
	}
	list = format("%s", text);
	mark_receivers(plan, channel, list);
	free(list);
}

/* A group may have several sources, but a proxy has one head, and joins go to one ingress. */
static void check_unique(const struct plan *plan, const struct channel *channel)
{
	for (const struct channel *other = plan->channels; other < channel; other++) {
		if (strcmp(other->address, channel->address))
			continue;
		if (other->source == channel->source || channel->protocol == PROTOCOL_MT ||
		    (!other->receivers && !channel->receivers))
			channel_die(plan, channel, "%s is already sent by %s, %s", channel->address,
				    plan->routers[other->source].name,
				    other->line ? format("on line %u", other->line) :
						  "in the options");
	}
}

static void check_protected(const struct plan *plan, const struct channel *channel)
{
	const struct channel *other;
	int count = 0;

	for_each_channel(other, plan)
		count += channel_is_protected(other) && other->source == channel->source;
	if (count > MAX_PROTECTED)
		channel_die(plan, channel, "%s has more than %d mrh channels: give prefixes",
			    plan->routers[channel->source].name, MAX_PROTECTED);
}

/* A proxy keeps its number, and so its tree keeps its SIDs. */
static int tree_number(struct plan *plan, char *proxy)
{
	for (int i = 0; i < plan->proxy_count; i++)
		if (!strcmp(plan->proxies[i], proxy))
			return i + 1;
	if (plan->proxy_count == MAX_TREE_NUMBER)
		die("all tree numbers are used up: plan into a new directory");
	plan->proxies = grow(plan->proxies, plan->proxy_count, sizeof(*plan->proxies));
	plan->proxies[plan->proxy_count] = proxy;
	return ++plan->proxy_count;
}

void channel_add(struct plan *plan, enum protocol protocol, const char *address,
		 const char *source, const char *receivers, unsigned int line)
{
	const char *problem = channel_address_problem(protocol, address);
	struct channel *channel;

	plan->channels = grow(plan->channels, plan->channel_count, sizeof(*channel));
	channel = &plan->channels[plan->channel_count++];
	channel->protocol = protocol;
	channel->line = line;
	if (plan->channel_count > MAX_CHANNELS)
		channel_die(plan, channel, "more than %d channels: give prefixes", MAX_CHANNELS);
	if (problem)
		channel_die(plan, channel, "'%s' is %s", address, problem);
	channel->address = address_normalize(address);
	channel->source = need_router(plan, channel, source);
	read_receivers(plan, channel, receivers);
	check_unique(plan, channel);
	check_protected(plan, channel);
	if (protocol != PROTOCOL_MT)
		return;
	if (line)
		channel->tree_number = tree_number(plan, channel->address);
	for (int n = 1; n <= plan->last; n++)
		plan->routers[n].mt_edge |= channel->receivers[n];
}

static void row_found(const struct table *table)
{
	const struct reader *reader = table->context;
	const char *path = reader->file.path;
	enum protocol protocol = 0;
	char *cells[COLUMNS];

	if (table->too_wide)
		die_at(path, table->line, "too many columns: %s", table->header_line ?
		       "quote the list of receivers, or put spaces between them" :
		       "quote the list of receivers, or add the header protocol,group,source,receivers");
	for (int i = 0; i < COLUMNS; i++) {
		cells[i] = file_clean(&reader->file, table->line, table->cells[i]);
		if (!*cells[i])
			die_at(path, table->line, "a channel needs %s, and this row has no %s; %s",
			       "protocol, group, source and receivers", column_names[i],
			       "a comment starts with #");
	}
	while (protocol < PROTOCOLS && strcasecmp(cells[PROTOCOL], protocol_names[protocol]))
		protocol++;
	if (protocol == PROTOCOLS)
		die_at(path, table->line, "the protocol is rgb, mrh or mt, not '%s'%s",
		       cells[PROTOCOL],
		       table->header_line ? "" : "; a header is protocol,group,source,receivers");
	channel_add(reader->plan, protocol, cells[GROUP], cells[SOURCE], cells[RECEIVERS],
		    table->line);
	for (int i = 0; i < COLUMNS; i++)
		free(cells[i]);
}

/* A probe takes the route of the longest prefix, and that must be the channel's own. */
static void choose_probed_group(const struct plan *plan, struct channel *channel)
{
	char *others[MAX_CHANNELS];
	const struct channel *other;
	int count = 0;

	for_each_channel(other, plan)
		if (other->source == channel->source)
			others[count++] = other->address;
	channel->probed_group = address_outside(channel->address, others, count);
	if (!channel->probed_group)
		channel_die(plan, channel, "other rows of %s take every group of %s",
			    plan->routers[channel->source].name, channel->address);
}

void channels_read(struct plan *plan)
{
	struct reader reader = { .plan = plan };
	struct table table = {
		.required = COLUMNS,
		.plain = COLUMNS,
		.found = row_found,
		.context = &reader,
	};
	int before = plan->channel_count;
	struct channel *channel;

	memcpy(table.titles, column_names, sizeof(column_names));
	file_load(&reader.file, plan->channels_path);
	file_need_text(&reader.file);
	file_read_table(&reader.file, &table);
	/* A failed export must not take every channel off the air. */
	if (plan->channel_count == before)
		die("%s: no channels; to remove them all, leave out --channels",
		    plan->channels_path);
	for_each_channel(channel, plan)
		if (channel_is_protected(channel))
			choose_probed_group(plan, channel);
}

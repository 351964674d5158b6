// SPDX-License-Identifier: GPL-2.0
/* Reading the configuration file. */

#include <err.h>
#include <event2/util.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "parser.h"
#include "utf8.h"

#define DEFAULT_MAX_GROUPS	64
#define DEFAULT_MAX_RECEIVERS	16384

static bool parse_serve(struct parser *p)
{
	struct config *config = p->config;
	struct proxy *proxy = append(&config->proxies, &config->proxy_count, sizeof(*proxy));
	bool good = take_address(p, "the proxy's address", &proxy->addr);

	if (good && config_find_proxy(config, &proxy->addr) != proxy)
		return reject(p, "an earlier line serves %s", ADDRESS(&proxy->addr));

	proxy->max_groups = DEFAULT_MAX_GROUPS;
	proxy->max_receivers = DEFAULT_MAX_RECEIVERS;
	while (good && (p->word || !proxy->sources.count)) {
		if (take_keyword(p, "sources"))
			good = take_prefixes(p, &proxy->sources);
		else if (take_keyword(p, "max-groups"))
			good = take_number(p, 1, SEG6EXT_MAX_GROUPS, &proxy->max_groups);
		else if (take_keyword(p, "max-receivers"))
			good = take_number(p, 1, SEG6EXT_MAX_GROUPS * SEG6EXT_MAX_RECEIVERS,
					   &proxy->max_receivers);
		else
			good = reject_word(p, p->word ? "'sources' or a limit" : "'sources'");
	}

	for (size_t i = 0; good && i < proxy->sources.count; i++)
		if (address_family(&proxy->sources.list[i].addr) != address_family(&proxy->addr))
			return reject(p, "the proxy is %1$s, so its sources must be %1$s too",
				      address_family_name(&proxy->addr));
	return good;
}

static bool parse_edge(struct parser *p)
{
	struct edge *edge = append(&p->config->edges, &p->config->edge_count, sizeof(*edge));

	if (!take_address(p, "the edge's SID", &edge->addr))
		return false;
	if (address_family(&edge->addr) != AF_INET6)
		return reject(p, "an edge is named by its IPv6 SID, for IPv4 hosts too");
	return expect_keyword(p, "hosts") && take_prefixes(p, &edge->hosts);
}

static bool parse_metrics(struct parser *p)
{
	union socket_address *sa = &p->config->metrics;
	int len = sizeof(*sa);

	if (sa->any.sa_family)
		return reject(p, "an earlier line has set where the metrics are");
	if (!p->word || evutil_parse_sockaddr_port(p->word, &sa->any, &len) || !sa->ipv6.sin6_port)
		return reject_word(p, "an address and a port, such as [::1]:9836");
	return advance(p);
}

static bool parse_line(struct parser *p, char *line)
{
	static const struct statement {
		const char *keyword;
		bool (*parse)(struct parser *p);
	} statements[] = {
		{ "serve", parse_serve }, { "edge", parse_edge }, { "metrics", parse_metrics },
		{ "bier", parse_bier }, { "bfr", parse_bfr }, { "neighbor", parse_neighbor },
		{ "neighbour", parse_neighbor }, { "domain", parse_domain },
		{ "channels", parse_channels }, { "max-channels", parse_max_channels },
		{ "viewers", parse_viewers }, { "protect", parse_protect },
		{}
	};

	begin_line(p, line);
	if (!p->word)
		return true;
	for (const struct statement *each = statements; each->keyword; each++)
		if (take_keyword(p, each->keyword))
			return each->parse(p) &&
			       (!p->word || reject_word(p, "the end of the line"));
	return reject_word(p, "a statement of seg6extd(8), such as 'serve' or 'bier'");
}

bool config_parse(struct config *config, char *text, size_t len, struct config_error *error)
{
	struct parser p = { .config = config, .error = error };

	*config = (struct config){};
	error->line = 0;
	if (len > CONFIG_MAX_SIZE)
		return reject(&p, "the file is larger than %d KiB", CONFIG_MAX_SIZE >> 10);
	if (memchr(text, 0, len))
		return reject(&p, "not plain text; save it as UTF-8");
	text[len] = 0;
	text = skip_byte_order_mark(text);

	while (*text) {
		char *line = text, *end = text + strcspn(text, "\r\n");

		text = end + (strncmp(end, "\r\n", 2) ? !!*end : 2);
		*end = 0;
		error->line++;
		if (!parse_line(&p, line)) {
			config_free(config);
			return false;
		}
	}

	error->line = 0;
	if (check_multicast(&p))
		return true;
	config_free(config);
	return false;
}

bool config_read(struct config *config, const char *path)
{
	static char text[CONFIG_MAX_SIZE + 1];
	FILE *file = fopen(path, "re");
	size_t len = file ? fread(text, 1, sizeof(text), file) : 0;
	struct config_error error;
	bool good = false;

	if (!file || ferror(file))
		warn("cannot read %s", path);
	else if (config_parse(config, text, len, &error))
		good = true;
	else if (error.line)
		warnx("%s:%u: %s", path, error.line, error.text);
	else
		warnx("%s: %s", path, error.text);
	if (file)
		fclose(file);
	return good;
}

void config_free(struct config *config)
{
	for (size_t i = 0; i < config->proxy_count; i++)
		free(config->proxies[i].sources.list);
	for (size_t i = 0; i < config->edge_count; i++)
		free(config->edges[i].hosts.list);
	free(config->proxies);
	free(config->edges);
	free(config->bier.routers);
	free(config->bier.neighbors);
	free(config->domain.list);
	free(config->ranges);
	free(config->trees);
}

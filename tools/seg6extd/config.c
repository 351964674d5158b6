// SPDX-License-Identifier: GPL-2.0
/* Reading the configuration file. */

#include <ctype.h>
#include <err.h>
#include <event2/util.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config.h"

#define UTF8_BOM		"\xef\xbb\xbf"
#define SEPARATORS		" \t,"
#define DEFAULT_MAX_GROUPS	64
#define DEFAULT_MAX_RECEIVERS	16384

struct parser {
	struct config *config;
	struct config_error *error;
	char *word;	/* the next one, or NULL at the end of the line */
	char *rest;
};

static bool __attribute__((format(printf, 2, 3)))
reject(struct parser *p, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(p->error->text, sizeof(p->error->text), format, args);
	va_end(args);
	return false;
}

static bool reject_word(struct parser *p, const char *what)
{
	if (!p->word)
		return reject(p, "expected %s, but the line ends", what);
	return reject(p, "expected %s, not '%.80s'", what, p->word);
}

static bool advance(struct parser *p)
{
	p->word = strtok_r(NULL, SEPARATORS, &p->rest);
	return true;
}

static bool take_keyword(struct parser *p, const char *keyword)
{
	return p->word && !strcmp(p->word, keyword) && advance(p);
}

/* Appends a cleared element to the array, and returns it. */
static void *append(void *array_pointer, size_t *count, size_t size)
{
	char **array = array_pointer;

	*array = reallocarray(*array, *count + 1, size);
	if (!*array)
		err(EXIT_FAILURE, "cannot read the configuration");
	return memset(*array + (*count)++ * size, 0, size);
}

static bool take_address(struct parser *p, const char *what, struct in6_addr *addr)
{
	if (!p->word || !address_parse(p->word, addr) || !IS_SET(addr) ||
	    IN6_IS_ADDR_MULTICAST(addr) || IN6_IS_ADDR_LINKLOCAL(addr))
		return reject_word(p, what);
	return advance(p);
}

static bool take_limit(struct parser *p, unsigned int max, unsigned int *limit)
{
	unsigned long value;
	char *end;

	if (!p->word || !isdigit((unsigned char)*p->word))
		return reject_word(p, "a number");
	value = strtoul(p->word, &end, 10);
	if (*end || !value || value > max)
		return reject(p, "'%.80s' is not a number from 1 to %u", p->word, max);
	*limit = value;
	return advance(p);
}

/* The list ends at the first word that cannot be an address. */
static bool take_prefixes(struct parser *p, struct prefixes *prefixes)
{
	do {
		struct prefix *new = append(&prefixes->list, &prefixes->count, sizeof(*new));

		if (!p->word || !prefix_parse(p->word, new))
			return reject_word(p, "a prefix such as 2001:db8::/48 or 192.0.2.0/24");
		advance(p);
	} while (p->word && strpbrk(p->word, ".:"));
	return true;
}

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
			good = take_limit(p, SEG6EXT_MAX_GROUPS, &proxy->max_groups);
		else if (take_keyword(p, "max-receivers"))
			good = take_limit(p, SEG6EXT_MAX_GROUPS * SEG6EXT_MAX_RECEIVERS,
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
	if (!take_keyword(p, "hosts"))
		return reject_word(p, "'hosts'");
	return take_prefixes(p, &edge->hosts);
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
	bool good = true;

	*strchrnul(line, '#') = 0;
	p->word = strtok_r(line, SEPARATORS, &p->rest);
	if (take_keyword(p, "serve"))
		good = parse_serve(p);
	else if (take_keyword(p, "edge"))
		good = parse_edge(p);
	else if (take_keyword(p, "metrics"))
		good = parse_metrics(p);
	else if (p->word)
		good = reject_word(p, "'serve', 'edge' or 'metrics'");
	return good && (!p->word || reject_word(p, "the end of the line"));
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
	if (!strncmp(text, UTF8_BOM, strlen(UTF8_BOM)))
		text += strlen(UTF8_BOM);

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
	return true;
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
}

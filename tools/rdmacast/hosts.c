// SPDX-License-Identifier: GPL-2.0
/* Lists of receivers, from --to and --hosts. */

#include <err.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common.h"
#include "seg6ext.h"

#define UTF8_BOM	"\xef\xbb\xbf"
#define SEPARATORS	",; \t\r\n\""

/* Finds an address of the family of @like. If that is not set, IPv6 comes first. */
static struct in6_addr resolve(const char *name, const struct in6_addr *like, const char *where)
{
	struct addrinfo *found, hints = { .ai_family = address_family(like) };
	struct in6_addr addr;
	int error;

	if (address_parse(name, &addr))
		return addr;
	hints.ai_flags = IS_SET(like) ? 0 : AI_V4MAPPED;
	/* No name has a colon: spare a mistyped address the wait for DNS. */
	if (strchr(name, ':') || !*name)
		hints.ai_flags = AI_NUMERICHOST;
	error = getaddrinfo(name, NULL, &hints, &found);
	if (error)
		errx(EXIT_USAGE, "%s: no %s address for '%s': %s", where,
		     IS_SET(like) ? address_family_name(like) : "IP", name, gai_strerror(error));
	addr = address_of_socket(found->ai_addr);
	freeaddrinfo(found);
	return addr;
}

/* An address of the family that all hosts must have, or :: while nothing has decided that. */
static const struct in6_addr *family_example(const struct options *opts)
{
	if (!opts->unicast && IS_SET(&opts->proxy))
		return &opts->proxy;
	return IS_SET(&opts->bind) || !opts->peer_count ? &opts->bind : &opts->peers->addr;
}

static void add_host(struct options *opts, char *word, const char *where)
{
	const struct in6_addr *like = family_example(opts);
	struct peer peer = { .control.fd = -1 };

	peer.name = need_memory(strdup(strsep(&word, "@")));
	peer.addr = resolve(peer.name, like, where);
	if (word)
		peer.edge = resolve(word, &in6addr_loopback, where);
	if (IS_SET(like) && address_family(like) != address_family(&peer.addr))
		errx(EXIT_USAGE, "%s: %s is %s, but %s is %s; a transfer has one family", where,
		     peer.name, address_family_name(&peer.addr), ADDRESS(like),
		     address_family_name(like));

	for (size_t i = 0; i < opts->peer_count; i++)
		if (IN6_ARE_ADDR_EQUAL(&opts->peers[i].addr, &peer.addr))
			errx(EXIT_USAGE, "%s: %s is listed twice", where, peer.name);
	if (opts->peer_count == SEG6EXT_MAX_RECEIVERS)
		errx(EXIT_USAGE, "%s: more than %d receivers", where, SEG6EXT_MAX_RECEIVERS);
	opts->peers = need_memory(reallocarray(opts->peers, opts->peer_count + 1, sizeof(peer)));
	opts->peers[opts->peer_count++] = peer;
}

void hosts_add(struct options *opts, char *list, const char *where)
{
	while (list) {
		char *word = strsep(&list, SEPARATORS);

		if (*word)
			add_host(opts, word, where);
	}
}

void hosts_read(struct options *opts, const char *path)
{
	FILE *file = fopen(path, "re");
	char *line = NULL, where[256];
	unsigned int number = 0;
	size_t size;
	ssize_t len;

	if (!file)
		err(EXIT_USAGE, "cannot open %s", path);
	while ((len = getline(&line, &size, file)) >= 0) {
		char *rest = line;

		snprintf(where, sizeof(where), "%s:%u", path, ++number);
		if (memchr(line, 0, len))
			errx(EXIT_USAGE, "%s: not plain text; save it as UTF-8", where);
		if (!strncmp(rest, UTF8_BOM, strlen(UTF8_BOM)))
			rest += strlen(UTF8_BOM);
		/* A bare CR ends a comment too. */
		while (rest) {
			char *part = strsep(&rest, "\r");

			hosts_add(opts, strsep(&part, "#"), where);
		}
	}
	if (ferror(file))
		err(EXIT_USAGE, "cannot read %s", path);
	free(line);
	fclose(file);
}

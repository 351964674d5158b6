// SPDX-License-Identifier: GPL-2.0
/* Lists of receivers, from --to and --hosts. */

#include <err.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common.h"
#include "hostlist.h"
#include "seg6ext.h"
#include "utf8.h"

struct listing {
	struct options *opts;
	const char *where;
};

const char *host_resolve(const char *name, const struct in6_addr *like, struct in6_addr *addr)
{
	struct addrinfo *found, hints = { .ai_family = address_family(like) };
	int error;

	if (address_parse(name, addr))
		return NULL;
	hints.ai_flags = IS_SET(like) ? 0 : AI_V4MAPPED;
	/* No name has a colon: spare a mistyped address the wait for DNS. */
	if (strchr(name, ':') || !*name)
		hints.ai_flags = AI_NUMERICHOST;
	error = getaddrinfo(name, NULL, &hints, &found);
	if (error)
		return gai_strerror(error);
	*addr = address_of_socket(found->ai_addr);
	freeaddrinfo(found);
	return NULL;
}

static struct in6_addr resolve(const char *name, const struct in6_addr *like, const char *where)
{
	struct in6_addr addr;
	const char *error = host_resolve(name, like, &addr);

	if (error)
		errx(EXIT_USAGE, "%s: no %s address for '%s': %s", where,
		     IS_SET(like) ? address_family_name(like) : "IP", name, error);
	return addr;
}

/* An address of the family that all hosts must have, or :: while nothing has decided that. */
static const struct in6_addr *family_example(const struct options *opts)
{
	if (!opts->unicast && IS_SET(&opts->proxy))
		return &opts->proxy;
	return IS_SET(&opts->bind) || !opts->peer_count ? &opts->bind : &opts->peers->addr;
}

static void name_receiver(struct peer *peer, const struct options *opts, const char *where)
{
	const struct in6_addr *like = family_example(opts);
	char *edge = peer->name;

	peer->addr = resolve(strsep(&edge, "@"), like, where);
	if (edge)
		peer->edge = resolve(edge, &in6addr_loopback, where);
	if (IS_SET(like) && address_family(like) != address_family(&peer->addr))
		errx(EXIT_USAGE, "%s: %s is %s, but %s is %s; a transfer has one family", where,
		     peer->name, address_family_name(&peer->addr), ADDRESS(like),
		     address_family_name(like));
}

/* [USER@]HOST[@EDGE]. Only the remote shell need know the host, which tells its own address. */
static void name_login(struct peer *peer, const struct options *opts, const char *where)
{
	char *first = strchr(peer->name, '@'), *last = strrchr(peer->name, '@');
	struct in6_addr host;

	if (*peer->name == '-')
		errx(EXIT_USAGE, "%s: the remote shell would take '%s' for an option", where,
		     peer->name);
	if (last && address_parse(last + 1, &peer->edge)) {
		*last = 0;
		/* With one @, what stands before an edge must be an address, and so no user. */
		if (first == last && !address_parse(peer->name, &host)) {
			*last = '@';
			peer->edge = in6addr_any;
		}
	}
	/* Routing must say which of our addresses leads there. */
	if (opts->unicast && !IS_SET(&opts->bind) && !opts->peer_count)
		peer->addr = resolve(peer_host(peer), &in6addr_any, where);
}

static void add_host(const char *word, void *arg)
{
	struct peer peer = { .name = need_memory(strdup(word)) };
	const struct listing *listing = arg;
	struct options *opts = listing->opts;

	(opts->mode == MODE_PUSH ? name_login : name_receiver)(&peer, opts, listing->where);
	for (size_t i = 0; i < opts->peer_count; i++)
		if (!strcmp(opts->peers[i].name, peer.name) ||
		    (IS_SET(&peer.addr) && IN6_ARE_ADDR_EQUAL(&opts->peers[i].addr, &peer.addr)))
			errx(EXIT_USAGE, "%s: %s is listed twice", listing->where, peer.name);
	opts->peers = need_memory(reallocarray(opts->peers, opts->peer_count + 1, sizeof(peer)));
	opts->peers[opts->peer_count++] = peer;
}

/* It counts first, so that too long a list is refused before any name is looked up. */
void hosts_add(struct options *opts, char *list, const char *where)
{
	size_t room = SEG6EXT_MAX_RECEIVERS - opts->peer_count;
	const char *error;

	if (hostlist_expand(list, room, NULL, NULL, &error) > room)
		errx(EXIT_USAGE, "%s: more than %d receivers", where, SEG6EXT_MAX_RECEIVERS);
	if (error)
		errx(EXIT_USAGE, "%s: %s", where, error);
	hostlist_expand(list, room, add_host, &(struct listing){ opts, where }, &error);
}

const char *peer_host(const struct peer *peer)
{
	const char *at = strrchr(peer->name, '@');

	return at ? at + 1 : peer->name;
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
		char *rest = skip_byte_order_mark(line);

		snprintf(where, sizeof(where), "%s:%u", path, ++number);
		if (memchr(line, 0, len))
			errx(EXIT_USAGE, "%s: not plain text; save it as UTF-8", where);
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

// SPDX-License-Identifier: GPL-2.0
/*
 * perftest describes a queue pair in a "key": LID, outstanding READs, QPN, PSN, rkey, address,
 * the sixteen octets of the GID and an SRQ number, in hexadecimal and each before a colon.
 * Both sides get a key that names the proxy and the group in place of the other side.
 */

#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "adapter.h"
#include "address.h"
#include "roce_limits.h"

enum { AT_QPN = 10, AT_RKEY = 24, AT_VA = 33, AT_GID = 50, KEY_LEN = 107 };

/* perftest agrees on the path MTU by itself. */
#define ANY_MTU		1024

static bool is_key(const char *text)
{
	return strlen(text) == KEY_LEN && strspn(text, "0123456789abcdef:") == KEY_LEN &&
	       text[AT_QPN - 1] == ':' && text[AT_GID - 1] == ':';
}

static uint64_t get(const char *key, int at)
{
	return strtoull(key + at, NULL, 16);
}

static void put(char *key, int at, int digits, uint64_t value)
{
	char text[17];

	snprintf(text, sizeof(text), "%0*" PRIx64, digits, value);
	memcpy(key + at, text, digits);
}

static void check(bool failed)
{
	if (failed)
		errx(EXIT_FAILURE, "%s", rdmacast_error());
}

static struct rdmacast_record make_offer(const char *key)
{
	struct rdmacast_fields fields = {
		.qpn = get(key, AT_QPN), .mtu = ANY_MTU,
		.has_memory = true, .rkey = get(key, AT_RKEY), .va = get(key, AT_VA),
	};
	struct rdmacast_record offer;

	for (size_t i = 0; i < sizeof(fields.address); i++)
		fields.address.s6_addr[i] = get(key, AT_GID + 3 * i);
	if (IN6_IS_ADDR_LINKLOCAL(&fields.address))
		errx(EXIT_FAILURE,
		     "a perftest uses the link-local GID %s; choose a routable one with its -x",
		     ADDRESS(&fields.address));
	check(rdmacast_pack(&fields, &offer));
	return offer;
}

/* The edges add each server's own address to that of a WRITE, so the client's is 0. */
static void name_group(const struct adapter *a, const struct connection *connection, char *key)
{
	struct in6_addr proxy;

	address_parse(a->proxy, &proxy);
	put(key, AT_QPN, 6, connection->group_qpn);
	put(key, AT_VA, 16, 0);
	for (size_t i = 0; i < sizeof(proxy); i++)
		put(key, AT_GID + 3 * i, 2, proxy.s6_addr[i]);
}

/* A server names its queue pair only after it has heard the group's, so we choose that. */
static struct connection *add_connection(struct adapter *a, const char *key)
{
	struct rdmacast_record offer = make_offer(key);
	struct connection new = {
		.source_qpn = get(key, AT_QPN),
		.group_qpn = MIN_QPN + arc4random_uniform(MAX_24_BITS + 1 - MIN_QPN),
		.group = rdmacast_group_create(a->proxy, &offer),
	};

	check(!new.group || rdmacast_group_set(new.group, RDMACAST_GROUP_QPN, new.group_qpn));
	a->connections = need_memory(reallocarray(a->connections, a->connection_count + 1,
						  sizeof(new)));
	a->connections[a->connection_count] = new;
	return &a->connections[a->connection_count++];
}

/* The same key comes again whenever perftest needs a barrier. */
struct connection *keys_rewrite_question(struct adapter *a, char *question)
{
	struct connection *connection = NULL;

	if (!is_key(question))
		return NULL;
	for (size_t i = 0; i < a->connection_count; i++)
		if (a->connections[i].source_qpn == get(question, AT_QPN))
			connection = &a->connections[i];
	if (!connection)
		connection = add_connection(a, question);
	name_group(a, connection, question);
	return connection;
}

static void commit(struct adapter *a, struct connection *connection)
{
	for (struct server *server = a->servers; server < a->servers + a->server_count; server++) {
		struct rdmacast_record offer;

		if (!is_key(server->answer))
			errx(EXIT_FAILURE, "%s is out of step; give it the client's options",
			     server->name);
		offer = make_offer(server->answer);
		check(rdmacast_group_join(connection->group, server->name, &offer));
	}
	check(rdmacast_group_commit(connection->group, NULL));
	connection->is_committed = true;
}

void keys_rewrite_answer(struct adapter *a, struct connection *connection, char *answer)
{
	if (!connection)
		return;
	if (!connection->is_committed)
		commit(a, connection);
	name_group(a, connection, answer);
}

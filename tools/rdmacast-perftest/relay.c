// SPDX-License-Identifier: GPL-2.0
/*
 * On perftest's TCP connection the client says something, and the server answers with as
 * many octets. So every server gets the question, and once all have answered, the client
 * gets the first one's answer.
 */

#include <err.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "adapter.h"

static void hear_group(struct rdmacast_group *group)
{
	enum rdmacast_state state = rdmacast_group_state(group);

	if (state == RDMACAST_STALLED)
		warnx("%s", rdmacast_error());
	else if (state != RDMACAST_RUNNING)
		errx(EXIT_FAILURE, "%s%s", rdmacast_error(),
		     state == RDMACAST_TOO_BIG ? "; give every perftest a smaller -m" : "");
}

/* The benchmark runs meanwhile, so this is when a group can get into trouble. */
static void await_client(struct adapter *a, int client)
{
	struct pollfd *fds = need_memory(calloc(a->connection_count + 1, sizeof(*fds)));
	size_t count = a->connection_count;

	for (size_t i = 0; i < count; i++)
		fds[i] = (struct pollfd){ rdmacast_group_fd(a->connections[i].group), POLLIN, 0 };
	fds[count] = (struct pollfd){ client, POLLIN, 0 };

	while (!fds[count].revents && poll(fds, count + 1, -1) > 0)
		for (size_t i = 0; i < count; i++)
			if (fds[i].revents)
				hear_group(a->connections[i].group);
	free(fds);
}

static void ask_servers(struct adapter *a, const char *question, ssize_t len)
{
	struct server *server, *end = a->servers + a->server_count;

	for (server = a->servers; server < end; server++)
		send(server->fd, question, len, MSG_NOSIGNAL);
	for (server = a->servers; server < end; server++) {
		if (recv(server->fd, server->answer, len, MSG_WAITALL) != len)
			errx(EXIT_FAILURE, "%s has hung up; see its output", server->name);
		server->answer[len] = 0;
	}
}

void relay(struct adapter *a, int client)
{
	char question[MESSAGE_ROOM];

	for (;;) {
		struct connection *connection;
		ssize_t len;

		await_client(a, client);
		len = recv(client, question, sizeof(question) - 1, 0);
		if (len <= 0)
			return;
		question[len] = 0;

		connection = keys_rewrite_question(a, question);
		ask_servers(a, question, len);
		keys_rewrite_answer(a, connection, a->servers->answer);
		send(client, a->servers->answer, len, MSG_NOSIGNAL);
	}
}

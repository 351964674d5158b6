// SPDX-License-Identifier: GPL-2.0
/* rdmacast-perftest runs one perftest client against several servers. */

#include <err.h>
#include <getopt.h>
#include <netdb.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "adapter.h"
#include "address.h"

#define DEFAULT_PORT	"18515"
#define TICK_MS		100

static const char usage[] =
"Usage: rdmacast-perftest --to HOST[:PORT],... --proxy ADDR ib_write_bw|ib_send_bw [OPTION...]\n"
"Run a perftest client against several servers at once. Start those first, with the\n"
"same options.\n";

static void add_servers(struct adapter *a, char *list)
{
	for (char *name = strtok(list, ", "); name; name = strtok(NULL, ", ")) {
		a->servers = need_memory(reallocarray(a->servers, a->server_count + 1,
						      sizeof(*a->servers)));
		a->servers[a->server_count++].name = name;
	}
}

static void parse_arguments(struct adapter *a, int argc, char **argv)
{
	static const struct option options[] = {
		{ "to", required_argument, NULL, 't' },
		{ "proxy", required_argument, NULL, 'p' },
		{ "help", no_argument, NULL, 'h' },
		{}
	};
	struct in6_addr proxy;
	int key;

	while ((key = getopt_long(argc, argv, "+h", options, NULL)) != -1) {
		if (key == 't')
			add_servers(a, optarg);
		else if (key == 'p')
			a->proxy = optarg;
		else if (key == 'h')
			exit(fputs(usage, stdout) < 0);
		else
			errx(EXIT_USAGE, "try 'rdmacast-perftest --help'");
	}
	if (!a->server_count || !a->proxy || optind == argc)
		errx(EXIT_USAGE,
		     "expected --to, --proxy and a command; try 'rdmacast-perftest --help'");
	if (!address_parse(a->proxy, &proxy))
		errx(EXIT_USAGE, "--proxy: '%s' is not an IPv4 or IPv6 address", a->proxy);
}

/* perftest's servers listen on IPv4, whatever their GIDs are. */
static void call_server(struct server *server)
{
	struct addrinfo *found, hints = { .ai_family = AF_INET, .ai_socktype = SOCK_STREAM };
	char *port = need_memory(strdup(server->name)), *host = strsep(&port, ":");
	int error = getaddrinfo(host, port ?: DEFAULT_PORT, &hints, &found);

	if (error)
		errx(EXIT_USAGE, "no IPv4 address for '%s': %s", server->name, gai_strerror(error));
	server->fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (server->fd < 0 || connect(server->fd, found->ai_addr, found->ai_addrlen))
		err(EXIT_FAILURE, "no perftest server answers at %s", server->name);
	freeaddrinfo(found);
	free(host);
}

static int listen_locally(unsigned int *port)
{
	struct sockaddr_in sa = { .sin_family = AF_INET, .sin_addr = { htonl(INADDR_LOOPBACK) } };
	int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
	socklen_t len = sizeof(sa);

	if (fd < 0 || bind(fd, (struct sockaddr *)&sa, len) || listen(fd, 1) ||
	    getsockname(fd, (struct sockaddr *)&sa, &len))
		err(EXIT_FAILURE, "cannot listen on 127.0.0.1");
	*port = ntohs(sa.sin_port);
	return fd;
}

static pid_t start_client(char **command, size_t count, unsigned int port)
{
	char **words, option[32];
	pid_t pid = fork();

	if (pid < 0)
		err(EXIT_FAILURE, "cannot start %s", *command);
	if (pid)
		return pid;

	/* Without its group, it would wait for completions for ever. */
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	snprintf(option, sizeof(option), "--port=%u", port);
	words = memcpy(need_memory(calloc(count + 3, sizeof(*words))), command,
		       count * sizeof(*words));
	words[count] = option;
	words[count + 1] = "127.0.0.1";
	execvp(*words, words);
	err(EXIT_FAILURE, "cannot run %s", *words);
}

static int exit_status(int status)
{
	return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int main(int argc, char **argv)
{
	struct pollfd listener = { .events = POLLIN };
	struct adapter a = {};
	int client, status;
	unsigned int port;
	pid_t pid;

	parse_arguments(&a, argc, argv);
	listener.fd = listen_locally(&port);
	pid = start_client(argv + optind, argc - optind, port);

	/* A server takes one call, so a client that cannot start must not use that up. */
	while (poll(&listener, 1, TICK_MS) <= 0)
		if (waitpid(pid, &status, WNOHANG) == pid)
			return exit_status(status);
	client = accept(listener.fd, NULL, NULL);
	if (client < 0)
		err(EXIT_FAILURE, "cannot accept the client");
	close(listener.fd);
	for (size_t i = 0; i < a.server_count; i++)
		call_server(&a.servers[i]);

	relay(&a, client);
	close(client);
	waitpid(pid, &status, 0);
	for (size_t i = 0; i < a.connection_count; i++)
		rdmacast_group_destroy(a.connections[i].group);
	if (!a.connection_count && !status)
		errx(EXIT_FAILURE, "that was no multicast: the client named no queue pair by GID");
	return exit_status(status);
}

// SPDX-License-Identifier: GPL-2.0
/*
 * Requests to a head elsewhere, through its ip. The command's arguments are the
 * user's alone. What peers said goes to its input, as numbers and addresses
 * that are formatted here.
 */

#include <err.h>
#include <errno.h>
#include <jansson.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "head.h"

#define WAIT_SECONDS	60
#define WAIT_STEP_US	10000
#define IP_REFUSED	1

static void write_line(int fd, const struct group_request *request)
{
	static const char * const verbs[] = {
		[SEG6EXT_CMD_GROUP_ADD] = "add", [SEG6EXT_CMD_GROUP_DEL] = "del",
		[SEG6EXT_CMD_GROUP_JOIN] = "join", [SEG6EXT_CMD_GROUP_LEAVE] = "leave",
		[SEG6EXT_CMD_GROUP_GET] = "show",
	};
	const struct options *opts = request->opts;

	dprintf(fd, "sr group %s %s group-qpn %u", verbs[request->command], ADDRESS(&opts->proxy),
		request->group_qpn);
	if (request->command == SEG6EXT_CMD_GROUP_ADD)
		dprintf(fd, " source %s source-qpn %u tlvs announce", ADDRESS(&opts->bind),
			request->source_qpn);
	if (request->size)
		dprintf(fd, " size %u", request->size);
	for (size_t i = 0; i < request->count; i++) {
		const struct peer *peer = request->peers[i];

		if (request->command == SEG6EXT_CMD_GROUP_LEAVE)
			dprintf(fd, " receiver %s", ADDRESS(&peer->addr));
		else
			dprintf(fd, " edge %s receiver %s qpn %u", ADDRESS(&peer->edge),
				ADDRESS(&peer->addr), peer->qpn);
	}
	dprintf(fd, "\n");
}

/* Returns 0 or an errno. */
static int start(pid_t *pid, char **words, const struct group_request *request, int output)
{
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attr;
	int input[2], error;
	sigset_t blocked;

	/* A pipe has room for the longest line. */
	if (pipe(input))
		return errno;
	write_line(input[1], request);
	close(input[1]);

	/* Ctrl-C reaches the command too, and must not stop it halfway. */
	sigemptyset(&blocked);
	sigaddset(&blocked, SIGINT);
	posix_spawnattr_init(&attr);
	posix_spawnattr_setsigmask(&attr, &blocked);
	posix_spawnattr_setflags(&attr, POSIX_SPAWN_SETSIGMASK);
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, input[0], STDIN_FILENO);
	posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
	error = posix_spawnp(pid, words[0], &actions, &attr, words, environ);
	posix_spawn_file_actions_destroy(&actions);
	posix_spawnattr_destroy(&attr);
	close(input[0]);
	return error;
}

static enum head_result finish(pid_t pid, const char *command)
{
	double deadline = now() + WAIT_SECONDS;
	int status = -1;

	while (!waitpid(pid, &status, WNOHANG)) {
		if (now() > deadline)
			kill(pid, SIGKILL);
		usleep(WAIT_STEP_US);
	}
	if (!status)
		return HEAD_DONE;
	warnx("the head command '%s' %s", command, now() > deadline ? "timed out" : "failed");
	return WIFEXITED(status) && WEXITSTATUS(status) == IP_REFUSED ? HEAD_REFUSED : HEAD_UNKNOWN;
}

static void read_status(int output, struct head_status *status)
{
	json_t *groups, *group;
	size_t i;

	lseek(output, 0, SEEK_SET);
	groups = json_loadfd(output, JSON_DISABLE_EOF_CHECK, NULL);
	json_array_foreach(groups, i, group) {
		const char *role, *culprit = "::";
		int stalled = 0, size = 0, mtu = 0;

		if (json_unpack(group, "{s:s, s?b, s?s, s?i, s?i}", "role", &role,
				"stalled", &stalled, "culprit", &culprit, "packet_size", &size,
				"mtu", &mtu) || strcmp(role, "head") || !stalled)
			continue;
		address_parse(culprit, &status->culprit);
		status->packet_size = size;
		status->mtu = mtu;
	}
	json_decref(groups);
}

enum head_result head_command(const struct group_request *request)
{
	static const char * const arguments[] = { "-j", "-batch", "-", NULL };
	const char *command = request->opts->head_command;
	char **words = command_words(command, arguments + !request->status);
	int output = request->status ? memfd_create("status", MFD_CLOEXEC) : STDERR_FILENO;
	enum head_result result = HEAD_REFUSED;
	int error = 0;
	pid_t pid;

	if (words)
		error = start(&pid, words, request, output);
	if (!words || error)
		warnx("cannot run the head command '%s': %s", command,
		      words ? strerror(error) : "it is empty or lacks a closing quote");
	else
		result = finish(pid, command);
	free(words);

	if (request->status) {
		read_status(output, request->status);
		close(output);
	}
	return result;
}

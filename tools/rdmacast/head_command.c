// SPDX-License-Identifier: GPL-2.0
/*
 * Requests to a head elsewhere, through its ip. The command's arguments are the
 * user's alone. What peers said goes to its input, as numbers and addresses
 * that are formatted here.
 */

#include <err.h>
#include <errno.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "head.h"

#define MAX_WORDS	64
#define WAIT_SECONDS	60
#define WAIT_STEP_US	10000
#define IP_REFUSED	1

/* Split in place at blanks outside quotes. Nothing is expanded. */
static bool split_words(char *text, char **words)
{
	size_t count = 0;

	for (text += strspn(text, " \t"); *text; text += strspn(text, " \t")) {
		char *end = text, quote = 0;

		if (count == MAX_WORDS)
			return false;
		words[count++] = end;
		for (; *text && (quote || !strchr(" \t", *text)); text++) {
			if (*text == quote)
				quote = 0;
			else if (!quote && strchr("'\"", *text))
				quote = *text;
			else
				*end++ = *text;
		}
		if (quote)
			return false;
		text += !!*text;
		*end = 0;
	}
	words[count] = "-batch";
	words[count + 1] = "-";
	words[count + 2] = NULL;
	return count;
}

static void write_line(int fd, const struct group_request *request)
{
	static const char * const verbs[] = {
		[SEG6EXT_CMD_GROUP_ADD] = "add", [SEG6EXT_CMD_GROUP_DEL] = "del",
		[SEG6EXT_CMD_GROUP_JOIN] = "join", [SEG6EXT_CMD_GROUP_LEAVE] = "leave",
	};
	const struct options *opts = request->opts;

	dprintf(fd, "sr group %s %s group-qpn %u", verbs[request->command], ADDRESS(&opts->proxy),
		opts->group_qpn);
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
static int start(pid_t *pid, char **words, const struct group_request *request)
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
	posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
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

enum head_result head_command(const struct group_request *request)
{
	const char *command = request->opts->head_command;
	char *text = need_memory(strdup(command)), *words[MAX_WORDS + 3];
	const char *problem = "it is empty, too long or lacks a closing quote";
	pid_t pid = 0;

	if (split_words(text, words)) {
		int error = start(&pid, words, request);

		problem = error ? strerror(error) : NULL;
	}
	free(text);
	if (!problem)
		return finish(pid, command);
	warnx("cannot run the head command '%s': %s", command, problem);
	return HEAD_REFUSED;
}

// SPDX-License-Identifier: GPL-2.0
/* The remote command is always the same. Whatever the user has named goes through the channel. */

#include <err.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "shell.h"

#define EXIT_SECONDS	2
#define WAIT_STEP_US	5000
#define TAIL_SIZE	400
/* What release 0.1.0 answers to "serve". */
#define OLD_COMPLAINT	"expected 'send FILE' or 'recv PATH'"

/* In a session of its own it has no terminal, where many shells would all ask for passwords. */
static int spawn(struct peer *peer, char **words, int channel)
{
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attr;
	sigset_t all;
	int error;

	sigfillset(&all);
	posix_spawnattr_init(&attr);
	posix_spawnattr_setsigdefault(&attr, &all);
	posix_spawnattr_setflags(&attr, POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGDEF);
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, channel, STDIN_FILENO);
	posix_spawn_file_actions_adddup2(&actions, channel, STDOUT_FILENO);
	posix_spawn_file_actions_adddup2(&actions, peer->shell_errors, STDERR_FILENO);
	error = posix_spawnp(&peer->shell, *words, &actions, &attr, words, environ);
	posix_spawn_file_actions_destroy(&actions);
	posix_spawnattr_destroy(&attr);
	return error;
}

void shell_start(struct peer *peer)
{
	const struct options *opts = peer->sender->opts;
	char **words = command_words(opts->rsh, (const char *[]){
		peer->name, opts->remote_program, "serve", NULL,
	});
	int channel[2], error;

	if (!words)
		errx(EXIT_USAGE, "--rsh is empty or lacks a closing quote");
	peer->shell_errors = memfd_create("errors", MFD_CLOEXEC);
	if (peer->shell_errors < 0 || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, channel))
		die("cannot open a channel to %s: %m", peer->name);
	error = spawn(peer, words, channel[1]);
	if (error)
		die("cannot run the remote shell %s: %s", *words, strerror(error));
	free(words);
	close(channel[1]);
	peer_open(peer, channel[0]);
}

static void await_exit(struct peer *peer, double deadline)
{
	while (peer->shell && !waitpid(peer->shell, NULL, WNOHANG)) {
		if (now() > deadline)
			kill(-peer->shell, SIGKILL);
		usleep(WAIT_STEP_US);
	}
	peer->shell = 0;
}

const char *shell_explain(struct peer *peer, const char *error)
{
	char tail[TAIL_SIZE + 1];
	const char *line;
	ssize_t len;

	if (error != control_hung_up)
		return peer->slots ? error : format("%s; does its login print anything?", error);

	await_exit(peer, now() + EXIT_SECONDS);
	len = pread(peer->shell_errors, tail, TAIL_SIZE,
		    MAX(lseek(peer->shell_errors, 0, SEEK_END) - TAIL_SIZE, 0));
	while (len > 0 && strchr("\r\n", tail[len - 1]))
		len--;
	tail[MAX(len, 0)] = 0;
	line = strrchr(tail, '\n') ? strrchr(tail, '\n') + 1 : tail;

	if (strstr(line, OLD_COMPLAINT))
		return "its rdmacast is of release 0.1.0, which cannot take a push; upgrade it";
	return *line ? format("%s", line) : error;
}

void shells_end(struct sender *s)
{
	double deadline = now() + EXIT_SECONDS;

	for_each_peer(peer, s)
		control_close(&peer->control);
	for_each_peer(peer, s)
		await_exit(peer, deadline);
}

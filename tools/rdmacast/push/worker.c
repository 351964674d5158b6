// SPDX-License-Identifier: GPL-2.0
/* A worker process. It blocks on its two descriptors as it likes, and ends with its parent. */

#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "push.h"

#define PIPE_SIZE	(256 << 10)
#define TICK_SECONDS	0.2

void worker_read(int fd, void *data, size_t len)
{
	for (size_t done = 0; done < len;) {
		ssize_t count = read(fd, (char *)data + done, len - done);

		if (count <= 0)
			die("the stream ends too early");
		done += count;
	}
}

void worker_write(int fd, const void *data, size_t len)
{
	for (size_t done = 0; done < len;) {
		ssize_t count = write(fd, (const char *)data + done, len - done);

		if (count < 0)
			_exit(EXIT_FAILURE);
		done += count;
	}
}

void worker_send(const struct message *msg)
{
	uint8_t data[MESSAGE_SIZE];

	message_format(msg, data);
	worker_write(WORKER_MESSAGES, data, sizeof(data));
	worker_write(WORKER_MESSAGES, msg->payload, msg->len);
}

void worker_receive(struct message *msg)
{
	static uint8_t payload[MAX_PAYLOAD];
	uint8_t data[MESSAGE_SIZE];

	worker_read(WORKER_MESSAGES, data, sizeof(data));
	if (message_parse(data, sizeof(data), msg))
		die("a message is garbled");
	worker_read(WORKER_MESSAGES, payload, msg->len);
	msg->payload = payload;
}

bool worker_tick(void)
{
	static double due;

	if (now() < due)
		return false;
	due = now() + TICK_SECONDS;
	return true;
}

static void tell_death(const char *text)
{
	worker_send(&(struct message){
		.type = MSG_ERROR, .payload = text, .len = strnlen(text, MAX_PAYLOAD),
	});
	_exit(EXIT_FAILURE);
}

static void become_worker(int stream, int messages)
{
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	signal(SIGINT, SIG_IGN);
	signal(SIGHUP, SIG_IGN);
	signal(SIGTERM, SIG_DFL);
	dup2(stream, WORKER_STREAM);
	dup2(messages, WORKER_MESSAGES);
	closefrom(STDERR_FILENO + 1);
	death_hook = tell_death;
	if (sodium_init() < 0)
		die("cannot start libsodium");
}

struct worker worker_start(void (*work)(const struct job *job), const struct job *job)
{
	int stream[2], messages[2], theirs = work == source_work;
	pid_t pid;

	if (pipe2(stream, O_CLOEXEC) ||
	    socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, messages))
		die("cannot make a pipe: %m");
	fcntl(*stream, F_SETPIPE_SZ, PIPE_SIZE);

	pid = fork();
	if (pid < 0)
		die("cannot start a process: %m");
	if (!pid) {
		become_worker(stream[theirs], messages[1]);
		work(job);
		_exit(EXIT_SUCCESS);
	}

	close(stream[theirs]);
	close(messages[1]);
	fcntl(stream[!theirs], F_SETFL, O_NONBLOCK);
	return (struct worker){ stream[!theirs], messages[0] };
}

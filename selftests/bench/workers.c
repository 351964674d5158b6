// SPDX-License-Identifier: GPL-2.0
/*
 * workers FILE DEST: how fast each side of a push can go without a network. This program
 * stands in for the transport. It keeps the source's stream in memory, and then replays it.
 */

#include <err.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "push/push.h"

struct frame {
	struct frame *next;
	size_t len;
	uint8_t hash[HASH_SIZE], data[];
};

static struct worker start(void (*work)(const struct job *job), const char *path)
{
	struct worker worker = worker_start(work, &(struct job){ .path = path });

	fcntl(worker.stream, F_SETFL, 0);
	dup2(worker.messages, WORKER_MESSAGES);
	return worker;
}

static struct message hear(void)
{
	struct message msg;

	worker_receive(&msg);
	if (msg.type == MSG_ERROR)
		errx(EXIT_FAILURE, "%.*s", (int)msg.len, (const char *)msg.payload);
	return msg;
}

static struct frame *record(const char *path)
{
	struct worker source = start(source_work, path);
	struct frame *first = NULL, **last = &first;
	struct message msg = hear();

	worker_send(&(struct message){ .type = MSG_READY });
	while ((msg = hear()).type != MSG_RESULT) {
		if (msg.type == MSG_LISTED) {
			/* The host has none of the file's blocks. */
			worker_send(&(struct message){
				.type = MSG_HAVE, .payload = "\0", .len = 2,
			});
			worker_send(&msg);
		} else if (msg.type == MSG_FRAME) {
			*last = need_memory(calloc(1, sizeof(**last) + msg.count));
			(*last)->len = msg.count;
			memcpy((*last)->hash, msg.payload, HASH_SIZE);
			worker_read(source.stream, (*last)->data, msg.count);
			last = &(*last)->next;
		}
	}
	return first;
}

static void replay(const struct frame *frame, const char *path)
{
	struct worker dest = start(dest_work, path);

	for (; frame; frame = frame->next) {
		worker_send(&(struct message){
			.type = MSG_FRAME, .count = frame->len, .payload = frame->hash,
			.len = HASH_SIZE,
		});
		worker_write(dest.stream, frame->data, frame->len);
	}
	while (hear().type != MSG_RESULT)
		continue;
}

int main(int argc, char **argv)
{
	double begin = now(), middle;
	struct frame *frames;
	struct stat status;

	if (argc != 3 || stat(argv[1], &status))
		errx(EXIT_USAGE, "usage: workers FILE DEST");
	frames = record(argv[1]);
	middle = now();
	replay(frames, argv[2]);
	warnx("source %.0f MiB/s, destination %.0f MiB/s", status.st_size / MIB / (middle - begin),
	      status.st_size / MIB / (now() - middle));
	return EXIT_SUCCESS;
}

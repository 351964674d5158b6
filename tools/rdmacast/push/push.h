/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A push has a worker process on each host, so that neither a disk nor a hash holds up a
 * queue pair. The source's worker writes a stream, which the sender carries like any other
 * to the workers of the destinations. The stream has two parts:
 *
 *  1. The manifest, which lists the tree. Each destination answers with what it has.
 *  2. For each file, the operations that make it from that and from new data.
 *
 * These messages go with it, through the remote shell. Between workers they are relayed.
 *
 *	PUSH	->		count (PUSH_*), addr (the proxy or sender), checksum (--window),
 *				payload (the host's name, a NUL, and DEST). It comes before HELLO.
 *		<-	ADDRESS	addr (its RDMA address)
 *	FRAME	->		count (the length of the stream's next piece), payload (its hash)
 *		<-	HAVE	count (the index of a file), payload (for it and the next files,
 *				two octets of a count or HAVE_TRUSTED, and so many hashes of blocks)
 *		<-	LISTED	It has said all that it has.
 *		<-	BUSY	It is reading or writing its own disk.
 *		<-	CHANGE	In a dry run: count (1 if it would delete), payload (a path)
 *		<-	RESULT	count (the entries that it has changed), checksum (and deleted)
 *	ALIVE	<->		A remote shell may not notice that its other end is gone.
 *
 * The source's worker tells its sender PROGRESS (count of checksum bytes), and after the first
 * waits for READY. It says LISTED and waits for the same while the hosts' lists come, and says
 * RESULT (count files) when the stream is whole.
 */
#ifndef RDMACAST_PUSH_H
#define RDMACAST_PUSH_H

#include <sodium.h>

#include "message.h"
#include "util.h"

#define PUSH_DELETE	1
#define PUSH_DRY_RUN	2
#define PUSH_QUICK	4
#define PUSH_FLAGS	7

#define HASH_SIZE	crypto_generichash_BYTES
#define HAVE_TRUSTED	0xffff

/* In the stream, a number holds one of these below the length that it is about. */
enum operation {
	OP_DATA,	/* so many octets follow */
	OP_ZERO,
	OP_KEEP,	/* a block that every destination has */
	OP_COMPARE,	/* in a dry run, a block whose hash follows */
};

#define OP_BITS		2

struct job {
	const char *path;
	unsigned int flags;
};

/* source.c and dest.c: the workers. They die of any error. */
void source_work(const struct job *job);
void dest_work(const struct job *job);

/* worker.c: starting one, and its messages. */
struct worker {
	int stream, messages;	/* the parent's ends */
};

struct worker worker_start(void (*work)(const struct job *job), const struct job *job);
void worker_send(const struct message *msg);
/* The payload lasts until the next call. */
void worker_receive(struct message *msg);
/* Says whether it is time for another sign of life. */
bool worker_tick(void);
void worker_read(int fd, void *data, size_t len);
void worker_write(int fd, const void *data, size_t len);

#define WORKER_STREAM	0
#define WORKER_MESSAGES	1

/* stream.c. Nothing can be read before its frame's hash has been checked. */
void stream_write(const void *data, size_t len);
void stream_put(uint64_t number);
void stream_flush(void);
void stream_read(void *data, size_t len);
uint64_t stream_get(void);

#endif

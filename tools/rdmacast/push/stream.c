// SPDX-License-Identifier: GPL-2.0
/*
 * The stream between the workers. Anyone on the RDMA path could change it, so it goes in frames
 * whose BLAKE2b hashes take the control channel, each ahead of its frame.
 */

#include <string.h>

#include "push.h"

#define MIN_FRAME	(128 << 10)
#define MAX_FRAME	(4 << 20)
/* A frame costs a message to every host, and an interruption loses it. */
#define FRAME_SECONDS	0.05

#define MORE_OCTETS	0x80

static uint8_t frame[MAX_FRAME];
static size_t length, position, limit = MIN_FRAME;

void stream_flush(void)
{
	uint8_t hash[HASH_SIZE];
	double start = now();

	if (!length)
		return;
	crypto_generichash(hash, sizeof(hash), frame, length, NULL, 0);
	worker_send(&(struct message){
		.type = MSG_FRAME, .count = length, .payload = hash, .len = sizeof(hash),
	});
	worker_write(WORKER_STREAM, frame, length);
	length = 0;

	if (now() - start > FRAME_SECONDS)
		limit = MAX(limit / 2, MIN_FRAME);
	else if (now() - start < FRAME_SECONDS / 4)
		limit = MIN(limit + MIN_FRAME, MAX_FRAME);
}

void stream_write(const void *data, size_t len)
{
	while (len) {
		size_t part = MIN(len, limit - length);

		memcpy(frame + length, data, part);
		length += part;
		data = (const char *)data + part;
		len -= part;
		if (length == limit)
			stream_flush();
	}
}

/* Seven bits to an octet, the lowest first. */
void stream_put(uint64_t number)
{
	for (; number >= MORE_OCTETS; number >>= 7)
		stream_write(&(uint8_t){ number | MORE_OCTETS }, 1);
	stream_write(&(uint8_t){ number }, 1);
}

static void take_frame(void)
{
	uint8_t hash[HASH_SIZE];
	struct message msg;

	worker_receive(&msg);
	if (msg.type != MSG_FRAME || msg.len != sizeof(hash) || !msg.count || msg.count > MAX_FRAME)
		die("the sender has announced a frame that cannot be");
	length = msg.count;
	position = 0;
	worker_read(WORKER_STREAM, frame, length);
	crypto_generichash(hash, sizeof(hash), frame, length, NULL, 0);
	if (memcmp(hash, msg.payload, sizeof(hash)))
		die("the data does not match its hash, so something has changed it on the way");
}

void stream_read(void *data, size_t len)
{
	while (len) {
		size_t part;

		if (position == length)
			take_frame();
		part = MIN(len, length - position);
		data = mempcpy(data, frame + position, part);
		position += part;
		len -= part;
	}
}

uint64_t stream_get(void)
{
	uint8_t octet = MORE_OCTETS;
	uint64_t number = 0;

	for (int shift = 0; shift < 64 && octet & MORE_OCTETS; shift += 7) {
		stream_read(&octet, 1);
		number |= (uint64_t)(octet & ~MORE_OCTETS) << shift;
	}
	return number;
}

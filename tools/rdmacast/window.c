// SPDX-License-Identifier: GPL-2.0
#include "window.h"

/* How much longer than the fastest one a chunk may take. */
#define SLACK_SECONDS		0.2
/* Each chunk asks for an ACK, and a router notices a lost repair only when one is overdue. */
#define CHUNKS_PER_WINDOW	6
#define MIN_CHUNK_PACKETS	4
/*
 * Soft-RoCE sends 128 packets ahead of the acknowledgements. With chunks of half
 * that, healthy receivers get further than a dead one, which gives it away.
 */
#define MAX_CHUNK_PACKETS	64
#define FIRST_WINDOW_PACKETS	48

void window_init(struct window *window, uint32_t mtu)
{
	*window = (struct window){ .size = FIRST_WINDOW_PACKETS * mtu, .mtu = mtu };
}

size_t window_chunk_size(const struct window *window)
{
	size_t packets = window->size / CHUNKS_PER_WINDOW / window->mtu;

	return MIN(SLOT_SIZE, MIN(packets, MAX_CHUNK_PACKETS) * window->mtu);
}

/* The arguments count chunks. */
bool window_has_room(const struct window *window, uint64_t completed, uint64_t posted)
{
	return completed == posted || window->chunks[(posted - 1) % SLOTS].end -
				      window->chunks[completed % SLOTS].start < window->size;
}

void window_note_posted(struct window *window, uint64_t chunk, uint64_t start, size_t len)
{
	window->chunks[chunk % SLOTS].time = now();
	window->chunks[chunk % SLOTS].start = start;
	window->chunks[chunk % SLOTS].end = start + len;
}

/* In one round trip the window can double, or shrink by a quarter. */
void window_note_completed(struct window *window, uint64_t chunk)
{
	double len = window->chunks[chunk % SLOTS].end - window->chunks[chunk % SLOTS].start;
	double taken = now() - window->chunks[chunk % SLOTS].time;
	double spare;

	if (!window->fastest || taken < window->fastest)
		window->fastest = taken;

	spare = 1 - (taken - window->fastest) / SLACK_SECONDS;
	window->size += len * MAX(spare, -0.25);
	window->size = MAX(window->size, CHUNKS_PER_WINDOW * MIN_CHUNK_PACKETS * window->mtu);
	window->size = MIN(window->size, SLOTS * SLOT_SIZE);
}

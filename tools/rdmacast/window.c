// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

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

void window_init(struct window *window, size_t slots)
{
	*window = (struct window){
		.ceiling = (double)slots * SLOT_SIZE, .slots = slots,
		.chunks = need_memory(calloc(slots, sizeof(*window->chunks))),
	};
}

void window_begin_round(struct window *window, uint32_t mtu)
{
	window->mtu = mtu;
	window->size = MIN(FIRST_WINDOW_PACKETS * mtu, window->ceiling);
}

void window_back_off(struct window *window)
{
	window->ceiling = MAX(window->size / 2, 2 * window->mtu);
}

size_t window_chunk_size(const struct window *window)
{
	size_t packets = MAX(window->size / CHUNKS_PER_WINDOW / window->mtu, 1);

	return MIN(SLOT_SIZE, MIN(packets, MAX_CHUNK_PACKETS) * window->mtu);
}

bool window_has_room(const struct window *window, uint64_t completed, uint64_t posted)
{
	return completed == posted || window_chunk(window, posted - 1)->end -
				      window_chunk(window, completed)->start < window->size;
}

/* In one round trip the window can double, or shrink by a quarter. */
void window_note_completed(struct window *window, uint64_t number)
{
	const struct chunk *chunk = window_chunk(window, number);
	double taken = now() - chunk->time, spare;

	if (!window->fastest || taken < window->fastest)
		window->fastest = taken;

	spare = 1 - (taken - window->fastest) / SLACK_SECONDS;
	window->size += (chunk->end - chunk->start) * MAX(spare, -0.25);
	window->size = MAX(window->size, CHUNKS_PER_WINDOW * MIN_CHUNK_PACKETS * window->mtu);
	window->size = MIN(window->size, window->ceiling);
}

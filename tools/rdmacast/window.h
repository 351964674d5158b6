/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How much the sender leaves unacknowledged. Routers keep a packet for half a second at
 * most, so on a slow link the whole ring would be more than they can repair. The window
 * therefore holds what the path delivers in its round trip and a short time beyond.
 */
#ifndef RDMACAST_WINDOW_H
#define RDMACAST_WINDOW_H

#include "common.h"

struct chunk {
	double time;
	uint64_t start, end;	/* the bytes before it, and up to its end */
};

struct window {
	double size, ceiling;	/* bytes */
	double fastest;		/* the shortest time that a chunk has taken; 0 before the first */
	uint32_t mtu;
	size_t slots;
	struct chunk *chunks;
};

void window_init(struct window *window, size_t slots);
void window_begin_round(struct window *window, uint32_t mtu);
/* This host's own queue has overflowed, which a window of half the size may avoid. */
void window_back_off(struct window *window);

/* Chunks are numbered from the start of the round, and the last of them are remembered. */
static inline struct chunk *window_chunk(const struct window *window, uint64_t number)
{
	return &window->chunks[number % window->slots];
}

size_t window_chunk_size(const struct window *window);
bool window_has_room(const struct window *window, uint64_t completed, uint64_t posted);
void window_note_completed(struct window *window, uint64_t number);

#endif

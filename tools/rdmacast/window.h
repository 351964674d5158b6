/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How much the sender leaves unacknowledged. Routers keep a packet for half a second at
 * most, so on a slow link the whole ring would be more than they can repair. The window
 * therefore holds what the path delivers in its round trip and a short time beyond.
 */
#ifndef RDMACAST_WINDOW_H
#define RDMACAST_WINDOW_H

#include "common.h"

struct window {
	double size;		/* bytes */
	double fastest;		/* the shortest time that a chunk has taken; 0 before the first */
	uint32_t mtu;
	struct {
		double time;
		uint64_t start;	/* the bytes before it */
		uint64_t end;
	} chunks[SLOTS];
};

void window_init(struct window *window, uint32_t mtu);
size_t window_chunk_size(const struct window *window);
bool window_has_room(const struct window *window, uint64_t completed, uint64_t posted);
void window_note_posted(struct window *window, uint64_t chunk, uint64_t start, size_t len);
void window_note_completed(struct window *window, uint64_t chunk);

#endif

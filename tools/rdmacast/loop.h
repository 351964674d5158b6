/* SPDX-License-Identifier: GPL-2.0 */
/* The event loop, and the signals that end the program. */
#ifndef RDMACAST_LOOP_H
#define RDMACAST_LOOP_H

#include <event2/event.h>
#include <stdbool.h>

/* The longest sleep, and so the longest delay of a signal or a deadline. */
#define TICK_SECONDS	0.1

extern struct event_base *events;

void loop_init(void);
/* Serves the events that are ready, after a wait of at most this long for the first. */
void loop_turn(double seconds);
void check_interrupt(void);
struct timeval to_timeval(double seconds);

/* Ends a turn when a descriptor is ready. */
struct waker {
	struct event *event;
	bool is_ready;
};

void waker_init(struct waker *waker, int fd, short what);
void waker_arm(struct waker *waker);

#endif

// SPDX-License-Identifier: GPL-2.0
#include <err.h>
#include <signal.h>

#include "common.h"

struct event_base *events;

static struct event *tick;
static sig_atomic_t interrupted;

static void note_signal(int number)
{
	__atomic_store_n(&interrupted, number, __ATOMIC_RELAXED);
}

/* Without SA_RESTART, so that a signal also ends a write to a pipe that nobody reads. */
static void catch_signals(void)
{
	struct sigaction action = { .sa_handler = note_signal };

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	if (signal(SIGHUP, SIG_IGN) != SIG_IGN)
		sigaction(SIGHUP, &action, NULL);
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
}

/* Exit handlers remove the group and the temporary file. */
void check_interrupt(void)
{
	int number = __atomic_load_n(&interrupted, __ATOMIC_RELAXED);

	if (number) {
		report_clear();
		errx(128 + number, "interrupted");
	}
}

static void set_flag(evutil_socket_t, short, void *flag)
{
	*(bool *)flag = true;
}

void loop_init(void)
{
	struct event_config *config = need_memory(event_config_new());
	static bool ticked;

	/* The input and the output may be regular files. */
	event_config_require_features(config, EV_FEATURE_FDS);
	event_config_set_flag(config,
			      EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_NO_CACHE_TIME);
	events = need_memory(event_base_new_with_config(config));
	event_config_free(config);
	tick = need_memory(evtimer_new(events, set_flag, &ticked));
	catch_signals();
}

struct timeval to_timeval(double seconds)
{
	return (struct timeval){ seconds, (seconds - (time_t)seconds) * 1e6 };
}

void loop_turn(double seconds)
{
	struct timeval limit = to_timeval(MAX(0, MIN(seconds, TICK_SECONDS)));

	event_add(tick, &limit);
	event_base_loop(events, EVLOOP_ONCE);
	check_interrupt();
}

void waker_init(struct waker *waker, int fd, short what)
{
	waker->event = need_memory(event_new(events, fd, what, set_flag, &waker->is_ready));
}

void waker_arm(struct waker *waker)
{
	waker->is_ready = false;
	event_add(waker->event, NULL);
}

/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SEG6EXTD_DAEMON_H
#define SEG6EXTD_DAEMON_H

#include <event2/event.h>
#include <event2/listener.h>

#include "config.h"
#include "group_nl.h"
#include "program.h"

#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))

/* main.c */
extern struct event_base *events;
extern struct config config;

/* complain.c */
/* Logs a problem, unless it has done so within the last minute. */
void complain(const char *format, ...) __attribute__((format(printf, 1, 2)));

static inline int64_t now_ms(void)
{
	return monotonic_us() / 1000;
}

static inline void start_timer(struct event *timer, unsigned int ms)
{
	event_add(timer, &(struct timeval){ ms / 1000, ms % 1000 * 1000 });
}

/* listen.c */
bool listeners_update(const struct config *wanted);

/* metrics.c */
struct evhttp *metrics_serve(struct evconnlistener *listener);

/* sockets.c */
/* Gives the socket a large receive buffer, and calls @on_readable whenever it has data. */
struct event *watch_socket(int fd, event_callback_fn on_readable, void *data);
/* Gives the socket a large send buffer, since a slow link would otherwise cut off each burst. */
void allow_bursts(int fd);
/* After an overrun the caller reads the whole state anew, so what is still queued is outdated. */
void discard_notifications(int fd);

/* kernel.c */
void kernel_open(seg6ext_event_fn on_event, void (*on_overrun)(void));
/* Calls @fn for each object; of groups, only for those with @key, unless that is NULL. */
bool kernel_dump(int cmd, const struct group_key *key, seg6ext_reply_fn fn, void *data);
/* Frees the request. If the module refuses it, complains that it cannot do @what. */
bool kernel_change(struct nlmsghdr *nlh, const char *what);
/* The same for a request to delete @what, which need not exist. */
bool kernel_delete(struct nlmsghdr *nlh, const char *what);
bool kernel_set_group(const struct in6_addr *proxy, const struct in6_addr *source,
		      const struct service_request *request, struct service_notice *refusal);
void kernel_delete_group(const struct group_key *key, uint64_t token);

#endif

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

/* listen.c */
bool listeners_update(const struct config *wanted);

/* metrics.c */
struct evhttp *metrics_serve(struct evconnlistener *listener);

/* kernel.c */
void kernel_open(seg6ext_event_fn on_event, void (*on_overrun)(void));
/* Calls @fn for each object; of groups, only for those with @key, unless that is NULL. */
bool kernel_dump(int cmd, const struct group_key *key, seg6ext_reply_fn fn, void *data);
bool kernel_set_group(const struct in6_addr *proxy, const struct in6_addr *source,
		      const struct service_request *request, struct service_notice *refusal);
void kernel_delete_group(const struct group_key *key, uint64_t token);

#endif

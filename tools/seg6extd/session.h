/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A session is a host's connection and its one group. It has no group before the first
 * request, and no connection while a group that an earlier daemon made waits to be claimed.
 */
#ifndef SEG6EXTD_SESSION_H
#define SEG6EXTD_SESSION_H

#include <sys/queue.h>

#include "daemon.h"

struct group {
	uint32_t qpn;			/* 0 if there is none */
	uint64_t token;
	size_t size;
	bool stalled;
	struct in6_addr culprit;
	bool seen;			/* in the dump that is under review */
};

struct session {
	LIST_ENTRY(session) link;
	struct in6_addr proxy, source;
	struct group group;

	struct event *connection;	/* or NULL */
	struct event *deadline;

	/* The request that is arriving. */
	struct service_request request;
	char *data;
	size_t len, wanted;
};

LIST_HEAD(session_list, session);
extern struct session_list sessions;
extern uint64_t refusals[REASON_COUNT];

static inline bool session_is_of(const struct session *session, const struct in6_addr *proxy,
				 const struct in6_addr *source)
{
	return IN6_ARE_ADDR_EQUAL(&session->source, source) &&
	       IN6_ARE_ADDR_EQUAL(&session->proxy, proxy);
}

/* session.c */
void session_accept(int fd, const struct in6_addr *proxy, const struct in6_addr *source);
struct session *session_adopt(const struct in6_addr *proxy, const struct in6_addr *source,
			      const struct group *group);
void session_tell(struct session *session, const struct service_notice *notice);
/* Deletes the group too. @why is NULL, or a refusal for the owner to read. */
void session_end(struct session *session, const struct service_notice *why);

/* groups.c */
/* Answers the session's request, unless it returns false with a @refusal. */
bool groups_serve(struct session *session, struct service_notice *refusal);
struct session *groups_find(const struct group_key *key);
void groups_tell_state(struct session *session);
void groups_delete(const struct session *session);

/* review.c */
void groups_review(void);
void groups_note_event(int cmd, const struct seg6ext_attrs *attrs);

#endif

// SPDX-License-Identifier: GPL-2.0
/* What the requests of the group service do. */

#include <stdlib.h>
#include <time.h>

#include "session.h"

/*
 * Edges remember a group for a minute after its end, so a source that made and ended groups
 * without pause could fill them. Its ended groups may be this many times its limits.
 */
#define LINGER_SECONDS	60
#define LINGER_FACTOR	16

struct ended_group {
	TAILQ_ENTRY(ended_group) link;
	struct in6_addr source;
	size_t size;
	time_t when;
};

static TAILQ_HEAD(, ended_group) ended_groups = TAILQ_HEAD_INITIALIZER(ended_groups);

static time_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec;
}

void groups_delete(const struct session *session)
{
	struct ended_group *ended = need_memory(calloc(1, sizeof(*ended)));

	kernel_delete_group(&(struct group_key){ session->proxy, session->group.qpn },
			    session->group.token);
	ended->source = session->source;
	ended->size = session->group.size;
	ended->when = now();
	TAILQ_INSERT_TAIL(&ended_groups, ended, link);
}

static bool check_pace(const struct session *session, const struct proxy *proxy,
		       struct service_notice *refusal)
{
	size_t groups = 0, receivers = 0;
	struct ended_group *ended;

	while ((ended = TAILQ_FIRST(&ended_groups)) && now() - ended->when > LINGER_SECONDS) {
		TAILQ_REMOVE(&ended_groups, ended, link);
		free(ended);
	}
	TAILQ_FOREACH(ended, &ended_groups, link) {
		if (IN6_ARE_ADDR_EQUAL(&ended->source, &session->source)) {
			groups++;
			receivers += ended->size;
		}
	}
	return (groups < LINGER_FACTOR * proxy->max_groups &&
		receivers < (size_t)LINGER_FACTOR * proxy->max_receivers) ||
	       service_refuse(refusal, REASON_LIMIT,
			      "%s has ended %zu groups within a minute, and must wait",
			      ADDRESS(&session->source), groups);
}

struct session *groups_find(const struct group_key *key)
{
	struct session *session;

	LIST_FOREACH(session, &sessions, link)
		if (session->group.qpn == key->qpn &&
		    IN6_ARE_ADDR_EQUAL(&session->proxy, &key->proxy))
			break;
	return session;
}

void groups_tell_state(struct session *session)
{
	session_tell(session, &(struct service_notice){
		.type = session->group.stalled ? SERVICE_STALLED : SERVICE_RESUMED,
		.receiver = session->group.culprit,
	});
}

/* The owner may call again, after our restart or before we know that its connection is dead. */
static bool take_over(struct session *session, struct service_notice *refusal)
{
	const struct service_request *request = &session->request;
	struct session *holder;

	if (session->group.qpn && session->group.qpn != request->group_qpn)
		return service_refuse(refusal, REASON_MALFORMED, "a connection has only one group");

	holder = groups_find(&(struct group_key){ session->proxy, request->group_qpn });
	if (!holder)
		return true;
	if (holder->group.token != request->token ||
	    !session_is_of(holder, &session->proxy, &session->source))
		return service_refuse(refusal, REASON_GROUP_TAKEN,
				      "the group %u belongs to someone else", request->group_qpn);

	if (holder != session) {
		session->group = holder->group;
		holder->group.qpn = 0;
		session_end(holder, NULL);
	}
	return true;
}

/* A limit that was lowered ends no group, and does not keep one from shrinking. */
static bool check_limits(const struct session *session, const struct proxy *proxy,
			 struct service_notice *refusal)
{
	size_t groups = 1, receivers = session->request.count;
	const struct session *other;

	LIST_FOREACH(other, &sessions, link) {
		if (other != session && other->group.qpn &&
		    session_is_of(other, &session->proxy, &session->source)) {
			groups++;
			receivers += other->group.size;
		}
	}

	if (groups > proxy->max_groups && !session->group.qpn)
		return service_refuse(refusal, REASON_LIMIT,
				      "%s has too many groups; max-groups is %u",
				      ADDRESS(&session->source), proxy->max_groups);
	if (receivers > proxy->max_receivers && session->request.count > session->group.size)
		return service_refuse(refusal, REASON_LIMIT,
				      "%s would have %zu receivers in its groups; max-receivers is %u",
				      ADDRESS(&session->source), receivers, proxy->max_receivers);
	return true;
}

static void read_next_psn(const struct seg6ext_attrs *attrs, void *data)
{
	struct service_notice *done = data;

	if (seg6ext_find(attrs, SEG6EXT_A_GROUP_NEXT_PSN)) {
		done->has_psn = true;
		done->next_psn = attr_number(attrs, SEG6EXT_A_GROUP_NEXT_PSN);
	}
}

static bool set_members(struct session *session, struct service_notice *refusal)
{
	const struct service_request *request = &session->request;
	struct group_key key = { session->proxy, request->group_qpn };
	struct service_notice done = { .type = SERVICE_DONE };
	const struct proxy *proxy;

	proxy = config_admit_source(&config, &session->proxy, &session->source, refusal);
	if (!proxy || !check_limits(session, proxy, refusal) ||
	    (!session->group.qpn && !check_pace(session, proxy, refusal)))
		return false;
	for (size_t i = 0; i < request->count; i++)
		if (!config_admit_receiver(&config, &request->receivers[i], refusal))
			return false;

	/* A receiver that joins later must know how far the source has come. */
	if (session->group.qpn && !kernel_dump(SEG6EXT_CMD_GROUP_GET, &key, read_next_psn, &done))
		return service_refuse(refusal, REASON_HEAD, "the head cannot read the group");
	if (!kernel_set_group(&session->proxy, &session->source, request, refusal))
		return false;

	session->group = (struct group){
		.qpn = request->group_qpn, .token = request->token, .size = request->count,
	};
	session_tell(session, &done);
	return true;
}

bool groups_serve(struct session *session, struct service_notice *refusal)
{
	if (!take_over(session, refusal))
		return false;
	if (session->request.type == SERVICE_SET)
		return set_members(session, refusal);

	/* To make it anew would hide a time in which others could have had its queue pairs. */
	if (!session->group.qpn)
		return service_refuse(refusal, REASON_GONE, "the head no longer has it");
	session_tell(session, &(struct service_notice){ .type = SERVICE_DONE });
	if (session->group.stalled)
		groups_tell_state(session);
	return true;
}

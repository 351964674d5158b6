// SPDX-License-Identifier: GPL-2.0
/*
 * The connections of the group service. Nothing here waits for a host: a turn of the event
 * loop serves at most one request of each, and a host that does not read is cut off.
 */

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "session.h"

#define REQUEST_SECONDS		10
/* A source may have as many connections without a group as it may have groups, and these. */
#define SPARE_CONNECTIONS	16

struct session_list sessions;
uint64_t refusals[REASON_COUNT];

static void send_notice(int fd, const struct service_notice *notice)
{
	char data[SERVICE_NOTICE_SIZE];

	if (notice->type == SERVICE_REFUSED)
		refusals[notice->reason]++;
	service_notice_format(notice, data);
	/* The next read then ends the session, at a time when nobody else uses it. */
	if (send(fd, data, sizeof(data), 0) != sizeof(data))
		shutdown(fd, SHUT_RDWR);
}

void session_tell(struct session *session, const struct service_notice *notice)
{
	if (session->connection)
		send_notice(event_get_fd(session->connection), notice);
}

void session_end(struct session *session, const struct service_notice *why)
{
	if (session->group.qpn)
		groups_delete(session);
	if (why) {
		struct service_notice notice = *why;

		notice.type = session->group.qpn ? SERVICE_ENDED : SERVICE_REFUSED;
		session_tell(session, &notice);
	}
	if (session->connection) {
		int fd = event_get_fd(session->connection);

		event_free(session->connection);
		close(fd);
	}
	event_free(session->deadline);
	LIST_REMOVE(session, link);
	free(session->data);
	free(session);
}

static void on_deadline(evutil_socket_t, short, void *session)
{
	struct service_notice why;

	service_refuse(&why, REASON_TIMEOUT, "no acceptable request came within %d seconds",
		       REQUEST_SECONDS);
	session_end(session, &why);
}

static void set_deadline(struct session *session, int seconds)
{
	event_add(session->deadline, &(struct timeval){ seconds, 0 });
}

static void want(struct session *session, size_t size)
{
	session->wanted = size;
	session->data = need_memory(realloc(session->data, size));
}

static void await_request(struct session *session)
{
	session->request = (struct service_request){};
	session->len = 0;
	want(session, SERVICE_HEADER_SIZE);
	if (session->group.qpn)
		evtimer_del(session->deadline);
	else if (!evtimer_pending(session->deadline, NULL))
		set_deadline(session, REQUEST_SECONDS);
}

static void take_header(struct session *session)
{
	struct service_notice refusal;

	if (!service_header_parse(session->data, &session->request, &refusal)) {
		session_end(session, &refusal);
		return;
	}
	want(session, service_request_size(session->request.count));
	if (!evtimer_pending(session->deadline, NULL))
		set_deadline(session, REQUEST_SECONDS);
}

static void take_request(struct session *session)
{
	struct service_request *request = &session->request;
	struct service_notice refusal;

	request->receivers = need_memory(calloc(request->count + 1, sizeof(*request->receivers)));
	if (!service_request_parse(session->data, request, &refusal) ||
	    !groups_serve(session, &refusal))
		session_tell(session, &refusal);
	free(request->receivers);
	await_request(session);
}

static void on_readable(evutil_socket_t fd, short, void *arg)
{
	struct session *session = arg;
	ssize_t len = recv(fd, session->data + session->len, session->wanted - session->len, 0);

	if (len <= 0) {
		if (!len || (errno != EAGAIN && errno != EINTR))
			session_end(session, NULL);
		return;
	}

	session->len += len;
	if (session->len < session->wanted)
		return;
	if (session->len == SERVICE_HEADER_SIZE)
		take_header(session);
	else
		take_request(session);
}

static struct session *session_new(const struct in6_addr *proxy, const struct in6_addr *source)
{
	struct session *session = need_memory(calloc(1, sizeof(*session)));

	session->proxy = *proxy;
	session->source = *source;
	session->deadline = need_memory(evtimer_new(events, on_deadline, session));
	LIST_INSERT_HEAD(&sessions, session, link);
	return session;
}

static bool may_connect(const struct in6_addr *addr, const struct in6_addr *source,
			struct service_notice *refusal)
{
	const struct proxy *proxy = config_admit_source(&config, addr, source, refusal);
	const struct session *other;
	unsigned int count = 0;

	if (!proxy)
		return false;
	LIST_FOREACH(other, &sessions, link)
		count += !other->group.qpn && session_is_of(other, addr, source);
	return count < proxy->max_groups + SPARE_CONNECTIONS ||
	       service_refuse(refusal, REASON_LIMIT, "%s has too many connections to the service",
			      ADDRESS(source));
}

void session_accept(int fd, const struct in6_addr *proxy, const struct in6_addr *source)
{
	struct service_notice refusal;
	struct session *session;

	if (!may_connect(proxy, source, &refusal)) {
		send_notice(fd, &refusal);
		close(fd);
		return;
	}

	service_tune_socket(fd);
	session = session_new(proxy, source);
	session->connection = need_memory(event_new(events, fd, EV_READ | EV_PERSIST, on_readable,
						    session));
	event_add(session->connection, NULL);
	await_request(session);
}

struct session *session_adopt(const struct in6_addr *proxy, const struct in6_addr *source,
			      const struct group *group)
{
	struct session *session = session_new(proxy, source);

	session->group = *group;
	set_deadline(session, SERVICE_GRACE_SECONDS);
	return session;
}

// SPDX-License-Identifier: GPL-2.0
/* The listening sockets: one for each proxy, and one for the metrics. */

#include <err.h>
#include <event2/http.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "session.h"

struct listener {
	LIST_ENTRY(listener) link;
	union socket_address sa;
	struct evconnlistener *socket;
	struct evhttp *http;	/* of the metrics; it owns the socket */
};

static LIST_HEAD(, listener) listeners;

static void on_accept(struct evconnlistener *, evutil_socket_t fd, struct sockaddr *peer, int,
		      void *arg)
{
	const struct listener *listener = arg;
	struct in6_addr proxy = address_of_socket(&listener->sa.any);
	struct in6_addr source = address_of_socket(peer);

	session_accept(fd, &proxy, &source);
}

static void resume_accepting(evutil_socket_t, short, void *)
{
	struct listener *listener;

	LIST_FOREACH(listener, &listeners, link)
		evconnlistener_enable(listener->socket);
}

/* Without descriptors, the socket would stay readable and keep the daemon busy. */
static void on_accept_error(struct evconnlistener *socket, void *)
{
	warn("cannot accept a connection");
	evconnlistener_disable(socket);
	event_base_once(events, -1, EV_TIMEOUT, resume_accepting, NULL, &(struct timeval){ 1, 0 });
}

/* A proxy is no address of this node, since that would hide its route. */
static int bind_socket(const union socket_address *sa, bool is_proxy)
{
	int fd = socket(sa->any.sa_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0), on = 1;
	struct in6_addr addr = address_of_socket(&sa->any);

	if (fd >= 0 && !setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) &&
	    !setsockopt(fd, IPPROTO_IP, is_proxy ? IP_TRANSPARENT : IP_FREEBIND, &on, sizeof(on)) &&
	    !bind(fd, &sa->any, sizeof(*sa)) && !listen(fd, SOMAXCONN))
		return fd;

	warn("cannot listen on %s port %u", ADDRESS(&addr), ntohs(sa->ipv6.sin6_port));
	if (fd >= 0)
		close(fd);
	return -1;
}

static bool listener_open(union socket_address sa, bool is_proxy)
{
	struct listener *listener;
	int fd;

	LIST_FOREACH(listener, &listeners, link)
		if (!memcmp(&listener->sa, &sa, sizeof(sa)) && is_proxy == !listener->http)
			return true;

	fd = bind_socket(&sa, is_proxy);
	if (fd < 0)
		return false;
	listener = need_memory(calloc(1, sizeof(*listener)));
	listener->sa = sa;
	listener->socket = need_memory(evconnlistener_new(events, on_accept, listener,
							  LEV_OPT_CLOSE_ON_FREE, 0, fd));
	evconnlistener_set_error_cb(listener->socket, on_accept_error);
	if (!is_proxy)
		listener->http = metrics_serve(listener->socket);
	LIST_INSERT_HEAD(&listeners, listener, link);
	return true;
}

static void listener_close(struct listener *listener)
{
	if (listener->http)
		evhttp_free(listener->http);
	else
		evconnlistener_free(listener->socket);
	LIST_REMOVE(listener, link);
	free(listener);
}

static bool is_wanted(const struct listener *listener, const struct config *wanted)
{
	struct in6_addr addr = address_of_socket(&listener->sa.any);

	if (listener->http)
		return !memcmp(&listener->sa, &wanted->metrics, sizeof(listener->sa));
	return config_find_proxy(wanted, &addr);
}

/* Says why, if it fails. */
bool listeners_update(const struct config *wanted)
{
	struct listener *listener, *next;

	for (listener = LIST_FIRST(&listeners); listener; listener = next) {
		next = LIST_NEXT(listener, link);
		if (!is_wanted(listener, wanted))
			listener_close(listener);
	}

	for (size_t i = 0; i < wanted->proxy_count; i++)
		if (!listener_open(address_to_socket(&wanted->proxies[i].addr,
						     SEG6EXT_SERVICE_PORT), true))
			return false;
	return !wanted->metrics.any.sa_family || listener_open(wanted->metrics, false);
}

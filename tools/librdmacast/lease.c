// SPDX-License-Identifier: GPL-2.0
/*
 * Requests are made by the calling thread. From the first that succeeds, a thread of ours
 * listens for notices, and claims the group again whenever the service has restarted.
 */

#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "lease.h"

#define DIAL_MS		5000
#define ANSWER_MS	(SERVICE_GRACE_SECONDS * 1000)
#define GOODBYE_MS	3000
#define RETRY_MS	250
/* A request may replace the socket while the thread sleeps on the old one. */
#define RECHECK_MS	1000

struct lease {
	struct in6_addr source, proxy;
	int stop, news;			/* eventfds */
	pthread_t thread;
	bool is_held;			/* the service has granted it, and the thread runs */
	struct service_request claim;

	pthread_mutex_t talk_lock;	/* held while waiting for the service */
	int sock;

	pthread_mutex_t status_lock;
	struct service_notice status;
};

static int64_t now_ms(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1000LL + time.tv_nsec / 1000000;
}

/* This and the functions below that return an int give 0 or an errno. */
static int wait_for(const struct lease *lease, int fd, short events, int64_t deadline)
{
	struct pollfd fds[] = { { lease->stop, POLLIN, 0 }, { fd, events, 0 } };
	int ready;

	do {
		int64_t left = deadline - now_ms();

		ready = poll(fds, 2, MAX(left, 0));
	} while (ready < 0 && errno == EINTR);
	if (ready <= 0)
		return ready ? errno : ETIMEDOUT;
	return fds[0].revents ? ECANCELED : 0;
}

static void hang_up(struct lease *lease)
{
	if (lease->sock < 0)
		return;
	/* A forked child, or our thread's poll(), may hold the socket too. */
	shutdown(lease->sock, SHUT_RDWR);
	close(lease->sock);
	lease->sock = -1;
}

static void set_status(struct lease *lease, const struct service_notice *notice)
{
	pthread_mutex_lock(&lease->status_lock);
	if (lease->status.type != SERVICE_ENDED &&
	    (lease->status.type != SERVICE_RESUMED || notice->type != SERVICE_RESUMED) &&
	    (lease->status.type != SERVICE_TOO_BIG || notice->type != SERVICE_STALLED)) {
		lease->status = *notice;
		eventfd_write(lease->news, 1);
	}
	pthread_mutex_unlock(&lease->status_lock);
}

static bool has_ended(struct lease *lease)
{
	bool ended;

	pthread_mutex_lock(&lease->status_lock);
	ended = lease->status.type == SERVICE_ENDED;
	pthread_mutex_unlock(&lease->status_lock);
	return ended;
}

static int dial(struct lease *lease, int64_t deadline)
{
	union socket_address from = address_to_socket(&lease->source, 0);
	union socket_address to = address_to_socket(&lease->proxy, SEG6EXT_SERVICE_PORT);
	socklen_t len = sizeof(int);
	int error;

	lease->sock = socket(to.any.sa_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (lease->sock < 0)
		return errno;
	service_tune_socket(lease->sock);

	/* The service takes the address that calls it for the group's source. */
	if (bind(lease->sock, &from.any, sizeof(from)) ||
	    (connect(lease->sock, &to.any, sizeof(to)) && errno != EINPROGRESS))
		error = errno;
	else
		error = wait_for(lease, lease->sock, POLLOUT, deadline);
	if (!error)
		getsockopt(lease->sock, SOL_SOCKET, SO_ERROR, &error, &len);
	if (error)
		hang_up(lease);
	return error;
}

/* Sends with POLLOUT, and receives with POLLIN. */
static int transfer(struct lease *lease, short events, char *data, size_t len, int64_t deadline)
{
	while (len) {
		int error = wait_for(lease, lease->sock, events, deadline);
		ssize_t done;

		if (error)
			return error;
		done = events == POLLOUT ? send(lease->sock, data, len, MSG_NOSIGNAL) :
					   recv(lease->sock, data, len, 0);
		if (!done || (done < 0 && errno != EAGAIN))
			return done ? errno : ECONNRESET;
		data += MAX(done, 0);
		len -= MAX(done, 0);
	}
	return 0;
}

static int hear(struct lease *lease, struct service_notice *notice, int64_t deadline)
{
	char data[SERVICE_NOTICE_SIZE];
	int error = transfer(lease, POLLIN, data, sizeof(data), deadline);

	if (!error && !service_notice_parse(data, notice))
		error = EPROTO;
	if (error)
		hang_up(lease);
	else if (notice->type >= SERVICE_STALLED && notice->type <= SERVICE_ENDED)
		set_status(lease, notice);
	return error;
}

static int exchange(struct lease *lease, const struct service_request *request,
		    struct service_notice *answer)
{
	size_t size = service_request_size(request->count);
	int64_t deadline = now_ms() + ANSWER_MS;
	char *data = malloc(size);
	int error;

	if (!data)
		return ENOMEM;
	service_request_format(request, data);
	/* The service may refuse before it has read everything, so listen even if this fails. */
	transfer(lease, POLLOUT, data, size, deadline);
	free(data);

	do {
		error = hear(lease, answer, deadline);
	} while (!error && answer->type != SERVICE_DONE && answer->type != SERVICE_REFUSED);

	/* If the trouble lasts, the service tells of it again. */
	if (!error && answer->type == SERVICE_DONE)
		set_status(lease, &(struct service_notice){ .type = SERVICE_RESUMED });
	return error;
}

static void end(struct lease *lease, struct service_notice *why)
{
	hang_up(lease);
	why->type = SERVICE_ENDED;
	set_status(lease, why);
}

static void reclaim(struct lease *lease)
{
	struct service_notice answer;

	if (dial(lease, now_ms() + DIAL_MS))
		return;
	/* These two refusals are about the connection, and the next may fare better. */
	if (exchange(lease, &lease->claim, &answer) || answer.reason == REASON_LIMIT ||
	    answer.reason == REASON_TIMEOUT)
		hang_up(lease);
	else if (answer.type == SERVICE_REFUSED)
		end(lease, &answer);
}

static void *keep(void *arg)
{
	struct lease *lease = arg;
	struct service_notice notice;
	int fd;

	do {
		pthread_mutex_lock(&lease->talk_lock);
		if (lease->sock < 0 && !has_ended(lease))
			reclaim(lease);
		else if (!wait_for(lease, lease->sock, POLLIN, 0))
			hear(lease, &notice, now_ms() + ANSWER_MS);
		fd = lease->sock;
		pthread_mutex_unlock(&lease->talk_lock);
	} while (!has_ended(lease) &&
		 wait_for(lease, fd, POLLIN, now_ms() + (fd < 0 ? RETRY_MS : RECHECK_MS)) !=
		 ECANCELED);
	return NULL;
}

/* Signals are the program's business, so the thread takes none. */
static int start_thread(struct lease *lease)
{
	sigset_t all, before;
	int error;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	error = pthread_create(&lease->thread, NULL, keep, lease);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return error;
}

static int ask_first(struct lease *lease, const struct service_request *request,
		     struct service_notice *answer)
{
	int64_t deadline = now_ms() + DIAL_MS;
	int error;

	/* The service may be restarting. */
	while ((error = dial(lease, deadline)) == ECONNREFUSED && now_ms() + RETRY_MS < deadline)
		wait_for(lease, -1, 0, now_ms() + RETRY_MS);
	if (error)
		return fail(ENOTCONN,
			    "no group service answers at %s (%s); does seg6extd run on the head?",
			    ADDRESS(&lease->proxy), strerror(error));

	error = exchange(lease, request, answer);
	if (!error && answer->type == SERVICE_DONE) {
		lease->claim = *request;
		lease->claim.type = SERVICE_CLAIM;
		lease->claim.count = 0;
		error = start_thread(lease);
		lease->is_held = !error;
	}
	if (!lease->is_held)
		hang_up(lease);
	if (error)
		return fail(error, "cannot use the group service at %s: %m",
			    ADDRESS(&lease->proxy));
	return 0;
}

/* A request can be repeated safely. If none is answered, nobody knows the group's members. */
static int ask_again(struct lease *lease, const struct service_request *request,
		     struct service_notice *answer)
{
	int64_t deadline = now_ms() + ANSWER_MS;

	while (!has_ended(lease)) {
		if (lease->sock < 0)
			reclaim(lease);
		if (lease->sock >= 0 && !exchange(lease, request, answer))
			return 0;
		if (now_ms() > deadline) {
			service_refuse(answer, REASON_TIMEOUT, "the service does not answer");
			end(lease, answer);
		}
		wait_for(lease, -1, 0, now_ms() + RETRY_MS);
	}
	return fail(ESHUTDOWN, "the group has ended: %s", lease->status.text);
}

int lease_ask(struct lease *lease, const struct service_request *request,
	      struct service_notice *answer)
{
	int result;

	pthread_mutex_lock(&lease->talk_lock);
	result = (lease->is_held ? ask_again : ask_first)(lease, request, answer);
	pthread_mutex_unlock(&lease->talk_lock);
	return result;
}

struct service_notice lease_status(struct lease *lease)
{
	struct service_notice status;
	eventfd_t count;

	pthread_mutex_lock(&lease->status_lock);
	eventfd_read(lease->news, &count);
	status = lease->status;
	pthread_mutex_unlock(&lease->status_lock);
	return status;
}

int lease_fd(const struct lease *lease)
{
	return lease->news;
}

struct lease *lease_create(const struct in6_addr *source, const struct in6_addr *proxy)
{
	struct lease *lease = malloc(sizeof(*lease));

	if (!lease) {
		fail(ENOMEM, "out of memory");
		return NULL;
	}
	*lease = (struct lease){
		.source = *source, .proxy = *proxy, .sock = -1, .status.type = SERVICE_RESUMED,
		.stop = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
		.news = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
		.talk_lock = PTHREAD_MUTEX_INITIALIZER, .status_lock = PTHREAD_MUTEX_INITIALIZER,
	};
	if (lease->stop >= 0 && lease->news >= 0)
		return lease;
	fail(errno, "cannot make a descriptor: %m");
	lease_destroy(lease);
	return NULL;
}

void lease_destroy(struct lease *lease)
{
	int64_t deadline = now_ms() + GOODBYE_MS;
	struct service_notice notice;
	eventfd_t count;

	if (lease->is_held) {
		eventfd_write(lease->stop, 1);
		pthread_join(lease->thread, NULL);
		eventfd_read(lease->stop, &count);
	}
	/* The service closes its side when the group is gone. */
	if (lease->sock >= 0)
		shutdown(lease->sock, SHUT_WR);
	while (lease->sock >= 0 && now_ms() < deadline)
		hear(lease, &notice, deadline);
	hang_up(lease);

	if (lease->stop >= 0)
		close(lease->stop);
	if (lease->news >= 0)
		close(lease->news);
	free(lease);
}

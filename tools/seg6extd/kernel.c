// SPDX-License-Identifier: GPL-2.0
/* Requests to the module, and its notifications. */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "daemon.h"

#define CHECK_SECONDS		2

static struct seg6ext_genl requests, notifications;
static seg6ext_event_fn handle_event;
static void (*handle_overrun)(void);

/* Frees the request, and keeps only the verdict of the answer. */
static int command(struct nlmsghdr *nlh, struct seg6ext_answer *answer)
{
	int error = seg6ext_genl_ask(&requests, nlh, answer);

	free(answer->messages);
	free(nlh);
	return error;
}

bool kernel_change(struct nlmsghdr *nlh, const char *what)
{
	struct seg6ext_answer answer;
	int error = command(nlh, &answer);

	if (error)
		complain("cannot %s: %s", what, *answer.reason ? answer.reason : strerror(-error));
	return !error;
}

bool kernel_delete(struct nlmsghdr *nlh, const char *what)
{
	struct seg6ext_answer answer;
	int error = command(nlh, &answer);

	if (error && error != -ENOENT)
		complain("cannot delete %s: %s", what, strerror(-error));
	return !error || error == -ENOENT;
}

bool kernel_dump(int cmd, const struct group_key *key, seg6ext_reply_fn fn, void *data)
{
	struct nlmsghdr *nlh = group_nl_request(cmd, key, 0);
	struct seg6ext_answer answer;
	int error;

	nlh->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
	error = seg6ext_genl_ask(&requests, nlh, &answer);
	if (error)
		warnx("cannot read the module's state: %s",
		      *answer.reason ? answer.reason : strerror(-error));
	else
		seg6ext_for_each_reply(&answer,
				       cmd == SEG6EXT_CMD_GROUP_GET ? SEG6EXT_A_GROUP_MORE : 0,
				       fn, data);
	free(answer.messages);
	free(nlh);
	return !error;
}

/* @culprit is the receiver whose attribute the kernel has refused, or NULL. */
static bool explain(int error, const char *reason, const struct service_request *request,
		    const struct service_receiver *culprit, struct service_notice *refusal)
{
	if (error == -EACCES)
		service_refuse(refusal, REASON_GROUP_TAKEN, "the group %u belongs to someone else",
			       request->group_qpn);
	else if (error == -EADDRINUSE)
		service_refuse(refusal, REASON_QUEUE_PAIR_TAKEN,
			       "the queue pair %u of %s belongs to another group",
			       culprit ? culprit->qpn : request->source_qpn,
			       culprit ? ADDRESS(&culprit->addr) : "the source");
	else if (culprit)
		service_refuse(refusal, REASON_RECEIVER, "%s: %s", ADDRESS(&culprit->addr), reason);
	else
		service_refuse(refusal, REASON_HEAD, "%s", *reason ? reason : strerror(-error));

	if (culprit)
		refusal->receiver = culprit->addr;
	return false;
}

/* The kernel checks the token and the queue pairs, under the lock that the operator takes too. */
bool kernel_set_group(const struct in6_addr *proxy, const struct in6_addr *source,
		      const struct service_request *request, struct service_notice *refusal)
{
	uint32_t *offsets = need_memory(calloc(request->count, sizeof(*offsets)));
	const struct service_receiver *culprit = NULL;
	struct group_key key = { *proxy, request->group_qpn };
	struct seg6ext_answer answer;
	struct nlmsghdr *nlh;
	int error;

	nlh = group_nl_request(SEG6EXT_CMD_GROUP_REPLACE, &key, request->count);
	mnl_attr_put_u64(nlh, SEG6EXT_A_GROUP_TOKEN, request->token);
	group_nl_put_source(nlh, source, request->source_qpn);
	for (size_t i = 0; i < request->count; i++) {
		offsets[i] = nlh->nlmsg_len;
		group_nl_put_receiver(nlh, &request->receivers[i]);
	}

	error = command(nlh, &answer);
	for (size_t i = 0; i < request->count && offsets[i] <= answer.bad_offset; i++)
		culprit = &request->receivers[i];
	free(offsets);
	return !error || explain(error, answer.reason, request, culprit, refusal);
}

void kernel_delete_group(const struct group_key *key, uint64_t token)
{
	struct nlmsghdr *nlh = group_nl_request(SEG6EXT_CMD_GROUP_DEL, key, 0);
	struct seg6ext_answer answer;
	int error;

	mnl_attr_put_u64(nlh, SEG6EXT_A_GROUP_TOKEN, token);
	error = command(nlh, &answer);
	/* Unless the operator has deleted or replaced it, the next daemon must try again. */
	if (error && error != -ENOENT && error != -EACCES)
		errx(EXIT_FAILURE, "cannot delete the group %s %u: %s", ADDRESS(&key->proxy),
		     key->qpn, strerror(-error));
}

static void on_notification(evutil_socket_t fd, short, void *)
{
	if (seg6ext_genl_read_events(&notifications, handle_event) != -ENOBUFS)
		return;

	discard_notifications(fd);
	handle_overrun();
}

/* Our sockets would be of no use to a module that is loaded anew. */
static void check_module(evutil_socket_t, short, void *)
{
	struct seg6ext_answer answer;

	if (command(group_nl_request(SEG6EXT_CMD_INFO_GET, NULL, 0), &answer) == -ENOENT)
		errx(EXIT_FAILURE, "the module has been unloaded");
}

void kernel_open(seg6ext_event_fn on_event, void (*on_overrun)(void))
{
	int error;

	error = seg6ext_genl_open(&requests, SEG6EXT_FAMILY_NAME) ?:
		seg6ext_genl_open(&notifications, SEG6EXT_FAMILY_NAME) ?:
		seg6ext_genl_subscribe(&notifications);
	if (error)
		errx(EXIT_FAILURE, "cannot reach the module: %s",
		     error == -ENOENT ? "seg6ext is not loaded" : strerror(-error));

	handle_event = on_event;
	handle_overrun = on_overrun;
	watch_socket(mnl_socket_get_fd(notifications.nl), on_notification, NULL);
	event_add(need_memory(event_new(events, -1, EV_PERSIST, check_module, NULL)),
		  &(struct timeval){ CHECK_SECONDS, 0 });
}

// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "seg6ext_genl.h"

#include <linux/genetlink.h>

/* The kernel fills at most 32 KiB at a time. */
#define RECEIVE_SIZE	32768
#define DUMP_ATTEMPTS	100
/* That of seg6ext, and good for the other families that we ask. */
#define FAMILY_VERSION	1

static struct seg6ext_attrs attrs_after(const struct nlmsghdr *nlh, size_t skip)
{
	size_t len = mnl_nlmsg_get_payload_len(nlh);

	return (struct seg6ext_attrs) {
		.data = mnl_nlmsg_get_payload_offset(nlh, skip),
		.len = len > skip ? len - skip : 0,
	};
}

struct seg6ext_attrs seg6ext_nested(const struct nlattr *nest)
{
	return (struct seg6ext_attrs) {
		.data = mnl_attr_get_payload(nest),
		.len = mnl_attr_get_payload_len(nest),
	};
}

const struct nlattr *seg6ext_find(const struct seg6ext_attrs *attrs, int type)
{
	const struct nlattr *attr;

	seg6ext_for_each_attr(attr, attrs)
		if (mnl_attr_get_type(attr) == type)
			return attr;
	return NULL;
}

/* An absent attribute reads as 0. */
__u32 seg6ext_get_u32(const struct seg6ext_attrs *attrs, int type)
{
	const struct nlattr *attr = seg6ext_find(attrs, type);

	if (!attr || mnl_attr_validate(attr, MNL_TYPE_U32))
		return 0;
	return mnl_attr_get_u32(attr);
}

struct seg6ext_attrs seg6ext_genl_attrs(const struct nlmsghdr *nlh)
{
	return attrs_after(nlh, GENL_HDRLEN);
}

/* A request with @room octets for attributes, to be freed; or NULL. */
struct nlmsghdr *seg6ext_genl_request(int cmd, size_t room)
{
	struct nlmsghdr *req = calloc(1, MNL_NLMSG_HDRLEN + GENL_HDRLEN + room);
	struct genlmsghdr *genl;

	if (!req)
		return NULL;

	mnl_nlmsg_put_header(req)->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK;
	genl = mnl_nlmsg_put_extra_header(req, sizeof(*genl));
	genl->cmd = cmd;
	genl->version = FAMILY_VERSION;
	return req;
}

/* The kernel says only that a number is out of range, but it adds the policy. */
static void explain_range(const struct nlattr *nest, struct seg6ext_answer *answer)
{
	struct seg6ext_attrs policy = seg6ext_nested(nest);
	const struct nlattr *min = seg6ext_find(&policy, NL_POLICY_TYPE_ATTR_MIN_VALUE_U);
	const struct nlattr *max = seg6ext_find(&policy, NL_POLICY_TYPE_ATTR_MAX_VALUE_U);

	if (min && max)
		snprintf(answer->reason, sizeof(answer->reason),
			 "The value must be between %llu and %llu",
			 (unsigned long long)mnl_attr_get_u64(min),
			 (unsigned long long)mnl_attr_get_u64(max));
}

/* Read NLMSG_ERROR or NLMSG_DONE, which both start with an error code. */
static int read_verdict(const struct nlmsghdr *nlh, struct seg6ext_answer *answer)
{
	const int *error = mnl_nlmsg_get_payload(nlh);
	const struct nlattr *text, *policy;
	struct seg6ext_attrs extack;

	extack = attrs_after(nlh, nlh->nlmsg_type == NLMSG_ERROR ?
				  sizeof(struct nlmsgerr) : sizeof(*error));
	text = seg6ext_find(&extack, NLMSGERR_ATTR_MSG);
	if (text)
		snprintf(answer->reason, sizeof(answer->reason), "%s",
			 mnl_attr_get_str(text));
	policy = seg6ext_find(&extack, NLMSGERR_ATTR_POLICY);
	if (policy && *error == -ERANGE)
		explain_range(policy, answer);
	answer->bad_offset = seg6ext_get_u32(&extack, NLMSGERR_ATTR_OFFS);
	return *error;
}

static int send_request(struct mnl_socket *nl, const struct nlmsghdr *req)
{
	int fd = mnl_socket_get_fd(nl), size = req->nlmsg_len;

	/* A message must fit the send buffer whole. */
	if (size > RECEIVE_SIZE &&
	    setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &size, sizeof(size)))
		setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &size, sizeof(size));

	return mnl_socket_sendto(nl, req, size) < 0 ? -errno : 0;
}

static int exchange(const struct seg6ext_genl *genl, struct nlmsghdr *req,
		    struct seg6ext_answer *answer)
{
	int err, len;

	*answer = (struct seg6ext_answer) {};
	req->nlmsg_type = genl->id;
	err = send_request(genl->nl, req);
	if (err)
		return err;

	for (;;) {
		char *messages = realloc(answer->messages, answer->len + RECEIVE_SIZE);
		const struct nlmsghdr *nlh;

		if (!messages)
			return -ENOMEM;
		answer->messages = messages;
		nlh = (void *)(messages + answer->len);
		len = mnl_socket_recvfrom(genl->nl, messages + answer->len, RECEIVE_SIZE);
		if (len < 0)
			return -errno;

		for (; mnl_nlmsg_ok(nlh, len); nlh = mnl_nlmsg_next(nlh, &len)) {
			if (nlh->nlmsg_flags & NLM_F_DUMP_INTR)
				answer->interrupted = true;
			if (nlh->nlmsg_type == NLMSG_ERROR ||
			    nlh->nlmsg_type == NLMSG_DONE)
				return read_verdict(nlh, answer);
			answer->len += MNL_ALIGN(nlh->nlmsg_len);
		}
	}
}

/* Repeats a dump until it is consistent. Free answer->messages whatever it returns. */
int seg6ext_genl_ask(const struct seg6ext_genl *genl, struct nlmsghdr *req,
		     struct seg6ext_answer *answer)
{
	int attempt, err;

	for (attempt = 0; attempt < DUMP_ATTEMPTS; attempt++) {
		err = exchange(genl, req, answer);
		if (err || !answer->interrupted)
			return err;
		free(answer->messages);
	}

	*answer = (struct seg6ext_answer) { .reason = "The state keeps changing during the dump" };
	return -EINTR;
}

struct seg6ext_attrs seg6ext_first_reply(const struct seg6ext_answer *answer)
{
	if (!answer->len)
		return (struct seg6ext_attrs) {};
	return seg6ext_genl_attrs((const void *)answer->messages);
}

/*
 * Calls @fn for each object. A message with the flag @more_attr, unless that is 0, is
 * continued by the next. They are joined in place, so this works only once.
 */
void seg6ext_for_each_reply(struct seg6ext_answer *answer, int more_attr,
			    seg6ext_reply_fn fn, void *data)
{
	struct seg6ext_attrs object = { .data = answer->messages };
	size_t offset = 0;

	while (offset < answer->len) {
		const struct nlmsghdr *nlh = (void *)(answer->messages + offset);
		struct seg6ext_attrs part = seg6ext_genl_attrs(nlh);
		bool more = more_attr && seg6ext_find(&part, more_attr);

		offset += MNL_ALIGN(nlh->nlmsg_len);
		memmove(answer->messages + object.len, part.data, part.len);
		object.len += MNL_ALIGN(part.len);
		if (!more) {
			fn(&object, data);
			object.len = 0;
		}
	}
}

static int read_family(struct seg6ext_genl *genl, const struct seg6ext_attrs *reply)
{
	const struct nlattr *nest = seg6ext_find(reply, CTRL_ATTR_MCAST_GROUPS);
	const struct nlattr *id = seg6ext_find(reply, CTRL_ATTR_FAMILY_ID);
	struct seg6ext_attrs groups;

	if (!id)
		return -EPROTO;
	genl->id = mnl_attr_get_u16(id);
	if (!nest)
		return 0;

	groups = seg6ext_nested(nest);
	seg6ext_for_each_attr(nest, &groups) {
		struct seg6ext_attrs group = seg6ext_nested(nest);

		if (genl->nr_groups < SEG6EXT_GENL_MAX_GROUPS)
			genl->groups[genl->nr_groups++] =
				seg6ext_get_u32(&group, CTRL_ATTR_MCAST_GRP_ID);
	}
	return 0;
}

static int find_family(struct seg6ext_genl *genl, const char *family)
{
	struct nlmsghdr *req;
	struct seg6ext_answer answer;
	struct seg6ext_attrs reply;
	int err;

	req = seg6ext_genl_request(CTRL_CMD_GETFAMILY, MNL_ATTR_HDRLEN + GENL_NAMSIZ);
	if (!req)
		return -ENOMEM;

	mnl_attr_put_strz(req, CTRL_ATTR_FAMILY_NAME, family);
	err = exchange(genl, req, &answer);
	reply = seg6ext_first_reply(&answer);
	if (!err)
		err = read_family(genl, &reply);
	free(answer.messages);
	free(req);
	return err;
}

/* Returns -ENOENT if the kernel has no such family. */
int seg6ext_genl_open(struct seg6ext_genl *genl, const char *family)
{
	int err, on = 1;

	*genl = (struct seg6ext_genl) { .id = GENL_ID_CTRL };
	genl->nl = mnl_socket_open2(NETLINK_GENERIC, SOCK_CLOEXEC);
	if (!genl->nl)
		return -errno;

	mnl_socket_setsockopt(genl->nl, NETLINK_CAP_ACK, &on, sizeof(on));
	mnl_socket_setsockopt(genl->nl, NETLINK_EXT_ACK, &on, sizeof(on));
	err = mnl_socket_bind(genl->nl, 0, MNL_SOCKET_AUTOPID) ? -errno : find_family(genl, family);
	if (err)
		seg6ext_genl_close(genl);
	return err;
}

void seg6ext_genl_close(struct seg6ext_genl *genl)
{
	mnl_socket_close(genl->nl);
}

/* To all notifications of the family. The socket is then of no use for requests. */
int seg6ext_genl_subscribe(const struct seg6ext_genl *genl)
{
	unsigned int i;

	for (i = 0; i < genl->nr_groups; i++) {
		__u32 group = genl->groups[i];

		if (mnl_socket_setsockopt(genl->nl, NETLINK_ADD_MEMBERSHIP, &group, sizeof(group)))
			return -errno;
	}
	return 0;
}

/* Waits for notifications, and calls @fn for each. -ENOBUFS says that some were lost. */
int seg6ext_genl_read_events(const struct seg6ext_genl *genl, seg6ext_event_fn fn)
{
	__u32 buf[RECEIVE_SIZE / sizeof(__u32)];
	int len = mnl_socket_recvfrom(genl->nl, buf, sizeof(buf));
	const struct nlmsghdr *nlh;

	if (len < 0)
		return -errno;

	for (nlh = (void *)buf; mnl_nlmsg_ok(nlh, len); nlh = mnl_nlmsg_next(nlh, &len)) {
		const struct genlmsghdr *header = mnl_nlmsg_get_payload(nlh);
		struct seg6ext_attrs attrs = seg6ext_genl_attrs(nlh);

		if (nlh->nlmsg_type == genl->id)
			fn(header->cmd, &attrs);
	}
	return 0;
}

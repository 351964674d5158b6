// SPDX-License-Identifier: GPL-2.0
/*
 * Requests, dumps and notifications of the seg6ext family, with the messages of ip.
 *
 * Every command opens its own socket and looks the family up again, so a
 * long-running batch survives a failed command and a reload of the module.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "seg6ext_netlink.h"

#include <linux/seg6_genl.h>

#include "utils.h"

struct nlmsghdr *seg6ext_request(int cmd, size_t room)
{
	struct nlmsghdr *req = seg6ext_genl_request(cmd, room);

	if (!req) {
		perror("Cannot make a request");
		exit(1);
	}
	return req;
}

static int report(int err, const struct seg6ext_answer *answer)
{
	size_t len = strlen(answer->reason);

	if (len)
		fprintf(stderr, "%s: %s%s\n", err ? "Error" : "Warning",
			answer->reason, answer->reason[len - 1] == '.' ? "" : ".");
	else if (err)
		fprintf(stderr, "Error: %s.\n", strerror(-err));
	return err ? SEG6EXT_REFUSED : 0;
}

static int open_family(struct seg6ext_genl *genl, const char *name)
{
	int err = seg6ext_genl_open(genl, name);

	if (err == -ENOENT)
		fprintf(stderr, "Error: %s is not loaded.\n", name);
	else if (err)
		fprintf(stderr, "Error: Cannot reach %s: %s.\n", name, strerror(-err));
	return err;
}

/*
 * Send one request to a family. Returns -1 if the family is missing; else 0,
 * with the kernel's verdict in @err and an @answer whose messages need freeing.
 */
static int ask(const char *name, struct nlmsghdr *req, struct seg6ext_answer *answer,
	       int *err)
{
	struct seg6ext_genl genl;

	if (open_family(&genl, name))
		return -1;

	*err = seg6ext_genl_ask(&genl, req, answer);
	seg6ext_genl_close(&genl);
	return 0;
}

int seg6ext_change(struct nlmsghdr *req, seg6ext_blame_fn blame)
{
	struct seg6ext_attrs sent = seg6ext_genl_attrs(req);
	const struct nlattr *attr;
	struct seg6ext_answer answer;
	const void *bad;
	int err, ret;

	ret = ask(SEG6EXT_FAMILY_NAME, req, &answer, &err);
	if (ret)
		goto out;

	ret = report(err, &answer);
	bad = (const char *)req + answer.bad_offset;
	seg6ext_for_each_attr(attr, &sent)
		if (blame && bad >= (const void *)attr &&
		    bad < (const void *)mnl_attr_next(attr))
			blame(attr);
	free(answer.messages);
out:
	free(req);
	return ret;
}

/* It is no error if the object has gone meanwhile. */
int seg6ext_change_if_there(struct nlmsghdr *req)
{
	struct seg6ext_answer answer;
	int err, ret;

	ret = ask(SEG6EXT_FAMILY_NAME, req, &answer, &err);
	free(req);
	if (ret)
		return ret;

	free(answer.messages);
	return err == -ENOENT ? 0 : report(err, &answer);
}

/*
 * Call @fn for each object of a consistent dump. A message with the flag
 * @more_attr, unless that is 0, is continued by the next.
 */
int seg6ext_dump(struct nlmsghdr *req, int more_attr, seg6ext_reply_fn fn,
		 void *data)
{
	struct seg6ext_answer answer;
	int err, ret;

	req->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
	ret = ask(SEG6EXT_FAMILY_NAME, req, &answer, &err);
	free(req);
	if (ret)
		return ret;

	if (!err)
		seg6ext_for_each_reply(&answer, more_attr, fn, data);
	free(answer.messages);
	return report(err, &answer);
}

int seg6ext_listen(seg6ext_event_fn fn)
{
	struct seg6ext_genl genl;
	int err;

	if (open_family(&genl, SEG6EXT_FAMILY_NAME))
		return -1;

	setsockopt(mnl_socket_get_fd(genl.nl), SOL_SOCKET, SO_RCVBUF, &rcvbuf, sizeof(rcvbuf));
	err = seg6ext_genl_subscribe(&genl);
	while (!err || err == -EINTR || err == -ENOBUFS) {
		if (err == -ENOBUFS)
			fprintf(stderr, "Warning: Events were lost.\n");
		err = seg6ext_genl_read_events(&genl, fn);
	}

	fprintf(stderr, "Cannot listen to seg6ext: %s\n", strerror(-err));
	seg6ext_genl_close(&genl);
	return -1;
}

static int ask_bare(const char *name, int cmd, struct seg6ext_answer *answer, int *err)
{
	struct nlmsghdr *req = seg6ext_request(cmd, 0);
	int ret = ask(name, req, answer, err);

	free(req);
	return ret;
}

int seg6ext_get_encap_type(__u16 *type)
{
	struct seg6ext_attrs reply;
	struct seg6ext_answer answer;
	int err;

	if (ask_bare(SEG6EXT_FAMILY_NAME, SEG6EXT_CMD_INFO_GET, &answer, &err))
		return -1;

	reply = seg6ext_first_reply(&answer);
	*type = seg6ext_get_u32(&reply, SEG6EXT_A_INFO_ENCAP_TYPE);
	free(answer.messages);
	return report(err, &answer);
}

/* A user namespace may neither read nor set the address, and gets "::". */
int seg6ext_get_tunsrc(struct in6_addr *addr)
{
	struct seg6ext_attrs reply;
	const struct nlattr *attr;
	struct seg6ext_answer answer;
	int err;

	if (ask_bare(SEG6_GENL_NAME, SEG6_CMD_GET_TUNSRC, &answer, &err))
		return -1;

	reply = seg6ext_first_reply(&answer);
	attr = seg6ext_find(&reply, SEG6_ATTR_DST);
	memcpy(addr, attr ? mnl_attr_get_payload(attr) : &in6addr_any,
	       sizeof(*addr));
	free(answer.messages);
	return err == -EPERM ? 0 : report(err, &answer);
}

/*
 * Our own capabilities do not tell whether they count in this network
 * namespace. So ask for a change that names no group, and see which way it fails.
 */
int seg6ext_is_admin(bool *admin)
{
	struct seg6ext_answer answer;
	int err;

	if (ask_bare(SEG6EXT_FAMILY_NAME, SEG6EXT_CMD_GROUP_LEAVE, &answer, &err))
		return -1;

	*admin = err != -EPERM;
	free(answer.messages);
	return 0;
}

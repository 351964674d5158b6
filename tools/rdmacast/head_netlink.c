// SPDX-License-Identifier: GPL-2.0
/* Requests to a head that is this host. */

#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "group.h"
#include "seg6ext_genl.h"

/* For the attributes of the group, and again for those of each receiver. */
#define ATTRS_ROOM	96

static void put_group(struct nlmsghdr *nlh, const struct group_request *request)
{
	const struct options *opts = request->opts;

	mnl_attr_put(nlh, SEG6EXT_A_GROUP_PROXY, sizeof(opts->proxy), &opts->proxy);
	mnl_attr_put_u32(nlh, SEG6EXT_A_GROUP_QPN, opts->group_qpn);
	if (request->command == SEG6EXT_CMD_GROUP_ADD) {
		mnl_attr_put(nlh, SEG6EXT_A_GROUP_SOURCE, sizeof(opts->bind), &opts->bind);
		mnl_attr_put_u32(nlh, SEG6EXT_A_GROUP_SOURCE_QPN, request->source_qpn);
		mnl_attr_put_u32(nlh, SEG6EXT_A_GROUP_TLVS, SEG6EXT_TLVS_ANNOUNCE);
	}
	if (request->size)
		mnl_attr_put_u32(nlh, SEG6EXT_A_GROUP_SIZE, request->size);
	for (size_t i = 0; i < request->count; i++) {
		struct nlattr *nest = mnl_attr_nest_start(nlh, SEG6EXT_A_GROUP_RECEIVER);
		const struct peer *peer = request->peers[i];

		mnl_attr_put(nlh, SEG6EXT_A_RECEIVER_ADDR, sizeof(peer->addr), &peer->addr);
		if (request->command != SEG6EXT_CMD_GROUP_LEAVE) {
			mnl_attr_put(nlh, SEG6EXT_A_RECEIVER_EDGE, sizeof(peer->edge), &peer->edge);
			mnl_attr_put_u32(nlh, SEG6EXT_A_RECEIVER_QPN, peer->qpn);
		}
		mnl_attr_nest_end(nlh, nest);
	}
}

static int ask(const struct seg6ext_genl *genl, const struct group_request *request,
	       struct seg6ext_answer *answer)
{
	struct nlmsghdr *nlh;
	int error;

	nlh = seg6ext_genl_request(request->command, (request->count + 1) * ATTRS_ROOM);
	if (!nlh)
		return -ENOMEM;

	put_group(nlh, request);
	error = seg6ext_genl_ask(genl, nlh, answer);
	free(answer->messages);
	free(nlh);
	return error;
}

enum head_result head_netlink(const struct group_request *request)
{
	struct seg6ext_answer answer = {};
	const char *reason = answer.reason;
	struct seg6ext_genl genl;
	int error;

	error = seg6ext_genl_open(&genl, SEG6EXT_FAMILY_NAME);
	if (!error) {
		error = ask(&genl, request, &answer);
		seg6ext_genl_close(&genl);
	} else if (error == -ENOENT) {
		reason = "seg6ext is not loaded; if the head is another host, use --head-command";
	}

	if (error)
		warnx("cannot change the group on this host: %s",
		      *reason ? reason : strerror(-error));
	return error ? HEAD_REFUSED : HEAD_DONE;
}

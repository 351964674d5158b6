// SPDX-License-Identifier: GPL-2.0
/* Requests to a head that is this host. */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "head.h"
#include "seg6ext_genl.h"

/* For the attributes of the group, and again for those of each receiver. */
#define ATTRS_ROOM	96
#define STAND_IN_EDGE	{ .s6_addr = { 0x20, 0x01, 0x0d, 0xb8, [15] = 1 } }

static void put_group(struct nlmsghdr *nlh, const struct group_request *request)
{
	const struct options *opts = request->opts;

	mnl_attr_put(nlh, SEG6EXT_A_GROUP_PROXY, sizeof(opts->proxy), &opts->proxy);
	mnl_attr_put_u32(nlh, SEG6EXT_A_GROUP_QPN, request->group_qpn);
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

static void read_status(struct seg6ext_attrs group, struct head_status *status)
{
	const struct nlattr *culprit = seg6ext_find(&group, SEG6EXT_A_GROUP_CULPRIT);

	if (!seg6ext_find(&group, SEG6EXT_A_GROUP_STALLED))
		return;
	if (culprit)
		memcpy(&status->culprit, mnl_attr_get_payload(culprit), sizeof(status->culprit));
	status->packet_size = seg6ext_get_u32(&group, SEG6EXT_A_GROUP_PACKET_SIZE);
	status->mtu = seg6ext_get_u32(&group, SEG6EXT_A_GROUP_MTU);
}

static int ask(const struct group_request *request, struct seg6ext_answer *answer)
{
	struct seg6ext_genl genl;
	struct nlmsghdr *nlh;
	int error;

	*answer = (struct seg6ext_answer){};
	error = seg6ext_genl_open(&genl, SEG6EXT_FAMILY_NAME);
	if (error)
		return error;

	nlh = need_memory(seg6ext_genl_request(request->command,
					       (request->count + 1) * ATTRS_ROOM));
	put_group(nlh, request);
	error = seg6ext_genl_ask(&genl, nlh, answer);
	if (!error && request->status)
		read_status(seg6ext_first_reply(answer), request->status);
	free(answer->messages);
	free(nlh);
	seg6ext_genl_close(&genl);
	return error;
}

/* The module warns of a group whose proxy has no route, so a trial group tells. */
bool head_is_here(const struct options *opts)
{
	struct peer stand_in = { .addr = opts->bind, .edge = STAND_IN_EDGE, .qpn = MIN_QPN };
	struct group_request request = {
		.opts = opts, .command = SEG6EXT_CMD_GROUP_ADD, .source_qpn = MIN_QPN + 1,
		.group_qpn = MIN_QPN + random_below(MAX_24_BITS - MIN_QPN),
		.peers = (struct peer *[]){ &stand_in }, .count = 1,
	};
	struct seg6ext_answer answer;
	bool warned;

	if (ask(&request, &answer))
		return false;
	warned = *answer.reason;
	request.command = SEG6EXT_CMD_GROUP_DEL;
	request.count = 0;
	ask(&request, &answer);
	return !warned;
}

enum head_result head_netlink(const struct group_request *request)
{
	struct seg6ext_answer answer;
	int error = ask(request, &answer);

	if (error)
		warnx("cannot change the group on this host: %s",
		      *answer.reason ? answer.reason : strerror(-error));
	return error ? HEAD_REFUSED : HEAD_DONE;
}

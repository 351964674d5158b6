// SPDX-License-Identifier: GPL-2.0
/* Requests to a head that is this host. */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "group_nl.h"
#include "head.h"

#define STAND_IN_EDGE	{ .s6_addr = { 0x20, 0x01, 0x0d, 0xb8, [15] = 1 } }

static struct nlmsghdr *encode(const struct group_request *request)
{
	struct group_key key = { request->opts->proxy, request->group_qpn };
	struct nlmsghdr *nlh = group_nl_request(request->command, &key, request->count);

	if (request->command == SEG6EXT_CMD_GROUP_ADD)
		group_nl_put_source(nlh, &request->opts->bind, request->source_qpn);
	if (request->size)
		mnl_attr_put_u32(nlh, SEG6EXT_A_GROUP_SIZE, request->size);
	for (size_t i = 0; i < request->count; i++) {
		const struct peer *peer = request->peers[i];

		group_nl_put_receiver(nlh, &(struct service_receiver){
			.addr = peer->addr, .edge = peer->edge,
			.qpn = request->command == SEG6EXT_CMD_GROUP_LEAVE ? 0 : peer->qpn,
		});
	}
	return nlh;
}

static void read_status(struct seg6ext_attrs group, struct head_status *status)
{
	if (!seg6ext_find(&group, SEG6EXT_A_GROUP_STALLED))
		return;
	status->culprit = attr_address(&group, SEG6EXT_A_GROUP_CULPRIT);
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

	nlh = encode(request);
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
		.group_qpn = MIN_QPN + arc4random_uniform(MAX_24_BITS - MIN_QPN),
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

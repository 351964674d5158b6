// SPDX-License-Identifier: GPL-2.0
/* The life of a group that we put into the head ourselves. */

#include <err.h>

#include "head.h"

/* Names our group. It has options while the head may have that. */
static struct group_request created;

static enum head_result ask_head(const struct group_request *request)
{
	report_clear();
	return request->opts->head_command ? head_command(request) : head_netlink(request);
}

static struct group_request about_our_group(int command)
{
	return (struct group_request){
		.opts = created.opts, .command = command, .group_qpn = created.group_qpn,
	};
}

bool head_delete_group(void)
{
	struct group_request request = about_our_group(SEG6EXT_CMD_GROUP_DEL);

	created.opts = NULL;
	if (!request.opts || ask_head(&request) == HEAD_DONE)
		return true;
	warnx("the group may remain; on the head, run: ip sr group del %s group-qpn %u",
	      ADDRESS(&request.opts->proxy), request.group_qpn);
	return false;
}

bool head_add_group(const struct options *opts, uint32_t group_qpn, uint32_t source_qpn)
{
	struct peer *batch[RECEIVERS_PER_REQUEST];
	struct group_request request = {
		.opts = opts, .command = SEG6EXT_CMD_GROUP_ADD, .group_qpn = group_qpn,
		.source_qpn = source_qpn, .peers = batch,
	};
	enum head_result result;

	for (size_t i = 0; i < opts->peer_count; i++)
		request.size += opts->peers[i].in_group;
	if (request.size <= RECEIVERS_PER_REQUEST)
		request.size = 0;

	for (size_t i = 0; i < opts->peer_count; i++) {
		struct peer *peer = &opts->peers[i];

		if (peer->in_group)
			batch[request.count++] = peer;
		if (!request.count ||
		    (request.count < RECEIVERS_PER_REQUEST && i + 1 < opts->peer_count))
			continue;

		result = ask_head(&request);
		/* After a refusal, a group of that number is someone else's. */
		if (result != HEAD_REFUSED)
			created = request;
		if (result != HEAD_DONE)
			return false;
		check_interrupt();
		request.command = SEG6EXT_CMD_GROUP_JOIN;
		request.count = 0;
	}
	return true;
}

bool head_remove_receiver(struct peer *peer)
{
	struct group_request request = about_our_group(SEG6EXT_CMD_GROUP_LEAVE);

	request.peers = &peer;
	request.count = 1;
	return ask_head(&request) == HEAD_DONE;
}

struct head_status head_query(void)
{
	struct group_request request = about_our_group(SEG6EXT_CMD_GROUP_GET);
	struct head_status status = {};

	request.status = &status;
	ask_head(&request);
	return status;
}

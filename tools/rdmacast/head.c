// SPDX-License-Identifier: GPL-2.0
/* The life of a group that we put into the head ourselves. */

#include <err.h>

#include "head.h"

/* Set while the head may have our group. */
static const struct options *created;

static enum head_result ask_head(const struct group_request *request)
{
	report_clear();
	return request->opts->head_command ? head_command(request) : head_netlink(request);
}

bool head_delete_group(void)
{
	struct group_request request = { .opts = created, .command = SEG6EXT_CMD_GROUP_DEL };

	created = NULL;
	if (!request.opts || ask_head(&request) == HEAD_DONE)
		return true;
	warnx("the group may remain; on the head, run: ip sr group del %s group-qpn %u",
	      ADDRESS(&request.opts->proxy), request.opts->group_qpn);
	return false;
}

bool head_add_group(const struct options *opts, uint32_t source_qpn)
{
	struct peer *batch[RECEIVERS_PER_REQUEST];
	struct group_request request = {
		.opts = opts, .command = SEG6EXT_CMD_GROUP_ADD, .source_qpn = source_qpn,
		.peers = batch,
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
			created = opts;
		if (result != HEAD_DONE)
			return false;
		check_interrupt();
		request.command = SEG6EXT_CMD_GROUP_JOIN;
		request.count = 0;
	}
	return true;
}

bool head_remove_receiver(const struct options *opts, struct peer *peer)
{
	struct group_request request = {
		.opts = opts, .command = SEG6EXT_CMD_GROUP_LEAVE, .peers = &peer, .count = 1,
	};

	return ask_head(&request) == HEAD_DONE;
}

// SPDX-License-Identifier: GPL-2.0
/* Requests to a head that is this host. */

#include <err.h>
#include <errno.h>
#include <libmnl/libmnl.h>
#include <linux/genetlink.h>
#include <string.h>

#include "group.h"

#define BUFFER_SIZE	8192

static struct nlmsghdr *start_message(void *buffer, uint16_t family, uint8_t command)
{
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buffer);
	struct genlmsghdr *genl = mnl_nlmsg_put_extra_header(nlh, sizeof(*genl));

	nlh->nlmsg_type = family;
	nlh->nlmsg_flags = NLM_F_REQUEST;
	genl->cmd = command;
	genl->version = SEG6EXT_FAMILY_VERSION;
	return nlh;
}

static const void *find_attribute(const struct nlmsghdr *nlh, size_t offset, uint16_t type)
{
	const struct nlattr *attr;

	mnl_attr_for_each(attr, nlh, offset)
		if (mnl_attr_get_type(attr) == type)
			return mnl_attr_get_payload(attr);
	return NULL;
}

/* The answer replaces the message. Returns NULL, or what went wrong. */
static const char *exchange(struct mnl_socket *sock, struct nlmsghdr *nlh)
{
	const struct nlmsgerr *answer = mnl_nlmsg_get_payload(nlh);

	if (mnl_socket_sendto(sock, nlh, nlh->nlmsg_len) < 0 ||
	    mnl_socket_recvfrom(sock, nlh, BUFFER_SIZE) < 0)
		return strerror(errno);
	if (nlh->nlmsg_type != NLMSG_ERROR || !answer->error)
		return NULL;
	return find_attribute(nlh, sizeof(*answer), NLMSGERR_ATTR_MSG) ?: strerror(-answer->error);
}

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

static const char *ask(struct mnl_socket *sock, void *buffer, const struct group_request *request)
{
	struct nlmsghdr *nlh = start_message(buffer, GENL_ID_CTRL, CTRL_CMD_GETFAMILY);
	const uint16_t *family = NULL;
	int on = 1;

	mnl_socket_setsockopt(sock, NETLINK_CAP_ACK, &on, sizeof(on));
	mnl_socket_setsockopt(sock, NETLINK_EXT_ACK, &on, sizeof(on));
	mnl_attr_put_strz(nlh, CTRL_ATTR_FAMILY_NAME, SEG6EXT_FAMILY_NAME);
	if (!exchange(sock, nlh))
		family = find_attribute(nlh, GENL_HDRLEN, CTRL_ATTR_FAMILY_ID);
	if (!family)
		return "seg6ext is not loaded; if the head is another host, use --head-command";

	nlh = start_message(buffer, *family, request->command);
	nlh->nlmsg_flags |= NLM_F_ACK;
	put_group(nlh, request);
	return exchange(sock, nlh);
}

enum head_result head_netlink(const struct group_request *request)
{
	struct mnl_socket *sock = mnl_socket_open(NETLINK_GENERIC);
	uint32_t buffer[BUFFER_SIZE / sizeof(uint32_t)] = {};
	const char *error = sock ? ask(sock, buffer, request) : strerror(errno);

	if (error)
		warnx("cannot change the group on this host: %s", error);
	if (sock)
		mnl_socket_close(sock);
	return error ? HEAD_REFUSED : HEAD_DONE;
}

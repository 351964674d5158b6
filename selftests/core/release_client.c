// SPDX-License-Identifier: GPL-2.0
/* A program as a user would write it for release 0.1.0: it adds a BIFT, and lists all BIFTs. */

#include <err.h>
#include <libmnl/libmnl.h>
#include <linux/genetlink.h>
#include <stdio.h>

#include "seg6ext.h"

static struct mnl_socket *nl;
static char buffer[16384] __attribute__((aligned(NLMSG_ALIGNTO)));
static int family = GENL_ID_CTRL;

static struct nlmsghdr *begin(int cmd, int flags)
{
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buffer);
	struct genlmsghdr *genl = mnl_nlmsg_put_extra_header(nlh, sizeof(*genl));

	nlh->nlmsg_type = family;
	nlh->nlmsg_flags = NLM_F_REQUEST | flags;
	genl->cmd = cmd;
	genl->version = SEG6EXT_FAMILY_VERSION;
	return nlh;
}

static int on_reply(const struct nlmsghdr *nlh, void *data)
{
	const struct nlattr *attr;

	mnl_attr_for_each(attr, nlh, GENL_HDRLEN) {
		int type = mnl_attr_get_type(attr);

		if (nlh->nlmsg_type == GENL_ID_CTRL && type == CTRL_ATTR_FAMILY_ID)
			family = mnl_attr_get_u16(attr);
		if (nlh->nlmsg_type != GENL_ID_CTRL && type == SEG6EXT_A_BIFT_BSL)
			printf("bsl %u\n", mnl_attr_get_u32(attr));
	}
	return MNL_CB_OK;
}

static void ask(const struct nlmsghdr *nlh)
{
	int status = mnl_socket_sendto(nl, nlh, nlh->nlmsg_len);

	while (status > 0) {
		status = mnl_socket_recvfrom(nl, buffer, sizeof(buffer));
		if (status > 0)
			status = mnl_cb_run(buffer, status, 0, 0, on_reply, NULL);
	}
	if (status)
		err(1, "netlink");
}

int main(void)
{
	struct nlmsghdr *nlh;

	nl = mnl_socket_open(NETLINK_GENERIC);
	if (!nl)
		err(1, "socket");

	nlh = begin(CTRL_CMD_GETFAMILY, NLM_F_ACK);
	mnl_attr_put_strz(nlh, CTRL_ATTR_FAMILY_NAME, SEG6EXT_FAMILY_NAME);
	ask(nlh);

	nlh = begin(SEG6EXT_CMD_BIFT_ADD, NLM_F_ACK);
	mnl_attr_put_u32(nlh, SEG6EXT_A_BIFT_ID, 7);
	mnl_attr_put_u32(nlh, SEG6EXT_A_BIFT_BSL, 128);
	ask(nlh);

	ask(begin(SEG6EXT_CMD_BIFT_GET, NLM_F_DUMP));
	return 0;
}

/* SPDX-License-Identifier: GPL-2.0 */
/* Talking to the generic netlink family. */
#ifndef _SEG6EXT_NETLINK_H_
#define _SEG6EXT_NETLINK_H_

#include <netinet/in.h>
#include <linux/seg6ext.h>

#include "seg6ext_genl.h"

/* ip exits with 2 when the kernel refuses, and with 1 on other errors. */
#define SEG6EXT_REFUSED		(-2)

/* Names, on stderr, the top-level attribute that the kernel objected to. */
typedef void (*seg6ext_blame_fn)(const struct nlattr *attr);

/* A request with @room octets for attributes. Sending it frees it. */
struct nlmsghdr *seg6ext_request(int cmd, size_t room);

/* These print why they failed. */
int seg6ext_change(struct nlmsghdr *req, seg6ext_blame_fn blame);
int seg6ext_change_if_there(struct nlmsghdr *req);
int seg6ext_dump(struct nlmsghdr *req, int more_attr, seg6ext_reply_fn fn,
		 void *data);
int seg6ext_listen(seg6ext_event_fn fn);
int seg6ext_get_encap_type(__u16 *type);
int seg6ext_get_tunsrc(struct in6_addr *addr);
int seg6ext_is_admin(bool *admin);

#endif /* _SEG6EXT_NETLINK_H_ */

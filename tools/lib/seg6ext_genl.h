/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The generic netlink client of all our programs. It neither prints nor exits:
 * a function that returns an int gives 0 or a negative errno.
 */
#ifndef _SEG6EXT_GENL_H_
#define _SEG6EXT_GENL_H_

#include <stdbool.h>
#include <libmnl/libmnl.h>
#include <linux/types.h>

#define SEG6EXT_GENL_MAX_GROUPS	4

/* A run of attributes. Unlike a nest, it may be longer than 64 KiB. */
struct seg6ext_attrs {
	const void *data;
	size_t len;
};

#define seg6ext_for_each_attr(attr, attrs)				\
	for ((attr) = (attrs)->data;					\
	     mnl_attr_ok(attr, (const char *)(attrs)->data +		\
			       (attrs)->len - (const char *)(attr));	\
	     (attr) = mnl_attr_next(attr))

struct seg6ext_attrs seg6ext_nested(const struct nlattr *nest);
const struct nlattr *seg6ext_find(const struct seg6ext_attrs *attrs, int type);
__u32 seg6ext_get_u32(const struct seg6ext_attrs *attrs, int type);

/* A socket to one family, and the ids of that family's multicast groups. */
struct seg6ext_genl {
	struct mnl_socket *nl;
	__u16 id;
	__u32 groups[SEG6EXT_GENL_MAX_GROUPS];
	unsigned int nr_groups;
};

/**
 * struct seg6ext_answer - the messages that answer one request, and how it ended
 * @messages: without the last, which has the verdict; the caller frees them
 * @len: their size
 * @interrupted: a change got in the way of the dump
 * @reason: the kernel's sentence about a refusal or a warning, or empty
 * @bad_offset: where the request has the attribute that was refused, or 0
 */
struct seg6ext_answer {
	char *messages;
	size_t len;
	bool interrupted;
	char reason[256];
	__u32 bad_offset;
};

typedef void (*seg6ext_reply_fn)(const struct seg6ext_attrs *attrs, void *data);
typedef void (*seg6ext_event_fn)(int cmd, const struct seg6ext_attrs *attrs);

struct seg6ext_attrs seg6ext_genl_attrs(const struct nlmsghdr *nlh);
struct nlmsghdr *seg6ext_genl_request(int cmd, size_t room);

int seg6ext_genl_open(struct seg6ext_genl *genl, const char *family);
void seg6ext_genl_close(struct seg6ext_genl *genl);
int seg6ext_genl_ask(const struct seg6ext_genl *genl, struct nlmsghdr *req,
		     struct seg6ext_answer *answer);
int seg6ext_genl_subscribe(const struct seg6ext_genl *genl);
int seg6ext_genl_read_events(const struct seg6ext_genl *genl, seg6ext_event_fn fn);

struct seg6ext_attrs seg6ext_first_reply(const struct seg6ext_answer *answer);
void seg6ext_for_each_reply(struct seg6ext_answer *answer, int more_attr,
			    seg6ext_reply_fn fn, void *data);

#endif /* _SEG6EXT_GENL_H_ */

// SPDX-License-Identifier: GPL-2.0
/* The syntax of trees in ip: from text to attribute to the kernel, and back. */
#include <setjmp.h>
#include <stdio.h>

#include "json_print.h"
#include "mrh_walk.h"
#include "seg6ext_field.h"
#include "utils.h"

enum { TEXT, ATTRIBUTE, MODES };

struct message {
	struct nlmsghdr header;
	struct nlattr attr;
	uint8_t tree[SEG6EXT_FIELD_ROOM];
};

static const struct seg6ext_field field = { .attr = SEG6EXT_A_ENCAP_TREE };
static jmp_buf exited;
static char printed[16 * SEG6EXT_FIELD_ROOM];

void ip_exit(int status)
{
	CHECK(status);
	longjmp(exited, 1);
}

int print_string(enum output_type type, const char *key, const char *format, const char *value)
{
	return snprintf(printed, sizeof(printed), format, value);
}

static bool parse(struct message *msg, char *text)
{
	if (setjmp(exited))
		return false;
	return !seg6ext_tree.put(mnl_nlmsg_put_header(msg), &field, text);
}

static size_t count_numbers(const char *text)
{
	size_t count = 0;

	for (; *(text += strcspn(text, "0123456789")); text += strspn(text, "0123456789"))
		count++;
	return count;
}

static void fuzz_text(struct input *in)
{
	char *text = take_block(in, in->len + 1);
	struct message first, second;

	if (parse(&first, text)) {
		size_t len = mnl_attr_get_payload_len(&first.attr);

		CHECK(len <= SEG6EXT_MAX_TREE_LEN);
		CHECK(mrh_walk_tree(first.tree, len, 2048, false));

		seg6ext_tree.print(&field, NULL, &first.attr);
		CHECK(count_numbers(printed) == count_numbers(text));
		CHECK(parse(&second, printed));
		CHECK(!memcmp(&first.attr, &second.attr, first.attr.nla_len));
	}
	free(text);
}

/* Any octets can be printed; and what the kernel takes, "ip route show" can give back. */
static void fuzz_attribute(struct input *in)
{
	size_t len = min(in->len, SEG6EXT_FIELD_ROOM);
	struct nlattr *attr = malloc(sizeof(*attr) + len);
	struct message msg;

	attr->nla_len = sizeof(*attr) + len;
	take(in, attr + 1, len);
	seg6ext_tree.print(&field, NULL, attr);
	if (len && len <= SEG6EXT_MAX_TREE_LEN &&
	    mrh_walk_tree((uint8_t *)(attr + 1), len, 2048, false))
		CHECK(parse(&msg, printed));
	free(attr);
}

void fuzz(struct input *in)
{
	if (take_number(in, 1) % MODES == TEXT)
		fuzz_text(in);
	else
		fuzz_attribute(in);
}

static void seed(char *text)
{
	struct message msg;

	add_seed_for(TEXT, text, strlen(text));
	CHECK(parse(&msg, text));
	add_seed_for(ATTRIBUTE, msg.tree, mnl_attr_get_payload_len(&msg.attr));
}

void make_seeds(void)
{
	char largest[5 * SEG6EXT_MAX_TREE_LEN], *out = largest;
	unsigned int depth = SEG6EXT_MAX_TREE_LEN / 3 - 1;

	seed("1");
	seed("2(2(1,2),3(2(2,3,4,5)),4,5)");
	seed("' 1016 ( 64, 63 ),\n7(1(1(1)))'");

	for (unsigned int i = 0; i < depth; i++)
		out = stpcpy(out, "64(");
	out = stpcpy(out, "1,2,3,4");
	for (unsigned int i = 0; i < depth; i++)
		out = stpcpy(out, ")");
	seed(largest);
}

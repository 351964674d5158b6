// SPDX-License-Identifier: GPL-2.0
/* ip sr group: from the command line to requests. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "seg6ext_group.h"
#include "seg6ext_object.h"
#include "json_print.h"
#include "utils.h"

/* The costliest is "receiver ADDR": a nest and two addresses, in two words. */
#define ROOM_PER_WORD	24

static const char *const tlvs_names[] = {
	[SEG6EXT_TLVS_AUTO] = "auto",
	[SEG6EXT_TLVS_INLINE] = "inline",
	[SEG6EXT_TLVS_ANNOUNCE] = "announce",
};

const struct seg6ext_field seg6ext_group_fields[] = {
	[GROUP_PROXY] = { NULL, "proxy", SEG6EXT_A_GROUP_PROXY, &seg6ext_host },
	[GROUP_QPN] = { "group-qpn", "group_qpn", SEG6EXT_A_GROUP_QPN, &seg6ext_u32 },
	[GROUP_SOURCE] = { "source", "source", SEG6EXT_A_GROUP_SOURCE, &seg6ext_host },
	[GROUP_SOURCE_QPN] = { "source-qpn", "source_qpn", SEG6EXT_A_GROUP_SOURCE_QPN,
			       &seg6ext_u32 },
	[GROUP_TLVS] = { "tlvs", "tlvs", SEG6EXT_A_GROUP_TLVS, SEG6EXT_ENUM(tlvs_names) },
	[GROUP_SIZE] = { "size", "size", SEG6EXT_A_GROUP_SIZE, &seg6ext_u32 },
};

const struct seg6ext_field seg6ext_receiver_fields[] = {
	[RECEIVER_EDGE] = { "edge", "edge", SEG6EXT_A_RECEIVER_EDGE, &seg6ext_addr },
	[RECEIVER_ADDR] = { "receiver", "addr", SEG6EXT_A_RECEIVER_ADDR, &seg6ext_host },
	[RECEIVER_QPN] = { "qpn", "qpn", SEG6EXT_A_RECEIVER_QPN, &seg6ext_u32 },
	[RECEIVER_VA] = { "va", "va", SEG6EXT_A_RECEIVER_VA, &seg6ext_hex64 },
	[RECEIVER_RKEY] = { "rkey", "rkey", SEG6EXT_A_RECEIVER_RKEY, &seg6ext_hex32 },
};

#define WHOLE_GROUP	(BIT(GROUP_QPN) | BIT(GROUP_SOURCE) | BIT(GROUP_SOURCE_QPN))
#define GROUP_OPTIONS	(BIT(GROUP_TLVS) | BIT(GROUP_SIZE))
#define WHOLE_RECEIVER	(BIT(RECEIVER_FIELDS) - 1)

/* The masks are of GROUP_* and RECEIVER_* bits. */
static const struct verb {
	const char *name;
	int cmd;
	unsigned int required;
	unsigned int optional;
	unsigned int receiver;
} verbs[] = {
	{ "add", SEG6EXT_CMD_GROUP_ADD, WHOLE_GROUP, GROUP_OPTIONS, WHOLE_RECEIVER },
	{ "replace", SEG6EXT_CMD_GROUP_REPLACE, WHOLE_GROUP, GROUP_OPTIONS, WHOLE_RECEIVER },
	{ "delete", SEG6EXT_CMD_GROUP_DEL, BIT(GROUP_QPN) },
	{ "join", SEG6EXT_CMD_GROUP_JOIN, BIT(GROUP_QPN), BIT(GROUP_SIZE), WHOLE_RECEIVER },
	{ "leave", SEG6EXT_CMD_GROUP_LEAVE, BIT(GROUP_QPN), 0, BIT(RECEIVER_ADDR) },
}, show_verb = { "show", SEG6EXT_CMD_GROUP_GET, 0, BIT(GROUP_QPN) };

/* Which of the @fields that are in @mask has this keyword; or -1. */
static int find_keyword(const struct seg6ext_field *fields, unsigned int mask,
			const char *word)
{
	int i;

	for (i = 0; mask >> i; i++)
		if (mask & BIT(i) && !strcmp(fields[i].keyword, word))
			return i;
	return -1;
}

static void bad_syntax(const char *object, const char *name, const char *problem)
{
	fprintf(stderr, "Error: %s %s %s.\n", object, name, problem);
	exit(-1);
}

/* From "receiver" to the last word that belongs to it. */
static void parse_receiver(struct nlmsghdr *req, const struct verb *verb,
			   char *edge, int *argcp, char ***argvp)
{
	const struct seg6ext_field *fields = seg6ext_receiver_fields;
	unsigned int options, seen = 0;
	struct nlattr *nest;
	const char *name;
	int i;

	nest = mnl_attr_nest_start(req, SEG6EXT_A_GROUP_RECEIVER);
	seg6ext_parse_field(req, &fields[RECEIVER_ADDR], argcp, argvp);
	name = **argvp;

	if (edge)
		seg6ext_put_value(req, &fields[RECEIVER_EDGE], edge);
	else if (verb->receiver & BIT(RECEIVER_EDGE))
		bad_syntax("receiver", name, "needs an \"edge\" before it");

	options = verb->receiver & ~(BIT(RECEIVER_EDGE) | BIT(RECEIVER_ADDR));
	while (*argcp > 1) {
		i = find_keyword(fields, options, (*argvp)[1]);
		if (i < 0)
			break;
		(*argcp)--;
		(*argvp)++;
		if (seen & BIT(i))
			duparg2(fields[i].keyword, **argvp);
		seen |= BIT(i);
		seg6ext_parse_field(req, &fields[i], argcp, argvp);
	}
	mnl_attr_nest_end(req, nest);

	if (options & ~seen & BIT(RECEIVER_QPN))
		bad_syntax("receiver", name, "needs a \"qpn\"");
	if (!(seen & BIT(RECEIVER_VA)) != !(seen & BIT(RECEIVER_RKEY)))
		bad_syntax("receiver", name, "needs both \"va\" and \"rkey\", or neither");
}

/* Starts at PROXY. */
static struct nlmsghdr *parse_group(const struct verb *verb, int argc, char **argv)
{
	struct nlmsghdr *req = seg6ext_request(verb->cmd, argc * ROOM_PER_WORD);
	const struct seg6ext_field *fields = seg6ext_group_fields;
	unsigned int seen = 0, receivers = 0;
	char *edge = NULL;
	int i;

	if (!argc)
		missarg("PROXY");
	seg6ext_put_value(req, &fields[GROUP_PROXY], *argv);

	while (NEXT_ARG_OK()) {
		NEXT_ARG();
		i = find_keyword(fields, verb->required | verb->optional, *argv);
		if (i >= 0) {
			if (seen & BIT(i))
				duparg2(fields[i].keyword, *argv);
			seen |= BIT(i);
			seg6ext_parse_field(req, &fields[i], &argc, &argv);
		} else if (verb->receiver & BIT(RECEIVER_EDGE) && !strcmp(*argv, "edge")) {
			NEXT_ARG();
			edge = *argv;
			if (!NEXT_ARG_OK() || strcmp(argv[1], "receiver"))
				bad_syntax("edge", edge, "needs a \"receiver\" after it");
		} else if (verb->receiver && !strcmp(*argv, "receiver")) {
			parse_receiver(req, verb, edge, &argc, &argv);
			receivers++;
		} else {
			invarg("unexpected here, try \"ip sr group help\"", *argv);
		}
	}

	for (i = 0; i < GROUP_FIELDS; i++)
		if (verb->required & ~seen & BIT(i))
			missarg(fields[i].keyword);

	/* Far beyond the limit, the kernel would only say "Message too long". */
	if (receivers > SEG6EXT_MAX_RECEIVERS) {
		fprintf(stderr, "Error: A group has at most %d receivers, not %u.\n",
			SEG6EXT_MAX_RECEIVERS, receivers);
		exit(-1);
	}
	return req;
}

static void blame(const struct nlattr *attr)
{
	const struct nlattr *addr;
	struct seg6ext_attrs receiver;
	int i;

	for (i = 0; i < GROUP_FIELDS; i++)
		if (mnl_attr_get_type(attr) == seg6ext_group_fields[i].attr)
			fprintf(stderr, "The error is at \"%s\".\n",
				seg6ext_group_fields[i].keyword ? : "PROXY");

	if (mnl_attr_get_type(attr) != SEG6EXT_A_GROUP_RECEIVER)
		return;

	receiver = seg6ext_nested(attr);
	addr = seg6ext_find(&receiver, SEG6EXT_A_RECEIVER_ADDR);
	fprintf(stderr, "The error is at receiver %s.\n",
		seg6ext_addr_text(mnl_attr_get_payload(addr)));
}

static int group_show(int argc, char **argv)
{
	struct nlmsghdr *req;
	int ret;

	req = argc ? parse_group(&show_verb, argc, argv) :
		     seg6ext_request(SEG6EXT_CMD_GROUP_GET, 0);
	new_json_obj(json);
	ret = seg6ext_dump(req, SEG6EXT_A_GROUP_MORE, seg6ext_group_print, NULL);
	delete_json_obj();
	return ret;
}

static void delete_group(const struct seg6ext_attrs *group, void *data)
{
	int *ret = data;

	if (!*ret)
		*ret = seg6ext_delete(SEG6EXT_CMD_GROUP_DEL, seg6ext_group_fields, GROUP_QPN + 1,
				      group);
}

static int group_flush(int argc, char **argv)
{
	int ret = 0;

	if (!argc)
		return seg6ext_change(seg6ext_request(SEG6EXT_CMD_GROUP_FLUSH, 0), NULL);
	if (seg6ext_dump(parse_group(&show_verb, argc, argv), SEG6EXT_A_GROUP_MORE, delete_group,
			 &ret))
		return SEG6EXT_REFUSED;
	return ret;
}

static int group_run(int argc, char **argv)
{
	const char *word = "show";
	size_t i;

	if (argc) {
		word = *argv;
		NEXT_ARG_FWD();
	}

	if (seg6ext_is_show(word))
		return group_show(argc, argv);
	if (!matches(word, "flush"))
		return group_flush(argc, argv);

	for (i = 0; i < ARRAY_SIZE(verbs); i++)
		if (!matches(word, verbs[i].name))
			return seg6ext_change(parse_group(&verbs[i], argc, argv), blame);

	fprintf(stderr, "Command \"%s\" is unknown, try \"ip sr group help\".\n", word);
	return -1;
}

static int group_save(void)
{
	return seg6ext_dump(seg6ext_request(SEG6EXT_CMD_GROUP_GET, 0),
			    SEG6EXT_A_GROUP_MORE, seg6ext_group_print_batch, NULL);
}

#define MEMBERS_USAGE \
	SEG6EXT_USAGE_MORE "{ edge ADDR { receiver ADDR qpn N [ va N rkey N ] }... }...\n"

static const struct seg6ext_command group_command = {
	.name = "group",
	.usage = SEG6EXT_USAGE "group { add | replace } PROXY group-qpn N\n"
		 SEG6EXT_USAGE_MORE "source ADDR source-qpn N\n"
		 SEG6EXT_USAGE_MORE "[ tlvs { auto | inline | announce } ] [ size N ]\n"
		 MEMBERS_USAGE
		 SEG6EXT_USAGE "group join PROXY group-qpn N [ size N ]\n"
		 MEMBERS_USAGE
		 SEG6EXT_USAGE "group leave PROXY group-qpn N { receiver ADDR }...\n"
		 SEG6EXT_USAGE "group del PROXY group-qpn N\n"
		 SEG6EXT_USAGE "group { show | flush } [ PROXY [ group-qpn N ] ]\n",
	.run = group_run,
	.save = group_save,
	.print_event = seg6ext_group_print_event,
};

SEG6EXT_ADD_COMMAND(group_command, 1)

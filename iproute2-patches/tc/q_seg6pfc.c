// SPDX-License-Identifier: GPL-2.0
/* The seg6pfc qdisc of the seg6ext module. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../ip/seg6ext_pfc_field.h"
#include "utils.h"
#include "tc_util.h"

#define DSCPS		64
#define KEEP_PRIORITY	0xff
#define ECN_OFF		UINT32_MAX

static const char *put_dscp_map(struct nlmsghdr *nlh,
				const struct seg6ext_field *field, char *arg)
{
	static const char expected[] =
		"pairs of a DSCP from 0 to 63 and a priority from 0 to 7, such as 26:3,46:5";
	int dscp, priority;
	__u8 map[DSCPS];

	memset(map, KEEP_PRIORITY, sizeof(map));
	do {
		dscp = seg6ext_read_below(&arg, DSCPS);
		if (dscp < 0 || *arg++ != ':')
			return expected;
		priority = seg6ext_read_below(&arg, SEG6EXT_PRIORITIES);
		if (priority < 0 || (*arg && *arg != ','))
			return expected;
		map[dscp] = priority;
	} while (*arg++);
	mnl_attr_put(nlh, field->attr, sizeof(map), map);
	return NULL;
}

static bool is_remapped(const __u8 *map, unsigned int dscp)
{
	return map[dscp] != dscp / (DSCPS / SEG6EXT_PRIORITIES);
}

/* JSON has the whole map, and text only where it differs from the default. */
static void print_dscp_map(const struct seg6ext_field *field, const char *key,
			   const struct nlattr *attr)
{
	const __u8 *map = mnl_attr_get_payload(attr);
	const char *format = "%u:";
	unsigned int dscp;

	open_json_array(PRINT_JSON, key);
	for (dscp = 0; dscp < DSCPS; dscp++) {
		print_uint(PRINT_JSON, NULL, NULL, map[dscp]);
		if (!is_remapped(map, dscp))
			continue;
		print_uint(PRINT_FP, NULL, format, dscp);
		print_uint(PRINT_FP, NULL, "%u", map[dscp]);
		format = ",%u:";
	}
	close_json_array(PRINT_JSON, NULL);
}

static const struct seg6ext_type dscp_map = {
	"DSCP:PRIO,...", DSCPS, put_dscp_map, print_dscp_map
};

static bool is_default_map(const struct nlattr *attr)
{
	unsigned int dscp;

	if (!attr || mnl_attr_get_payload_len(attr) < DSCPS)
		return true;
	for (dscp = 0; dscp < DSCPS; dscp++)
		if (is_remapped(mnl_attr_get_payload(attr), dscp))
			return false;
	return true;
}

static const char *put_ecn(struct nlmsghdr *nlh,
			   const struct seg6ext_field *field, char *arg)
{
	if (strcmp(arg, "off"))
		return seg6ext_size.put(nlh, field, arg);
	mnl_attr_put_u32(nlh, field->attr, ECN_OFF);
	return NULL;
}

static void print_ecn(const struct seg6ext_field *field, const char *key,
		      const struct nlattr *attr)
{
	if (mnl_attr_get_u32(attr) == ECN_OFF)
		print_on_off(PRINT_ANY, key, "%s", false);
	else
		seg6ext_size.print(field, key, attr);
}

static const struct seg6ext_type ecn = { "{ SIZE | off }", 4, put_ecn, print_ecn };

static const char *put_watchdog(struct nlmsghdr *nlh,
				const struct seg6ext_field *field, char *arg)
{
	if (strcmp(arg, "off"))
		return seg6ext_usecs.put(nlh, field, arg);
	mnl_attr_put_u32(nlh, field->attr, 0);
	return NULL;
}

static void print_watchdog(const struct seg6ext_field *field, const char *key,
			   const struct nlattr *attr)
{
	if (mnl_attr_get_u32(attr))
		seg6ext_usecs.print(field, key, attr);
	else
		print_on_off(PRINT_ANY, key, "%s", false);
}

static const struct seg6ext_type watchdog = {
	"{ TIME | off }", 4, put_watchdog, print_watchdog
};

static const char *put_percent(struct nlmsghdr *nlh,
			       const struct seg6ext_field *field, char *arg)
{
	int value = seg6ext_read_below(&arg, 101);

	if (value <= 0 || (*arg && strcmp(arg, "%")))
		return "a whole percentage from 1 to 100";
	mnl_attr_put_u32(nlh, field->attr, value);
	return NULL;
}

static void print_percent(const struct seg6ext_field *field, const char *key,
			  const struct nlattr *attr)
{
	print_uint(PRINT_ANY, key, "%u%%", mnl_attr_get_u32(attr));
}

static const struct seg6ext_type percent = { "PERCENT", 4, put_percent, print_percent };

static const char *const trust_names[] = {
	[SEG6EXT_TRUST_DSCP] = "dscp",
	[SEG6EXT_TRUST_PCP] = "pcp",
};

static const struct seg6ext_field options[] = {
	{ "speed", "speed", SEG6EXT_A_QDISC_SPEED, &seg6ext_rate,
	  .auto_attr = SEG6EXT_A_QDISC_AUTO_SPEED },
	{ "lossless", "lossless", SEG6EXT_A_QDISC_LOSSLESS, &seg6ext_priorities },
	{ "dscp-map", "dscp_map", SEG6EXT_A_QDISC_DSCP_MAP, &dscp_map },
	{ "xoff", "xoff", SEG6EXT_A_QDISC_XOFF, &seg6ext_size },
	{ "xon", "xon", SEG6EXT_A_QDISC_XON, &seg6ext_size },
	{ "limit", "limit", SEG6EXT_A_QDISC_LIMIT, &seg6ext_size,
	  .auto_attr = SEG6EXT_A_QDISC_AUTO_LIMIT },
	{ "ecn", "ecn", SEG6EXT_A_QDISC_ECN, &ecn },
	{ "ecn-max", "ecn_max", SEG6EXT_A_QDISC_ECN_MAX, &seg6ext_size },
	{ "ecn-probability", "ecn_probability", SEG6EXT_A_QDISC_ECN_PROBABILITY, &percent },
	{ "trust", "trust", SEG6EXT_A_QDISC_TRUST, SEG6EXT_ENUM(trust_names) },
	{ "set-priority", "set_priority", SEG6EXT_A_QDISC_SET_PRIORITY, &seg6ext_on_off },
	{ "watchdog", "watchdog", SEG6EXT_A_QDISC_WATCHDOG, &watchdog },
};

static void explain(void)
{
	fprintf(stderr,
		"Usage: ... seg6pfc [ speed RATE ] [ lossless { PRIO,... | none } ]\n"
		"                   [ dscp-map DSCP:PRIO,... ] [ trust { dscp | pcp } ]\n"
		"                   [ set-priority { on | off } ]\n"
		"                   [ xoff SIZE ] [ xon SIZE ] [ limit SIZE ]\n"
		"                   [ ecn { SIZE | off } ] [ ecn-max SIZE ]\n"
		"                   [ ecn-probability PERCENT ] [ watchdog { TIME | off } ]\n"
		"RATE and SIZE can be \"auto\".\n");
}

/* Each option comes once, so that all of them fit tc's request. */
static int seg6pfc_parse_opt(const struct qdisc_util *qu, int argc, char **argv,
			     struct nlmsghdr *n, const char *dev)
{
	struct rtattr *nest = addattr_nest(n, 1024, TCA_OPTIONS);
	unsigned int seen = 0;
	int i;

	for (; argc > 0; argc--, argv++) {
		i = seg6ext_find_keyword(options, ARRAY_SIZE(options), *argv);
		if (i < 0) {
			if (strcmp(*argv, "help"))
				fprintf(stderr, "What is \"%s\"?\n", *argv);
			explain();
			return -1;
		}
		if (seen & BIT(i))
			duparg2(options[i].keyword, *argv);
		seen |= BIT(i);
		seg6ext_parse_field(n, &options[i], &argc, &argv);
	}
	addattr_nest_end(n, nest);
	return 0;
}

static int seg6pfc_print_opt(const struct qdisc_util *qu, FILE *f, struct rtattr *opt)
{
	struct seg6ext_attrs attrs;
	size_t i;

	if (!opt)
		return 0;

	attrs = seg6ext_nested((const struct nlattr *)opt);
	for (i = 0; i < ARRAY_SIZE(options); i++)
		if (options[i].type != &dscp_map || is_json_context() ||
		    !is_default_map(seg6ext_find(&attrs, options[i].attr)))
			seg6ext_print_field(&options[i], &attrs);
	return 0;
}

static const struct seg6ext_field queue_name_fields[] = {
	{ "tenant", "tenant", SEG6EXT_A_QUEUE_TENANT, &seg6ext_u32 },
	{ "priority", "priority", SEG6EXT_A_QUEUE_PRIORITY, &seg6ext_u32 },
};

static int seg6pfc_print_xstats(const struct qdisc_util *qu, FILE *f, struct rtattr *xstats)
{
	struct seg6ext_attrs attrs = seg6ext_nested((const struct nlattr *)xstats);
	const char *separator = "";
	const struct nlattr *attr;

	open_json_array(PRINT_JSON, "queues");
	seg6ext_for_each_attr(attr, &attrs) {
		struct seg6ext_attrs queue = seg6ext_nested(attr);

		if (mnl_attr_get_type(attr) != SEG6EXT_A_XSTATS_QUEUE)
			continue;
		open_json_object(NULL);
		print_string(PRINT_FP, NULL, "%s  ", separator);
		SEG6EXT_PRINT_FIELDS(queue_name_fields, &queue);
		seg6ext_print_queue_status(&queue);
		close_json_object();
		separator = _SL_;
	}
	close_json_array(PRINT_JSON, NULL);
	return 0;
}

/* The casts serve versions of iproute2 in which @qu is not const. */
struct qdisc_util seg6pfc_qdisc_util = {
	.id		= "seg6pfc",
	.parse_qopt	= (void *)seg6pfc_parse_opt,
	.print_qopt	= (void *)seg6pfc_print_opt,
	.print_xstats	= (void *)seg6pfc_print_xstats,
};

// SPDX-License-Identifier: GPL-2.0
/* The "encap" of routes and nexthops, driven by the table of behaviours. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "seg6ext.h"
#include "seg6ext_encap.h"
#include "json_print.h"
#include "utils.h"

/* Leaves room for the rest of a route in a request or dump of 4096 octets. */
#define ENCAP_MAX	3584
#define USAGE_WIDTH	79

/* By their numbers, which leave no gap. */
static const struct seg6ext_encap *encaps[64];
static size_t nr_encaps;

void seg6ext_add_encap(const struct seg6ext_encap *encap)
{
	assert(encap->behavior - 1 < ARRAY_SIZE(encaps));
	encaps[encap->behavior - 1] = encap;
	nr_encaps++;
}

const struct seg6ext_field seg6ext_deliver_option = {
	"deliver", "deliver", SEG6EXT_A_ENCAP_DELIVER, &seg6ext_dev,
	.name_attr = SEG6EXT_A_ENCAP_MISSING_DEVICE,
};

/* What is wrong with a route, which is always shown and never saved. */
static const struct seg6ext_field troubles[] = {
	{ "missing-device", "missing_device", SEG6EXT_A_ENCAP_MISSING_DEVICE, &seg6ext_string },
	{ "falling-back", "falling_back", SEG6EXT_A_ENCAP_FALLING_BACK },
};

/* In JSON, "table" is taken by the route's own table. */
static const struct seg6ext_field common_options[] = {
	{ "allow", "allow", SEG6EXT_A_ENCAP_ALLOW, &seg6ext_hosts,
	  SEG6EXT_MAX_PREFIXES },
	{ "lookup", "lookup", SEG6EXT_A_ENCAP_TABLE, &seg6ext_table },
	{ "count", "count", SEG6EXT_A_ENCAP_COUNT },
};

static const struct seg6ext_encap *encap_by_name(const char *name,
						 bool is_action)
{
	size_t i;

	for (i = 0; i < nr_encaps; i++)
		if (encaps[i]->is_action == is_action &&
		    !strcmp(encaps[i]->name, name))
			return encaps[i];
	return NULL;
}

static const struct seg6ext_encap *encap_by_behavior(__u32 behavior)
{
	return behavior <= nr_encaps ? encaps[behavior - 1] : NULL;
}

static const struct seg6ext_encap *encap_by_args(int argc, char **argv)
{
	int i;

	if (argc < 2)
		return NULL;
	if (strcmp(argv[1], "seg6local"))
		return encap_by_name(argv[1], false);

	/* As with stock actions, options may come before the action. */
	for (i = 2; i + 1 < argc && strcmp(argv[i], "nexthop"); i++)
		if (!strcmp(argv[i], "action"))
			return encap_by_name(argv[i + 1], true);
	return NULL;
}

bool seg6ext_is_encap(int argc, char **argv)
{
	return encap_by_args(argc, argv);
}

static const struct seg6ext_field *find_option(const struct seg6ext_encap *encap,
					       const char *word)
{
	const struct seg6ext_field *const *option;
	size_t i;

	for (option = encap->options; *option; option++)
		if (!strcmp((*option)->keyword, word))
			return *option;
	for (i = 0; i < ARRAY_SIZE(common_options); i++)
		if (!strcmp(common_options[i].keyword, word))
			return &common_options[i];
	return NULL;
}

/* Left to the route's parser, such a word would be taken for the prefix. */
static void refuse_foreign_option(const struct seg6ext_encap *encap,
				  const char *word)
{
	size_t i;

	for (i = 0; i < nr_encaps; i++) {
		/* "oif" is also the route's other word for "dev". */
		if (find_option(encaps[i], word) && strcmp(word, "oif")) {
			fprintf(stderr, "Error: %s does not take \"%s\".\n",
				encap->name, word);
			exit(-1);
		}
	}
}

static struct seg6ext_attrs attrs_of(const struct nlmsghdr *nlh)
{
	return (struct seg6ext_attrs) {
		.data = mnl_nlmsg_get_payload(nlh),
		.len = mnl_nlmsg_get_payload_len(nlh),
	};
}

/* Starts at the word after "encap", and stops at the last word that is ours. */
static void parse_options(struct nlmsghdr *nlh, const struct seg6ext_encap *encap,
			  int *argcp, char ***argvp)
{
	bool need_action = encap->is_action;
	char **argv = *argvp;
	int argc = *argcp;

	while (NEXT_ARG_OK() && mnl_nlmsg_get_payload_len(nlh) <= ENCAP_MAX) {
		const struct seg6ext_field *option = find_option(encap, argv[1]);
		struct seg6ext_attrs given = attrs_of(nlh);

		if (option) {
			NEXT_ARG();
			if (seg6ext_find(&given, option->attr))
				duparg2(option->keyword, *argv);
			seg6ext_parse_field(nlh, option, &argc, &argv);
		} else if (encap->is_action && !strcmp(argv[1], "action")) {
			NEXT_ARG();
			NEXT_ARG();
			if (!need_action)
				duparg2("action", *argv);
			need_action = false;
		} else {
			refuse_foreign_option(encap, argv[1]);
			if (need_action)
				invarg("\"action\" is expected", argv[1]);
			break;
		}
	}
	*argcp = argc;
	*argvp = argv;
}

int seg6ext_parse_encap(struct rtattr *rta, size_t len, int *argcp,
			char ***argvp, int encap_attr, int encap_type_attr)
{
	const struct seg6ext_encap *encap = encap_by_args(*argcp, *argvp);
	struct {
		struct nlmsghdr nlh;
		char attrs[ENCAP_MAX + SEG6EXT_FIELD_ROOM];
	} scratch = { .nlh.nlmsg_len = MNL_NLMSG_HDRLEN };
	struct seg6ext_attrs attrs;
	__u16 type;

	mnl_attr_put_u32(&scratch.nlh, SEG6EXT_A_ENCAP_BEHAVIOR, encap->behavior);
	(*argcp)--;
	(*argvp)++;
	parse_options(&scratch.nlh, encap, argcp, argvp);

	attrs = attrs_of(&scratch.nlh);
	if (attrs.len > ENCAP_MAX) {
		fprintf(stderr, "Error: The options of %s take more than %d octets.\n",
			encap->name, ENCAP_MAX);
		return -1;
	}
	if (seg6ext_get_encap_type(&type) ||
	    rta_addattr_l(rta, len, encap_attr | NLA_F_NESTED, attrs.data, attrs.len))
		return -1;
	return rta_addattr16(rta, len, encap_type_attr, type);
}

/*
 * Returns 0 for a stock encap, or none. No stock one has attributes as high as
 * ours, so the slot does not matter, and a saved dump prints without the module.
 */
__u32 seg6ext_behavior_of(const struct rtattr *rta)
{
	struct seg6ext_attrs attrs;

	if (!rta)
		return 0;

	attrs = seg6ext_nested((const struct nlattr *)rta);
	return seg6ext_get_u32(&attrs, SEG6EXT_A_ENCAP_BEHAVIOR);
}

/* Returns false for a stock encap. */
bool seg6ext_print_encap(const struct rtattr *rta)
{
	__u32 behavior = seg6ext_behavior_of(rta);
	const struct seg6ext_field *const *option;
	const struct seg6ext_encap *encap;
	struct seg6ext_attrs attrs;

	if (!behavior)
		return false;

	attrs = seg6ext_nested((const struct nlattr *)rta);
	encap = encap_by_behavior(behavior);
	if (!encap && seg6ext_saving) {
		fprintf(stderr, "Error: A route has behaviour %u, which needs a newer ip.\n",
			behavior);
		exit(1);
	}
	if (!encap) {
		print_string(PRINT_ANY, "encap", " encap %s ", SEG6EXT_FAMILY_NAME);
		print_uint(PRINT_ANY, "behavior", "behavior %u ", behavior);
	} else if (encap->is_action) {
		print_string(PRINT_ANY, "encap", " encap %s ", "seg6local");
		print_string(PRINT_ANY, "action", "action %s ", encap->name);
	} else {
		print_string(PRINT_ANY, "encap", " encap %s ", encap->name);
	}

	if (encap)
		for (option = encap->options; *option; option++)
			seg6ext_print_field(*option, &attrs);
	SEG6EXT_PRINT_FIELDS(common_options, &attrs);
	if (seg6ext_saving)
		return true;

	SEG6EXT_PRINT_FIELDS(troubles, &attrs);
	if (show_details && encap && encap->print_details)
		encap->print_details(&attrs);
	if (show_stats)
		seg6ext_print_counters(&attrs, SEG6EXT_A_ENCAP_COUNTERS);
	return true;
}

static void option_usage(const struct seg6ext_field *option, bool required, int *column)
{
	SPRINT_BUF(text);

	snprintf(text, sizeof(text), required ? " %s%s%s%s" : " [ %s%s%s%s ]", option->keyword,
		 option->type ? " " : "", option->type ? option->type->syntax : "",
		 option->list_max ? ",..." : "");
	if (*column + strlen(text) > USAGE_WIDTH)
		*column = fprintf(stderr, "\n       ") - 1;
	*column += fprintf(stderr, "%s", text);
}

void seg6ext_encap_usage(void)
{
	const struct seg6ext_field *const *option;
	int column;
	size_t i;

	fprintf(stderr, "With the seg6ext module, see ip-seg6ext(8):\n");
	for (i = 0; i < nr_encaps; i++) {
		column = fprintf(stderr, "    encap %s%s",
				 encaps[i]->is_action ? "seg6local action " : "",
				 encaps[i]->name);
		for (option = encaps[i]->options; *option; option++)
			option_usage(*option, option - encaps[i]->options < encaps[i]->nr_required,
				     &column);
		fputc('\n', stderr);
	}

	column = fprintf(stderr, "    each also with");
	for (i = 0; i < ARRAY_SIZE(common_options); i++)
		option_usage(&common_options[i], false, &column);
	fputc('\n', stderr);
}

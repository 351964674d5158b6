// SPDX-License-Identifier: GPL-2.0
/* "encap mrh" and "ip sr mrh". */
#include <stdio.h>
#include <string.h>

#include "seg6ext_encap.h"
#include "seg6ext_object.h"
#include "json_print.h"
#include "utils.h"

static const struct seg6ext_field tree = {
	"tree", "tree", SEG6EXT_A_ENCAP_TREE, &seg6ext_tree
};

static const struct seg6ext_field max_header = {
	"max-header", "max_header", SEG6EXT_A_ENCAP_MAX_HEADER, &seg6ext_u32
};

static const struct seg6ext_field narrow = {
	"narrow", "narrow", SEG6EXT_A_ENCAP_NARROW
};

static const struct seg6ext_field fallback = {
	"fallback", "fallback", SEG6EXT_A_ENCAP_FALLBACK, &seg6ext_table
};

static void print_sizes(const struct seg6ext_field *field, const char *key,
			const struct nlattr *attr)
{
	const __u16 *sizes = mnl_attr_get_payload(attr);
	size_t i, count = mnl_attr_get_payload_len(attr) / sizeof(*sizes);

	open_json_array(PRINT_JSON, key);
	for (i = 0; i < count; i++)
		print_uint(PRINT_ANY, NULL, i ? ",%u" : "%u", sizes[i]);
	close_json_array(PRINT_JSON, NULL);
}

static const struct seg6ext_type size_list = {
	.len = sizeof(__u16), .print = print_sizes
};

static const struct seg6ext_field split_fields[] = {
	{ "packets", "packets", SEG6EXT_A_ENCAP_PACKETS, &seg6ext_u32 },
	{ "header-sizes", "header_sizes", SEG6EXT_A_ENCAP_HEADER_SIZES, &size_list },
};

static void print_split(const struct seg6ext_attrs *attrs)
{
	SEG6EXT_PRINT_FIELDS(split_fields, attrs);
}

static const struct seg6ext_encap mrh_encap = {
	.behavior = SEG6EXT_BEHAVIOR_MRH,
	.name = "mrh",
	.nr_required = 1,
	.options = (const struct seg6ext_field *const []) {
		&tree, &max_header, &narrow, &fallback, NULL
	},
	.print_details = print_split,
};

SEG6EXT_ADD_ENCAP(mrh_encap)

static const struct seg6ext_field link_fields[] = {
	{ NULL, "number", SEG6EXT_A_LINK_NUMBER, &seg6ext_u32 },
	{ "via", "via", SEG6EXT_A_LINK_VIA, &seg6ext_addr },
	{ "dev", "dev", SEG6EXT_A_LINK_IFINDEX, &seg6ext_dev },
	{ "decap", "decap", SEG6EXT_A_LINK_DECAP },
	{ "local", "local", SEG6EXT_A_LINK_LOCAL },
};

static const struct seg6ext_object mrh_link = {
	.name = "link",
	SEG6EXT_KEYED_COMMANDS(LINK),
	SEG6EXT_FIELDS(link_fields),
	.key_count = 1,
	.required = BIT(0),
	.counters_attr = SEG6EXT_A_LINK_COUNTERS,
};

static const char *put_dev_or_none(struct nlmsghdr *nlh,
				   const struct seg6ext_field *field, char *arg)
{
	if (strcmp(arg, "none"))
		return seg6ext_dev.put(nlh, field, arg);
	mnl_attr_put_u32(nlh, field->attr, 0);
	return NULL;
}

static void print_dev_or_none(const struct seg6ext_field *field, const char *key,
			      const struct nlattr *attr)
{
	if (mnl_attr_get_u32(attr))
		seg6ext_dev.print(field, key, attr);
	else
		print_string(PRINT_FP, NULL, "%s", "none");
}

static const struct seg6ext_type dev_or_none = {
	"{ DEV | none }", 4, put_dev_or_none, print_dev_or_none
};

/* To ip, "any" is the prefix ::/0 anyway. */
static const struct seg6ext_field setting_fields[] = {
	{ "deliver", "deliver", SEG6EXT_A_MRH_DELIVER, &dev_or_none },
	{ "allow", "allow", SEG6EXT_A_MRH_ALLOW, &seg6ext_prefix, SEG6EXT_MAX_PREFIXES },
};

static const struct seg6ext_field setting_status_fields[] = {
	{ "missing-device", "missing_device", SEG6EXT_A_MRH_MISSING_DEVICE, &seg6ext_string },
};

static const struct seg6ext_object settings = {
	.cmds = { [SEG6EXT_SET] = SEG6EXT_CMD_MRH_SET, [SEG6EXT_GET] = SEG6EXT_CMD_MRH_GET },
	.change_ntf = SEG6EXT_CMD_MRH_CHANGE_NTF,
	SEG6EXT_FIELDS(setting_fields),
	SEG6EXT_STATUS(setting_status_fields),
};

/* A restored node has its filter before it has links to copy to. */
static const struct seg6ext_object *const objects[] = { &settings, &mrh_link, NULL };

static const struct seg6ext_command mrh_command = {
	.name = "mrh",
	.usage = SEG6EXT_USAGE "mrh link { add | replace } N\n"
		 SEG6EXT_USAGE_MORE "{ via ADDR dev DEV [ decap ] | local }\n"
		 SEG6EXT_USAGE "mrh link del N\n"
		 SEG6EXT_USAGE "mrh link { show | flush } [ N ]\n"
		 SEG6EXT_USAGE "mrh set [ deliver { DEV | none } ] [ allow { PREFIX,... | any } ]\n"
		 SEG6EXT_USAGE "mrh show\n",
	.objects = objects,
};

SEG6EXT_ADD_COMMAND(mrh_command, 3)
